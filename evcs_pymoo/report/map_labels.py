"""Names on a plotted map, placed when it is drawn so that none collides or is cut off."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.patheffects as effects
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from evcs_pymoo.arrays import Floats
from evcs_pymoo.report.style import INK, SOFT, literal

# Where a name may stand around its mark, the best first. Across, 1 is away from the middle.
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
# Among few stations, a name with no room there stands further up or down, with a line to its mark.
_FURTHER = ((0, 2), (0, -2), (0, 3), (0, -3))
_MOST_NAMES, _FEW, _CROWD = 80, 40, 100
_LETTERS_A_LINE = 22


def _line_length(name: str) -> int:
    """A long name takes two lines."""
    return max(len(name) * 2 // 3, 16) if len(name) > _LETTERS_A_LINE else _LETTERS_A_LINE


class Place(NamedTuple):
    name: str
    xy: Floats
    radius_pt: float
    is_station: bool


class Names(Artist):
    """The places come in order of importance. A name that finds no room is left out."""

    def __init__(self, axes: Axes, places: Sequence[Place], keep_clear: Sequence[Artist]) -> None:
        super().__init__()
        self._axes, self._places, self._keep_clear = axes, places, keep_clear
        is_crowd = len(places) > _CROWD  # where the few numbers that fit would tell nothing
        self._named = [p for p in places if not (is_crowd and p.name.isdigit())][:_MOST_NAMES]
        self._texts = [
            axes.annotate(
                textwrap.fill(
                    literal(place.name, 48), _line_length(place.name), break_long_words=False
                ),
                tuple(place.xy),
                xytext=(0, 0),
                textcoords="offset points",
                fontsize=8.5 if place.is_station else 7.5,
                fontweight="bold" if place.is_station else "normal",
                color=INK if place.is_station else SOFT,
                path_effects=[effects.withStroke(linewidth=3, foreground="white")],
                arrowprops={
                    "arrowstyle": "-",
                    "color": SOFT,
                    "lw": 0.6,
                    "shrinkB": place.radius_pt,
                },
                in_layout=False,
                zorder=6,
            )
            for place in self._named
        ]
        self.set(zorder=0, in_layout=False)  # so that it is drawn before the names
        axes.add_artist(self)

    def draw(self, renderer: Any) -> None:
        per_point, frame = renderer.points_to_pixels(1), self._axes.bbox
        in_pixels = self._axes.transData.transform
        taken = [artist.get_window_extent(renderer) for artist in self._keep_clear]
        for place in self._places:
            if place.is_station:
                taken.append(Bbox([in_pixels(place.xy)] * 2).padded(place.radius_pt * per_point))
        are_few = sum(place.is_station for place in self._places) <= _FEW
        for place, text in zip(self._named, self._texts, strict=True):
            centre = in_pixels(place.xy)
            text.set(visible=True, ha="center", va="center")
            half = np.array(Text.get_window_extent(text, renderer).size) * 0.52 + per_point
            outward = 1 if centre[0] >= (frame.x0 + frame.x1) / 2 else -1, 1
            for side in _SIDES + _FURTHER * (are_few and place.is_station):
                middle = centre + np.multiply(side, outward) * (
                    half + (place.radius_pt + 1) * per_point
                )
                if not side[0]:
                    middle[0] = np.clip(middle[0], frame.x0 + half[0] + 1, frame.x1 - half[0] - 1)
                box = Bbox([middle - half, middle + half])
                is_inside = frame.contains(*box.min) and frame.contains(*box.max)
                if is_inside and not box.count_overlaps(taken):
                    text.xyann = tuple((middle - centre) / per_point)
                    if text.arrow_patch is not None:
                        text.arrow_patch.set_visible(side in _FURTHER)
                    taken.append(box)
                    break
            else:
                text.set_visible(False)
