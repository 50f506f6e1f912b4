"""Tables as CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from evcs_pymoo.report.record import Record
from evcs_pymoo.report.view import Station, View

_ALWAYS = ["site", "name", "status", "size"]


def front_csv(record: Record) -> str:
    solution, view = record.solution, View(record)
    table = solution.table.drop(columns="plan")
    if solution.outline.is_sized:
        table.insert(0, "sizes", [" ".join(f"{s:g}" for s in p.values()) for p in solution.plans])
    if view.outline.names:
        names = [[view.roads.name(n) for n in view.roads.nodes_of(p)] for p in solution.plans]
        table["names"] = ["; ".join(of_plan) for of_plan in names]
    has_spaces = any(" " in str(site) for site in record.scene.sites)
    table.insert(
        0, "sites", [("; " if has_spaces else " ").join(map(str, p)) for p in solution.plans]
    )
    if record.steps is not None:
        table.insert(0, "step", record.steps)
    if record.choice is not None:
        if view.score_name:
            table["score"] = record.choice.scores
        table["chosen"] = table.index == record.choice.index
    return csv_text(table)


def stations_csv(record: Record) -> str:
    view, rows = View(record), []
    for row, station, cells in station_rows(view):
        step = {"step": view.name(row)} if view.is_series else {}
        rows.append(step | cells | _place(view, station.node))
    return csv_text(pd.DataFrame(rows or None, columns=None if rows else _ALWAYS, dtype=object))


def station_rows(view: View) -> Iterator[tuple[int, Station, dict[str, Any]]]:
    """The stations of the chosen plan, or of every step of a series, with the plan's row."""
    for row in range(view.n_plans) if view.is_series else [view.shown]:
        table = view.station_table(row)
        names = [column.name for column in table.columns]
        for station, cells in zip(view.stations(row), table.rows, strict=True):
            yield row, station, dict(zip(names, cells, strict=True))


def _place(view: View, node: int) -> dict[str, float]:
    roads = view.roads
    if roads.lon_lat is not None:
        lon, lat = roads.lon_lat[node].round(7).tolist()
        return {"longitude": lon, "latitude": lat}
    return {} if roads.xy is None else dict(zip("xy", roads.xy[node].tolist(), strict=True))


def csv_text(table: pd.DataFrame) -> str:
    safe = table.rename(columns=_never_a_formula)
    for column in np.flatnonzero([not is_numeric_dtype(kind) for kind in table.dtypes]):
        cells = [_never_a_formula(cell) for cell in table.iloc[:, column]]
        safe.isetitem(column, pd.Series(cells, table.index, object))  # whole numbers stay whole
    text: str = safe.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"  # Excel needs the mark to see UTF-8


def _never_a_formula(cell: Any) -> Any:
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_risky else cell
