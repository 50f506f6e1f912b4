"""Links from a table."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.cells import grids
from evcs_pymoo.io.columns import columns_for
from evcs_pymoo.io.headers import find_header
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.periods import check_capacity_period
from evcs_pymoo.io.sheet import BLANKS, Dialect, Sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.io.ways import Way, open_to_cars, ways
from evcs_pymoo.network import osm
from evcs_pymoo.network.labels import Label, Labels, spelling
from evcs_pymoo.network.shapes import line_points, shape_between, turned
from evcs_pymoo.network.units import unit_size

LINK_ROLES = ("source", "target", "length")


class Units(NamedTuple):
    length: str | None
    time: str | None = None
    speed: str | None = None


def unparsed_links(path: PathLike, dialect: Dialect, two_way: bool | None) -> Callable[[], Sheet]:
    """What parses a table of links, once its header is found and its size is within the limits."""
    columns = columns_for("links", dialect.columns)
    grid, index = find_header(grids(path, "links", dialect.encoding), columns, [LINK_ROLES])
    if grid.count_links:
        header = grid.first_rows[index][1]
        roles = columns.find(header) | columns.guess(header)
        is_two_way = two_way is True and not roles.keys() & {"one_way", "two_way"}
        grid.count_links(index, [roles["source"][0], roles["target"][0]], is_two_way)
    return lambda: Sheet(grid, index, columns, dialect.decimal)


def link_table(
    sheet: Sheet, nodes: pd.DataFrame | None, units: Units, two_way: bool | None
) -> pd.DataFrame:
    """The links as `RoadNetwork` takes them. `two_way` is for rows that do not say."""
    links = link_rows(sheet, nodes, units)
    add_shapes(links, sheet, nodes, sheet.peek("shape") if "shape" in sheet else None)
    if "capacity" in links and "lane" in sheet.name("capacity").casefold():
        _to_all_lanes(links, sheet)
    return with_ways(links[open_to_cars(sheet)], sheet, marked_ways(sheet), two_way)


def _to_all_lanes(links: pd.DataFrame, sheet: Sheet) -> None:
    if "lanes" in links:
        links["capacity"] *= links["lanes"].fillna(1)
        sheet.serves("capacity", "capacity of one lane")
    else:
        warn(
            f"{sheet.place}: {sheet.name('capacity')!r} is for one lane, and each link is taken to "
            "have one; name the column of lanes in columns.links.lanes"
        )


def link_rows(sheet: Sheet, nodes: pd.DataFrame | None, units: Units) -> pd.DataFrame:
    """One link for each row of the sheet, whatever its direction and uses."""
    known = None if nodes is None else Labels(nodes.index.tolist())
    ends = {end: sheet.labels(end, known) for end in ("source", "target")}
    if known is None:
        _check_spellings(sheet, ends)
    links = pd.DataFrame(sheet.others(), index=range(len(sheet)))
    for end, labels in ends.items():
        links[end] = pd.Series(labels, dtype=object)
    links["length_km"] = sheet.amounts("length", "length", units.length, required=True)
    add_traffic_columns(links, sheet, units)
    _warn_of_repeats(links, sheet)
    return links


def add_traffic_columns(links: pd.DataFrame, sheet: Sheet, units: Units) -> None:
    links["time_min"] = sheet.amounts("time", "time", units.time) if "time" in sheet else np.nan
    if "speed" in sheet and links["time_min"].isna().any() and any(sheet.peek("speed")):
        speed_kmh = sheet.optional("speed", lambda _: _speeds_kmh(sheet, units.speed))
        if speed_kmh is not None:
            from_speed = 60 * links["length_km"] / np.where(speed_kmh > 0, speed_kmh, np.nan)
            links["time_min"] = links["time_min"].fillna(from_speed)
    sheet.notes += mend_endless_times(links)
    if "fixed_cost" in sheet:
        links["fixed_cost_min"] = sheet.amounts("fixed_cost", "time", units.time)
        if n_blank := links["fixed_cost_min"].isna().sum():
            sheet.notes.append(f"{counted(n_blank, 'blank fixed cost')} taken as 0.")
    for role in ("capacity", "lanes", "b", "power", "flow"):
        if (numbers := sheet.optional(role, sheet.numbers)) is not None:
            links[role] = numbers
    if "flow" in sheet and sheet.is_guess("flow"):
        sheet.repeats.add(("links", "flow"))
    if "capacity" in sheet:
        check_capacity_period(sheet)


def mend_endless_times(links: pd.DataFrame) -> list[str]:
    """A program that divides a length of 0 by a speed of 0 may write "inf". Returns a note."""
    is_endless = (links["length_km"] == 0) & np.isinf(links["time_min"])
    links.loc[is_endless, "time_min"] = 0.0
    some = counted(is_endless.sum(), "link")
    note = f"no time is taken on {some} with no length and an infinite time."
    return [note] if is_endless.any() else []


def _speeds_kmh(sheet: Sheet, unit: str | None) -> Floats:
    """Plain numbers, or else OpenStreetMap's forms: "25 mph", "DE:urban", "['30', '50']"."""
    texts = sheet.peek("speed")
    distinct = [text for text in dict.fromkeys(texts) if text.casefold() not in BLANKS]
    if all(map(readings, distinct)):
        return sheet.amounts("speed", "speed", unit)
    unit = unit or sheet.unit("speed")
    has_bare = any((osm.speed_kmh(t, 2) or 0) > (osm.speed_kmh(t) or 0) for t in distinct)
    place = f"{sheet.place}, column {sheet.name('speed')!r}"
    bare_kmh = unit_size("speed", unit, place) if has_bare else 1
    speeds = {text: osm.speed_kmh(text, bare_kmh) for text in distinct}
    for text in (text for text, speed in speeds.items() if speed is None):
        raise sheet.error(texts.index(text), "speed", f"{text!r} is not a number, nor a speed")
    sheet.serves("speed", "speed in each cell's unit" + f", or else {unit}" * has_bare)
    return np.array([speeds.get(text, np.nan) for text in texts], dtype=float)


def add_shapes(links: pd.DataFrame, sheet: Sheet, nodes: Any, lines: list[str] | None) -> None:
    """The course of each link, from WKT or from the layer that the table belongs to."""
    if nodes is None or not {"x", "y"} <= set(nodes.columns):
        return
    drawn = lines if sheet.geometry is None else sheet.geometry.shapes
    if drawn is None:
        return
    xy = dict(zip(nodes.index.tolist(), nodes[["x", "y"]].to_numpy(), strict=True))
    rows = zip(drawn, links["source"], links["target"], strict=True)
    shapes = [shape_between(line_points(line), xy[a], xy[b]) for line, a, b in rows]
    if any(shapes):
        if "shape" not in links:
            sheet.repeats.add(("links", "shape"))
        links["shape"] = pd.Series(shapes, dtype=object)
        if "shape" in sheet:
            sheet.serves("shape", "shape")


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


def _warn_of_repeats(links: pd.DataFrame, sheet: Sheet) -> None:
    """Rows that are alike throughout; or alike but for an id, if that is so of most of them."""
    is_repeat = links.duplicated(["source", "target", "length_km", "time_min"])
    if is_repeat.any() and is_repeat.mean() < 0.4:
        is_repeat = links.duplicated()
    for row in np.flatnonzero(is_repeat)[:1]:
        source, target = links.loc[row, ["source", "target"]]
        warn(
            f"{sheet.at(row)}: link {source!r} -> {target!r} is listed twice "
            f"({counted(is_repeat.sum(), 'duplicate row')} in all). Each counts as a road of its "
            "own, which adds to the capacity; remove them if they were pasted twice"
        )


def marked_ways(sheet: Sheet) -> list[Way | None] | None:
    """Each row's direction, or None if no column gives one."""
    for role in ("two_way", "one_way"):
        if role in sheet:
            return ways(sheet, role)
    return None


def with_ways(
    links: pd.DataFrame,
    sheet: Sheet,
    marks: list[Way | None] | None,
    default: bool | None,
    same_road: list[Any] | None = None,
) -> pd.DataFrame:
    """The links with `two_way`, each running from its source. They are indexed by sheet row.

    A two-way road that is listed in both directions is not doubled. Two such rows are one road,
    unless they differ in `same_road`.
    """
    if default is not None:
        default = checks.flag("two_way", default)
    if marks is None:
        marks, default = [None] * len(sheet), bool(default)
    links = links[[marks[row] is not Way.CLOSED for row in links.index]].copy()
    if n_closed := marks.count(Way.CLOSED):
        sheet.notes.append(f"left out {counted(n_closed, 'row')} closed in both directions.")
    if links.empty:
        raise InputError(f"{sheet.place}: no link is open to cars")
    found = [marks[row] for row in links.index]
    _turn(links, np.array([way is Way.BACKWARD for way in found]))
    pairs = list(zip(links["source"], links["target"], strict=True))
    if None in found and default is None:
        default = _meaning_of_blanks(sheet, links.index, pairs, found)
    flags = [bool(default) if way is None else way is Way.BOTH for way in found]
    kinds = [None] * len(links) if same_road is None else [same_road[row] for row in links.index]
    listed = {(*p, kind) for p, kind, flag in zip(pairs, kinds, flags, strict=True) if flag}
    links["two_way"] = [
        flag and (target, source, kind) not in listed
        for (source, target), kind, flag in zip(pairs, kinds, flags, strict=True)
    ]
    if "flow" in links and links["two_way"].any():
        sheet.notes.append("the flow of a two-way row is taken for each of its directions.")
    return links


def _turn(links: pd.DataFrame, rows: Bools) -> None:
    if rows.any():
        sources, targets = links["source"], links["target"]
        links["source"], links["target"] = sources.mask(rows, targets), targets.mask(rows, sources)
        if "shape" in links:
            links["shape"] = links["shape"].mask(rows, links["shape"].map(turned))


def _meaning_of_blanks(
    sheet: Sheet, rows: pd.Index, pairs: list[tuple[Label, Label]], found: list[Way | None]
) -> bool:
    """Whether a blank in the column of directions is two-way."""
    role = "two_way" if "two_way" in sheet else "one_way"
    listed, marked = set(pairs), set(found) - {None}
    blank = [index for index, way in enumerate(found) if way is None]
    if sum(pairs[index][::-1] in listed for index in blank) > len(blank) / 2:
        return False  # both directions have rows of their own
    if marked and (marked == {Way.BOTH} if role == "two_way" else Way.BOTH not in marked):
        return role == "one_way"  # only the exceptions are marked
    cause = "blank, so the link could be one-way or two-way; fill it in, or set two_way"
    raise sheet.error(rows[blank[0]], role, cause)
