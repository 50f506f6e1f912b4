"""Where people live: a table of points with counts, or a layer of points or areas."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import account_of, mapping_line, warn
from evcs_pymoo.io.places import PLACED_BY, snap_rows
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.roads import RoadNetwork, checked_roads


def read_people(
    roads: RoadNetwork,
    path: PathLike,
    *,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One row for each usable row of the file: `node`, `people`, and the file's other columns.

    A row is a `node`, coordinates, or a geometry whose centre snaps to the nearest
    well-connected node. Rows with no count, no place, or a place beyond `max_snap_km` are left out
    with a warning. The table's `attrs["account"]` says which column served which role.
    """
    sheet = read_sheet(path, "people", Dialect(columns, decimal, encoding), *PLACED_BY)
    people = _counts(sheet)
    snapped = snap_rows(checked_roads(roads), sheet, max_snap_km)
    if snapped.is_far.any() and not snapped.is_placed.any():
        raise snapped.too_far(sheet, int(np.nanargmin(snapped.km)), "even the nearest row")
    is_usable = snapped.is_placed & np.isfinite(people)
    if not is_usable.any():
        raise InputError(f"{sheet.place}: no row has both a place and a count of people")
    causes = {
        "with no count": np.isnan(people),
        "with no place": np.isfinite(people) & (snapped.positions < 0),
        f"beyond max_snap_km ({snapped.max_km:.3g})": np.isfinite(people) & snapped.is_far,
    }
    if left_out := [f"{rows.sum():,} {cause}" for cause, rows in causes.items() if rows.any()]:
        warn(
            f"{sheet.at(np.argmin(is_usable))}: left out {counted((~is_usable).sum(), 'row')} "
            f"with {np.nansum(people[~is_usable]):,.0f} of {np.nansum(people):,.0f} people: "
            + ", ".join(left_out)
        )
    nodes = pd.Series(roads.indexed.labels.at(snapped.positions), dtype=object)
    others = {n: v for n, v in sheet.others().items() if n not in ("node", "people")}
    table = pd.DataFrame({"node": nodes, "people": people, **others})[is_usable]
    table = table.reset_index(drop=True)
    table.attrs["account"] = account_of(sheet)
    return table


def _counts(sheet: Sheet) -> np.ndarray:
    if sheet.columns.mapped.get("people") == "":
        return np.ones(len(sheet))
    if "people" not in sheet:
        numeric = [n for n, values in sheet.others().items() if isinstance(values[0], float)]
        line = mapping_line("people", "people", numeric[0] if numeric else "its name")
        raise InputError(
            f"{sheet.at_header}: no column counts the people among "
            f'{checks.some(sheet.header, 12)}; set {line}, or "" if each row is one person'
        )
    sheet.check_known("people")
    scale = 1000 if (sheet.unit("people") or "").strip("'s") in ("thousand", "000", "1000") else 1
    people = sheet.numbers("people") * scale
    for row in np.flatnonzero(np.isinf(people))[:1]:
        raise sheet.error(row, "people", "the value is infinite")
    sheet.serves("people", "people" + " in thousands" * (scale > 1))
    return people
