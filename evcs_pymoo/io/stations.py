"""A register of the charging stations that stand already, joined to the network's nodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io import registers
from evcs_pymoo.io.accounting import accounted, warn
from evcs_pymoo.io.columns import split_name
from evcs_pymoo.io.places import PLACED_BY, snap_rows
from evcs_pymoo.io.registers import Chargers
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.roads import RoadNetwork, checked_roads

_LEAST_FAST_KW = 50


def read_stations(
    roads: RoadNetwork,
    path: PathLike,
    *,
    public_only: bool = False,
    min_kw: float | None = None,
    where: Mapping[str, Any] | None = None,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """The network with a register of existing stations joined to its nodes.

    It reads the US AFDC export, the German Ladesäulenregister, the French IRVE schema, the UK
    registry, Open Charge Map's JSON, and any table or layer of points. Rows that are not electric,
    not open or outside the roads are left out, and a warning counts them. The nodes gain
    `is_existing`, and the sums `existing_chargers` and `existing_kw` where the register gives
    them. Any other node that was a candidate stays one.

    Args:
        public_only: Leave out the stations that the register marks as private or restricted.
        min_kw: Count only the chargers that give one car at least this.
        where: `{column: a value, or a list of them}`; keep only the rows that have one.
        max_snap_km: The farthest that a station may be from a node; by default the longest road,
            or 1 km.
    """
    roads = checked_roads(roads)
    sheet = read_sheet(path, "stations", Dialect(columns, decimal, encoding), *PLACED_BY)
    register = registers.register_of(sheet)
    tally = _Tally(len(sheet))
    tally.keep("broken", ~np.isin(np.arange(len(sheet)), sheet.long_rows))
    tally.keep("not electric", registers.is_electric(sheet))
    picked = _picked(sheet, where)
    if not ("status" in sheet and sheet.choices("status")[0] in picked):  # the user's pick rules
        tally.keep("not open", registers.is_open(sheet, tally.kept))
    if register.is_repeat is not None:
        tally.keep("listed twice", ~register.is_repeat)
    snapped = snap_rows(roads, sheet, max_snap_km)
    if not (snapped.positions >= 0).any():
        raise InputError(f"{sheet.place}: no row has a node, or coordinates that can be read")
    if not snapped.is_placed.any():
        raise snapped.too_far(sheet, int(np.nanargmin(snapped.km)), "even the nearest station")
    tally.keep("with no place", snapped.positions >= 0)
    tally.keep(f"outside the roads (max_snap_km is {snapped.max_km:.3g})", ~snapped.is_far)
    for column, is_picked in picked.items():
        tally.keep(f"not picked by {sheet.header[column]!r}", is_picked)
    if checks.flag("public_only", public_only):
        tally.keep("not public", _may_be_public(sheet, tally.kept))
    chargers = register.chargers
    if min_kw is not None:
        chargers = _at_least(sheet, chargers, checks.number("min_kw", min_kw, above=0))
        tally.keep(f"not known to reach {min_kw:g} kW", np.array(list(map(bool, chargers))))
    if tally.left_out:
        warn(f"{sheet.place}: {tally.sentence()}")
    rows = np.flatnonzero(tally.kept)
    stations = _by_row(sheet, chargers, rows, snapped.positions[rows])
    sheet.notes.append(_summary(register.title, stations, snapped.km[rows]))
    return accounted(roads.replace(nodes=_joined(roads, stations)), sheet)


class _Tally:
    """The rows still kept. Each of the others counts under the first cause that it met."""

    def __init__(self, n_rows: int) -> None:
        self.kept = np.ones(n_rows, dtype=bool)
        self.left_out: list[str] = []

    def keep(self, cause: str, rows: Bools) -> None:
        if n_lost := np.count_nonzero(self.kept & ~rows):
            self.left_out.append(f"{n_lost:,} {cause}")
        self.kept &= rows

    def sentence(self) -> str:
        n_lost = np.count_nonzero(~self.kept)
        return f"{n_lost:,} of {len(self.kept):,} rows left out: {', '.join(self.left_out)}"


def _picked(sheet: Sheet, where: Mapping[str, Any] | None) -> dict[int, Bools]:
    if not isinstance(where, Mapping | None):
        raise InputError(f"where must map columns to values, not {where!r}")
    picked = {}
    for name, wanted in (where or {}).items():
        if name in sheet.header:
            column = sheet.header.index(name)
        elif not (found := sheet.matching(split_name(str(name))[0] or "-")):
            raise InputError(
                f"{sheet.place}: no column {name!r}; {checks.suggestion(name, sheet.header)}"
            )
        else:
            column = found[0]
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        words = {str(value).casefold() for value in values}
        picked[column] = np.array([text.casefold() in words for text in sheet.peek(column)])
        if not picked[column].any():
            there = checks.some(dict.fromkeys(sheet.peek(column)))
            raise InputError(f"{sheet.place}: no row has {wanted!r} for {name!r}, only {there}")
        sheet.serves(column, "filter")
    return picked


def _may_be_public(sheet: Sheet, among: Bools) -> Bools:
    marks = registers.is_public(sheet)
    if n_unknown := sum(marks[row] is None for row in np.flatnonzero(among)):
        warn(
            f"{sheet.place}: nothing says whether the public may use {counted(n_unknown, 'row')}, "
            "which public_only therefore keeps; columns.stations.access names the column"
        )
    return np.array([mark is not False for mark in marks])


def _at_least(sheet: Sheet, rows: list[list[Chargers]], min_kw: float) -> list[list[Chargers]]:
    peaks = np.array([chargers.peak_kw for row in rows for chargers in row])
    if np.isnan(peaks).all():
        raise InputError(
            f"{sheet.place}: min_kw needs the chargers' power; name its column in "
            "columns.stations.charger_kw, or that of a whole row's in columns.stations.power"
        )
    if np.isinf(peaks).any() and min_kw > _LEAST_FAST_KW:
        warn(f"{sheet.place}: the register gives no power, so every DC fast charger passes min_kw")
    return [[chargers for chargers in row if chargers.peak_kw >= min_kw] for row in rows]


def _by_row(sheet: Sheet, chargers: list[list[Chargers]], rows: Ints, nodes: Ints) -> pd.DataFrame:
    def total(values: list[float]) -> float:
        known = [value for value in values if value == value]
        return sum(known) if known else np.nan

    names = sheet.texts("name") if "name" in sheet else [""] * len(sheet)
    table = {
        "existing_chargers": [total([one.number for one in chargers[row]]) for row in rows],
        "existing_kw": [total([one.kw for one in chargers[row]]) for row in rows],
        "name": [names[row] or None for row in rows],
    }
    return pd.DataFrame(table, index=nodes)


def _summary(title: str, stations: pd.DataFrame, snap_km: Any) -> str:
    parts = [
        f"{counted(len(stations), 'row')} existing at {counted(stations.index.nunique(), 'node')}"
    ]
    for column, noun in (("existing_chargers", "chargers"), ("existing_kw", "kW")):
        n_unknown = stations[column].isna().sum()
        if n_unknown < len(stations):
            unknown = f" (not given for {counted(n_unknown, 'row')})" * bool(n_unknown)
            parts.append(f"{stations[column].sum():,.7g} {noun}{unknown}")
    if np.isfinite(snap_km).any():
        parts.append(
            f"snapped by {np.nanmedian(snap_km):.3g} km typically and {np.nanmax(snap_km):.3g} km "
            "at most"
        )
    return f"read as {title}: {', '.join(parts)}."


def _joined(roads: RoadNetwork, stations: pd.DataFrame) -> pd.DataFrame:
    nodes = roads.nodes.reset_index(drop=True)
    by_node = stations.groupby(level=0)
    for column in ("existing_chargers", "existing_kw"):
        sums = by_node[column].sum(min_count=1).reindex(nodes.index).astype(float)
        before = pd.to_numeric(nodes[column], errors="coerce") if column in nodes else np.nan
        nodes[column] = sums.add(pd.Series(before, nodes.index), fill_value=0)
    if stations["name"].notna().any():  # a place that has a name keeps it
        names = by_node["name"].first().reindex(nodes.index)
        nodes["name"] = (
            nodes["name"].where(nodes["name"].notna(), names) if "name" in nodes else names
        )
    has_station = nodes.index.isin(stations.index)
    stood_before = nodes["is_existing"].eq(True) if "is_existing" in nodes else False
    nodes["is_existing"] = has_station | stood_before
    if "is_candidate" in nodes:
        nodes["is_candidate"] = nodes["is_candidate"].eq(True) & ~has_station
    return nodes.set_axis(roads.indexed.nodes.index)
