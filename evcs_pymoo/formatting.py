"""Plans and figures as text for people."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, SupportsFloat

import numpy as np

_MOST_EXTRA_DECIMALS = 3
_TINY = 1e-3
_UNITS_WHERE_TINY_IS_NONE = ("share", "min", "km", "%")


def plan_text(
    plan: Mapping[Any, Any], is_sized: bool, names: Mapping[Any, str] | None = None
) -> str:
    places = [(names or {}).get(site) or str(site) for site in plan]
    if is_sized:
        places = [f"{place}:{size:g}" for place, size in zip(places, plan.values(), strict=True)]
    return ", ".join(places) or "no new station"


def listed(items: Iterable[str], most: int = 8) -> str:
    """As in a sentence: "a, b and c", or "a, b and 9 more"."""
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    comma, last = ("; ", "; and ") if any(", " in item for item in items) else (", ", " and ")
    return last.join(filter(None, [comma.join(items[:-1]), *items[-1:]]))


def counted(count: SupportsFloat, noun: str) -> str:
    return f"{float(count):,.10g} {noun}{'s' * (float(count) != 1)}"


def in_sentence(label: str) -> str:
    """A label loses its capital, unless it starts with a word such as "EV"."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def column_texts(values: Iterable[Any], unit: str = "", *, apart: bool = False) -> list[str]:
    """A column with three digits in its largest number, and shares in per cent.

    With `apart`, it has the further decimals that it takes to tell its numbers apart.
    """
    values = list(values)
    factor, sign = (100, "%") if unit == "share" else (1, "")
    numbers = {factor * float(value) for value in values if _is_number(value)}
    largest = max(map(abs, numbers), default=0.0)
    if largest < _TINY and unit in _UNITS_WHERE_TINY_IS_NONE:
        form = "z.0f"
    elif largest >= 1e15 or 0 < largest < _TINY:
        form = ".3g"
    else:
        fewest = {"pu": 3, "share": 1}.get(unit, 0)
        decimals = max(2 - math.floor(math.log10(largest or 1)), fewest)
        if apart:  # nor may nearly all or nearly none pass for all or none
            distinct = numbers | ({0.0, 100.0} if unit == "share" else set())
            decimals = _decimals_apart(distinct, decimals)
        is_whole = unit != "pu" and all(number.is_integer() for number in numbers)
        form = f"z,.{0 if is_whole else decimals}f"
    return [format(factor * v, form) + sign if _is_number(v) else _word(v) for v in values]


def amounts(values: Iterable[float], unit: str = "") -> list[str]:
    """Numbers that one sentence compares, each with its unit, and with digits enough to differ."""
    values = list(values)
    alone = [text for value in values for text in _on_one_scale([value], unit)]
    return alone if len(set(alone)) == len(set(values)) else _on_one_scale(values, unit)


def _on_one_scale(values: list[float], unit: str) -> list[str]:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if size <= max(map(abs, values)) < 1000 * size and unit != "share":
            values, unit = [value / size for value in values], f"{word} {_unit_word(unit)}".strip()
            break
    after = "%" if unit == "%" else f" {_unit_word(unit)}".rstrip()
    return [_without_last_zeros(text) + after for text in column_texts(values, unit, apart=True)]


def _without_last_zeros(text: str) -> str:
    return re.sub(r"\.\d+(?=%?$)", lambda decimals: decimals[0].rstrip("0").rstrip("."), text)


def _unit_word(unit: str) -> str:
    return "" if unit in ("share", "money") else unit


def _decimals_apart(numbers: set[float], fewest: int) -> int:
    tried = range(fewest, fewest + _MOST_EXTRA_DECIMALS + 1)
    enough = (n for n in tried if len({round(x, n) for x in numbers}) == len(numbers))
    return next(enough, fewest + 1)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _word(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "–" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


def figure_texts(values: Iterable[Any]) -> list[str]:
    """A column of figures for people, all with the decimals that suit the largest."""
    values = list(values)
    largest = max((abs(v) for v in values if isinstance(v, float) and np.isfinite(v)), default=0.0)
    form = ",.4f"
    if largest >= 1e15 or 0 < largest < 1e-3:
        form = ".3g"
    elif largest >= 1e4 or largest == 0:
        form = ",.0f"
    elif largest >= 10:
        form = ",.2f"

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "–" if np.isnan(value) else format(value, form)
        return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

    return [text(value) for value in values]


def figure_text(value: Any) -> str:
    return figure_texts([value])[0]
