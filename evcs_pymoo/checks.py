"""Checks on arguments, worded the same way everywhere."""

import difflib
import math
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from typing import Any

from evcs_pymoo.errors import InputError

# Far above real use, and low enough to refuse before memory runs out.
SIZE_LIMITS = {
    "bytes in a file": 1_000_000_000,
    "cells in a table": 50_000_000,
    "nodes": 2_000_000,
    "links": 5_000_000,
    "origin-destination pairs": 25_000_000,
    "nodes along all routes": 200_000_000,
    "sites in reach of all nodes": 200_000_000,
    "site and size combinations": 20_000_000,
    "plans to enumerate": 2_000_000_000,
    "distances for a proof": 20_000_000,
    "perception errors": 200_000_000,
    "chargers at a station": 10_000,
}


def within_size_limit(what: str, count: int, place: str) -> None:
    limit = SIZE_LIMITS[what]
    if count > limit:
        raise InputError(f"{place}: {count_text(count)} {what} is above the limit of {limit:,}")


def count_text(count: int) -> str:
    """A count for people; the number of plans can exceed any float."""
    return f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"


def number(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    allow_inf: bool = False,
) -> float:
    """`value` as a float, or an InputError that says what `name` must be."""
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if math.isinf(result) and not allow_inf:
        raise InputError(f"{name} must be finite, not {value}")
    for words, bound, holds in (
        ("at least", at_least, result.__ge__),
        ("above", above, result.__gt__),
        ("at most", at_most, result.__le__),
        ("below", below, result.__lt__),
    ):
        if bound is not None and not holds(bound):
            raise InputError(f"{name} must be {words} {bound:g}, not {value}")
    return result


def share(name: str, value: Any) -> float:
    return number(f"{name} (a fraction)", value, at_least=0, at_most=1)


def whole(name: str, value: Any, *, at_least: int = 0) -> int:
    if not number(name, value, at_least=at_least).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def listed(name: str, values: Any) -> list[Any]:
    """`values` as a list. A string is refused, since it would fall apart into letters."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}")
    return list(values)


def one_of(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"unknown {name} {value!r}; {suggestion(value, options)}")
    return value


def known_keywords(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    """The TypeError that Python would raise, for keywords that are passed on or swallowed."""
    for name in given:
        if name not in known:
            hint = suggestion(name, sorted(known))
            raise TypeError(f"{owner} got an unexpected keyword {name!r}; {hint}")


def suggestion(word: Any, options: Iterable[str]) -> str:
    options = list(options)
    close = difflib.get_close_matches(str(word), options, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(options)}"


def some(items: Iterable[Any], shown: int = 5, text: Callable[[Any], str] = repr) -> str:
    """The first few items, and how many more there are."""
    items = list(items)
    rest = f" and {len(items) - shown:,} more" if len(items) > shown else ""
    return ", ".join(map(text, items[:shown])) + rest
