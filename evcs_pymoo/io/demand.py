"""Demand from a table: a list of pairs, a matrix, or one row per trip."""

import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io.columns import Columns, split_name
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.roads import RoadNetwork

# Numeric columns that a trip record may carry without being a count of trips.
_RECORD_FIELD = re.compile(
    r"\w*id|(trip|start|end|departure|arrival|pickup|dropoff|travel)?"
    r"(time|timestamp|date|hour|day|duration|distance|length|fare|lat|lon|soc)|trip|vehicle"
)


def with_demand(roads: RoadNetwork, demand: PathLike | None, dialect: Dialect) -> RoadNetwork:
    """`demand` is a file, "gravity", or None."""
    if demand is None:
        return roads
    if demand == "gravity":
        return roads.replace(demand=demand)
    return roads.replace(demand=read_demand(demand, roads.indexed.labels, dialect))


def read_demand(path: PathLike, known: Labels, dialect: Dialect) -> pd.DataFrame:
    """The columns origin, destination and trips, between labels that are `known`."""

    def heads_matrix(cells: list[str]) -> bool:
        names = [cell for cell in cells[1:] if cell]
        n_nodes = sum(known.find(name) is not None for name in names)
        is_corner = known.find(cells[0]) is None and not readings(cells[0])
        return n_nodes >= max(2, len(names) / 2) and is_corner

    sheet = read_sheet(path, "demand", dialect, ["origin", "destination"], or_header=heads_matrix)
    if heads_matrix(sheet.header):
        return _from_matrix(sheet, known)
    if "trips" in sheet:
        trips = sheet.numbers("trips", required=True)
    else:
        if (dialect.columns or {}).get("demand", {}).get("trips") != "":
            _check_is_records(sheet)
        trips = np.ones(len(sheet))
    return _table(sheet.labels("origin", known), sheet.labels("destination", known), trips)


def _check_is_records(sheet: Sheet) -> None:
    pairs = set(zip(sheet.texts("origin"), sheet.texts("destination"), strict=True))
    if len(pairs) == len(sheet) and "length" in Columns("links").find(sheet.header):
        raise InputError(
            f"{sheet.place}, row {sheet.header_row}: this looks like links, not demand. Name the "
            "right sheet or columns, or set columns.demand.trips to '' if each row is one trip"
        )
    for name, values in sheet.others().items():
        is_numeric = sum(isinstance(v, float) or bool(v and readings(v)) for v in values)
        if is_numeric > len(values) / 2 and not _RECORD_FIELD.fullmatch(split_name(name)[0]):
            raise InputError(
                f"{sheet.place}, row {sheet.header_row}: does {name!r} count the trips? Set "
                f"columns.demand.trips to {name!r}, or to '' if each row is one trip"
            )
    if len(pairs) == len(sheet):
        message = f"{sheet.place}: no column counts trips, so each row is taken as one trip"
        warnings.warn(message, EvcsWarning, stacklevel=4)


def _from_matrix(sheet: Sheet, known: Labels) -> pd.DataFrame:
    header = f"{sheet.place}, row {sheet.header_row}"
    columns = [c for c in range(1, len(sheet.header)) if sheet.header[c] or any(sheet.texts(c))]
    destinations = known.at(known.positions([sheet.header[c] for c in columns], header))
    origins = sheet.labels(0, known)
    for labels, place in ((destinations, header), (origins, sheet.place)):
        if twice := [label for label, n in Counter(labels).items() if n > 1]:
            raise InputError(f"{place}: node {twice[0]!r} is in the matrix twice")
    checks.within_size_limit("origin-destination pairs", len(origins) * len(columns), sheet.place)
    trips = np.column_stack([sheet.numbers(column) for column in columns])
    for column, values in zip(columns, trips.T, strict=True):
        texts = sheet.texts(column)
        for row in np.flatnonzero(~np.isfinite(values)):
            if texts[row] not in ("", "-", "–"):  # no trips; but "n/a" means that nobody knows
                raise sheet.error(row, column, f"{texts[row]!r} is not a number of trips")
    rows, places = np.nonzero(trips > 0)
    return _table(
        [origins[r] for r in rows], [destinations[p] for p in places], trips[rows, places]
    )


def _table(origins: list[Label], destinations: list[Label], trips: Floats) -> pd.DataFrame:
    ends = pd.DataFrame({"origin": origins, "destination": destinations}, dtype=object)
    return ends.assign(trips=trips)
