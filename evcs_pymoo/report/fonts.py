"""Installed fonts for the letters that matplotlib's own lacks."""

import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from evcs_pymoo.errors import EvcsWarning


def fit_fonts(texts: Iterable[Text]) -> None:
    """Give each text the further fonts that it needs, and warn of letters that none has."""
    lacking = set()
    for text in texts:
        if text.get_text().isascii():
            continue
        own = _letters_in(font_manager.findfont(text.get_fontproperties()))
        needed = [c for c in text.get_text() if c.isprintable() and ord(c) not in own]
        found = {letter: _family_with(letter) for letter in needed}
        lacking |= {letter for letter, family in found.items() if family is None}
        families = [*text.get_fontfamily(), *filter(None, found.values())]
        if any(found.values()):  # a font's bold face may lack letters that its regular one has
            text.set(fontfamily=list(dict.fromkeys(families)), fontweight="normal")
    for script in sorted({unicodedata.name(letter, "unnamed").split()[0] for letter in lacking}):
        warnings.warn(
            f"no installed font has the {script} letters in some names, so the PNG plots show "
            "boxes for them; the report and the tables have the names. Install a font such as "
            "Noto Sans for that script, and draw the plots again",
            EvcsWarning,
            stacklevel=2,
        )


@cache
def _letters_in(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family, path in _families() if ord(letter) in _letters_in(path)), None)


@cache
def _families() -> list[tuple[str, str]]:
    """Sans-serif first. Fonts that were installed after matplotlib made its list count too."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except Exception:  # one that matplotlib cannot draw with, such as a bitmap font
            continue
    upright = (font for font in manager.ttflist if font.style == "normal" and font.weight == 400)
    # The "Last Resort" font has a box for every letter.
    families = {
        f.name: f.fname for f in upright if "lastresort" not in f.name.lower().replace(" ", "")
    }
    return sorted(families.items(), key=lambda family: ("Sans" not in family[0], family[0]))
