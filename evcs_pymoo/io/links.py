"""Links from a table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.io.sheet import Sheet
from evcs_pymoo.network.labels import Label, Labels, spelling

LINK_ROLES = ("source", "target", "length")


class Units(NamedTuple):
    length: str | None
    time: str | None = None
    speed: str | None = None


def link_table(
    sheet: Sheet, known: Labels | None, units: Units, two_way: bool | None
) -> pd.DataFrame:
    """The links as `RoadNetwork` takes them. `two_way` is for rows that do not say."""
    ends = {end: sheet.labels(end, known) for end in ("source", "target")}
    if known is None:
        _check_spellings(sheet, ends)
    links = pd.DataFrame(sheet.others(), index=range(len(sheet)))
    for end, labels in ends.items():
        links[end] = pd.Series(labels, dtype=object)
    links["length_km"] = sheet.amounts("length", "length", units.length, required=True)
    links["time_min"] = sheet.amounts("time", "time", units.time) if "time" in sheet else np.nan
    if "speed" in sheet and links["time_min"].isna().any() and any(sheet.texts("speed")):
        speed_kmh = sheet.amounts("speed", "speed", units.speed)
        from_speed = 60 * links["length_km"] / np.where(speed_kmh > 0, speed_kmh, np.nan)
        links["time_min"] = links["time_min"].fillna(from_speed)
    if "fixed_cost" in sheet:
        links["fixed_cost_min"] = sheet.amounts("fixed_cost", "time", units.time)
    for role in ("capacity", "lanes", "b", "power", "flow"):
        if role in sheet:
            links[role] = sheet.numbers(role)
    links["two_way"] = _two_way(sheet, list(zip(*ends.values(), strict=True)), two_way)
    return links


def _check_spellings(sheet: Sheet, ends: dict[str, list[Label]]) -> None:
    first_spelt: dict[str, Label] = {}
    for end, labels in ends.items():
        for row, label in enumerate(labels):
            if isinstance(label, str) and first_spelt.setdefault(spelling(label), label) != label:
                raise sheet.error(
                    row,
                    end,
                    f"{label!r} and {first_spelt[spelling(label)]!r} differ only in case; spell "
                    "them alike, or list the nodes in a table of their own",
                )


def _two_way(sheet: Sheet, pairs: list[tuple[Label, Label]], default: bool | None) -> list[bool]:
    if default is not None:
        default = checks.flag("two_way", default)
    role = "two_way" if "two_way" in sheet else "one_way"
    if role in sheet:
        marks = sheet.flags(role)
    else:
        marks, default = [None] * len(sheet), bool(default)
    flags = [mark if mark is None else mark == (role == "two_way") for mark in marks]
    listed = set(pairs)
    has_reverse = [(target, source) in listed for source, target in pairs]
    blank = [row for row, flag in enumerate(flags) if flag is None]
    if blank and default is None:
        if sum(has_reverse[row] for row in blank) > len(blank) / 2:
            default = False  # both directions have rows of their own
        elif set(marks) == {True, None}:
            default = role == "one_way"  # only the exceptions are marked
        else:
            cause = "blank, so the link could be one-way or two-way; fill it in, or set two_way"
            raise sheet.error(blank[0], role, cause)
    filled = [bool(default) if flag is None else flag for flag in flags]
    # A two-way street that is listed in both directions is there already.
    both_ways = {pair for pair, flag in zip(pairs, filled, strict=True) if flag}
    return [flag and pair[::-1] not in both_ways for pair, flag in zip(pairs, filled, strict=True)]
