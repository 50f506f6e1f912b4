"""Demand from a file: a list of pairs, a matrix, or one row per trip."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io import matrices
from evcs_pymoo.io.accounting import account_of, mapping_line, warn
from evcs_pymoo.io.cells import Grid, grids
from evcs_pymoo.io.columns import Columns, columns_for, split_name
from evcs_pymoo.io.headers import NoHeaderError, find_header
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.omx import is_omx, read_omx
from evcs_pymoo.io.periods import check_demand_period, check_is_one_period
from evcs_pymoo.io.places import snap_rows
from evcs_pymoo.io.sheet import NOTHING, Dialect, Sheet
from evcs_pymoo.io.text import PathLike, file_name
from evcs_pymoo.io.zones import Members, between_nodes, members_of
from evcs_pymoo.network.account import Account
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.roads import RoadNetwork, with_account

_ENDS = ("origin", "destination")
_BY_COORDINATES = [
    [f"{end}_{axis}" for end in _ENDS for axis in axes]
    for axes in (("longitude", "latitude"), ("x", "y"))
]
# Numeric columns that a trip record may carry without being a count of trips.
_RECORD_FIELD = re.compile(
    r"\w*id|(trip|start|end|departure|arrival|pickup|dropoff|travel)?"
    r"(time|timestamp|date|hour|day|duration|distance|length|fare|lat|lon|soc)|trip|vehicle"
)


def with_demand(
    roads: RoadNetwork, demand: PathLike | None, dialect: Dialect, nodes: Sheet | None = None
) -> RoadNetwork:
    """`demand` is a file, "gravity", or None. The sheet of nodes has their order and zones."""
    if demand is None:
        return roads
    if demand == "gravity":
        return roads.replace(demand=demand)
    labels = roads.indexed.labels
    order = labels.all if nodes is None else nodes.labels("node")
    if nodes is None or "zone" not in nodes:
        trips, account = read_demand(demand, roads, labels, order, dialect)
        return with_account(roads.replace(demand=trips), account)
    members = members_of(list(order), nodes.peek("zone"))
    known = Labels(dict.fromkeys([*labels.all, *members]))
    trips, account = read_demand(demand, roads, known, order, dialect, members)
    if "is_snapped" not in trips.attrs and _is_by_zone(trips, members, labels, nodes, str(demand)):
        nodes.serves("zone", "zone")
        return with_zone_trips(roads, trips, account, members, demand)
    return with_account(roads.replace(demand=trips), account)


def with_zone_trips(
    roads: RoadNetwork, trips: pd.DataFrame, account: Account, members: Members, path: PathLike
) -> RoadNetwork:
    trips, notes = between_nodes(trips, members, roads, str(path))
    said = Account(notes=tuple(f"{file_name(path)}: {note}" for note in notes))
    return with_account(roads.replace(demand=trips), account.joined(said))


def _is_by_zone(
    trips: pd.DataFrame, members: Members, labels: Labels, nodes: Sheet, place: str
) -> bool:
    """Labels that could be either are nodes, unless the user has named the column of zones."""
    used = list(dict.fromkeys([*trips["origin"], *trips["destination"]]))
    not_zones = [label for label in used if label not in members]
    if nodes.is_guess("zone") and all(label in labels for label in used):
        if not not_zones and any(zone not in members[zone] for zone in used):
            warn(
                f"{place}: the origins and destinations are taken as nodes. If they are zones, "
                f"set {mapping_line('nodes', 'zone', nodes.name('zone'))}"
            )
        return False
    if not_zones:
        raise InputError(
            f"{place}: the trips are between zones, but no node is in zone {not_zones[0]!r}"
        )
    return True


def read_demand(
    path: PathLike,
    roads: RoadNetwork,
    known: Labels,
    order: Sequence[Label],
    dialect: Dialect,
    zones: Members | None = None,
) -> tuple[pd.DataFrame, Account]:
    """The columns origin, destination and trips, between labels that are `known`.

    Trips given by coordinates are between nodes of `roads`, and have "is_snapped" in their `attrs`.
    A matrix with no labels follows `order`, or the `zones` if it is of their size.
    """
    columns = columns_for("demand", dialect.columns)
    if is_omx(path):
        return read_omx(path, known, order, columns.mapped.get("trips"))
    sheet = _sheet(path, columns, dialect, known, [order, *([list(zones)] if zones else [])])
    if matrices.heads_matrix(sheet.header, known):
        return matrices.from_matrix(sheet, known), account_of(sheet)
    by_label = all(end in sheet for end in _ENDS)
    has_coordinates = any(all(role in sheet for role in roles) for roles in _BY_COORDINATES)
    if has_coordinates and not (by_label and _are_known(sheet, known)):
        trips = _from_coordinates(sheet, roads, dialect.max_snap_km)
    else:
        ends = [sheet.labels(end, known) for end in _ENDS]
        trips = matrices.trip_table(ends[0], ends[1], _counts(sheet, ends))
    headers = [sheet.name("trips")] if "trips" in sheet else []
    if headers:
        check_is_one_period(sheet)
    check_demand_period(sheet.place, headers + [cells[0] for cells in sheet.titles])
    return trips, account_of(sheet, ["trips"] * (not has_coordinates))


def _sheet(
    path: PathLike, columns: Columns, dialect: Dialect, known: Labels, orders: list[Sequence[Label]]
) -> Sheet:
    candidates = grids(path, "demand", dialect.encoding)
    try:
        grid, index = find_header(
            candidates,
            columns,
            [_ENDS, *_BY_COORDINATES],
            lambda c: matrices.heads_matrix(c, known),
        )
        # A blank on the diagonal makes a row of trips look like a row of labels.
        is_doubtful = grid.first_rows[index][1][0] in NOTHING and _lacks_side(grid, index)
        if not is_doubtful:
            return Sheet(grid, index, columns, dialect.decimal)
        refusal = None
    except NoHeaderError as error:
        refusal = error
    for candidate in candidates:
        width = max((len(cells) for _, cells in candidate.first_rows), default=0)
        order = min(orders, key=lambda order: abs(len(order) - width))
        if labelled := matrices.with_labels(candidate, known, order):
            return Sheet(labelled, len(labelled.first_rows) - 1, columns, dialect.decimal)
    if refusal:
        raise refusal
    return Sheet(grid, index, columns, dialect.decimal)


def _lacks_side(grid: Grid, index: int) -> bool:
    """Whether each row has a blank one cell further along, as a bare matrix has."""
    rows = [cells for _, cells in grid.first_rows[index:]]
    on_diagonal = [cells[i] if i < len(cells) else "" for i, cells in enumerate(rows)]
    return (
        set(on_diagonal) <= NOTHING and [cells[0] for cells in rows[1:]] != rows[0][1 : len(rows)]
    )


def _are_known(sheet: Sheet, known: Labels) -> bool:
    return all(known.find(text) is not None for end in _ENDS for text in set(sheet.peek(end)))


def _from_coordinates(sheet: Sheet, roads: RoadNetwork, max_snap_km: float | None) -> pd.DataFrame:
    counts = sheet.numbers("trips", required=True) if "trips" in sheet else np.ones(len(sheet))
    start, end = (snap_rows(roads, sheet, max_snap_km, f"{name}_") for name in _ENDS)
    kept = start.is_placed & end.is_placed
    if not kept.any():
        for snapped, name in zip((start, end), _ENDS, strict=True):
            for row in np.flatnonzero(snapped.is_far)[:1]:
                raise snapped.too_far(sheet, row, f"no trip lies within the roads; this {name}")
        raise InputError(f"{sheet.place}: no row has the coordinates of both its ends")
    if not kept.all():
        warn(
            f"{sheet.at(np.argmin(kept))}: {(~kept).sum():,} of {len(sheet):,} rows left out, with "
            f"{counts[~kept].sum():,.7g} of {counts.sum():,.7g} trips: an end is blank, or outside "
            f"the roads (max_snap_km is {start.max_km:.3g})"
        )
    km = np.concatenate([start.km[kept], end.km[kept]])
    sheet.notes.append(
        f"snapped the ends of {counted(counts[kept].sum(), 'trip')} to nodes, by "
        f"{np.median(km):.3g} km typically and {km.max():.3g} km at most."
    )
    labels = roads.indexed.labels
    trips = matrices.trip_table(
        labels.at(start.positions[kept]), labels.at(end.positions[kept]), counts[kept]
    )
    trips.attrs["is_snapped"] = True
    return trips


def _counts(sheet: Sheet, ends: list[list[Label]]) -> Floats:
    pairs = list(zip(*ends, strict=True))
    has_repeats = len(set(pairs)) < len(pairs)
    # Beside repeated pairs, "Trips per day" may describe a traveller and not the row.
    if "trips" in sheet and not (
        sheet.is_guess("trips") and has_repeats and not sheet.matching("s000")
    ):
        counts = sheet.numbers("trips", required=True)
        if (
            has_repeats
            and len(set(counts)) > 1
            and not sheet.others().keys() - {sheet.name("trips")}
        ):
            times = Counter(zip(pairs, counts.tolist(), strict=True))
            if min(times.values()) > 1:
                warn(f"{sheet.place}: every row is listed twice or more, and their trips add up")
        return counts
    sheet.cast("trips", None)
    if sheet.columns.mapped.get("trips") != "":
        _check_is_records(sheet, has_repeats)
    sheet.other_uses.append("each row as one trip")
    return np.ones(len(sheet))


def _check_is_records(sheet: Sheet, has_repeats: bool) -> None:
    if not has_repeats and "length" in Columns("links").find(sheet.header):
        raise InputError(
            f"{sheet.at_header}: this looks like links, not demand. Name the right sheet or "
            "columns, or set columns.demand.trips to '' if each row is one trip"
        )
    in_a_role = {sheet.name(r) for roles in [_ENDS, *_BY_COORDINATES] for r in roles if r in sheet}
    for name, values in sheet.others().items():
        n_numeric = sum(isinstance(v, float) or bool(v and readings(v)) for v in values)
        is_known = name in in_a_role or _RECORD_FIELD.fullmatch(split_name(name)[0])
        if n_numeric > len(values) / 2 and not is_known:
            raise InputError(
                f"{sheet.at_header}: does {name!r} count the trips? Set "
                f"columns.demand.trips to {name!r}, or to '' if each row is one trip"
            )
    if not has_repeats:
        warn(f"{sheet.place}: no column counts trips, so each row is taken as one trip")
