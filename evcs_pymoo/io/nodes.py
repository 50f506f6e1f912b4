"""Nodes from a table."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io.sheet import Sheet
from evcs_pymoo.network.geometry import LON_LAT, checked_crs, reprojected
from evcs_pymoo.network.labels import label_from_text, label_index
from evcs_pymoo.network.units import find_unit


def node_table(
    sheet: Sheet, crs: str | int | None, *, for_gravity: bool
) -> tuple[pd.DataFrame, str | None]:
    """The nodes as `RoadNetwork` takes them, and the crs of their coordinates."""
    labels = sheet.labels("node")
    for row in np.flatnonzero(label_index(labels).duplicated())[:1]:
        raise sheet.error(row, "node", f"node {labels[row]!r} is listed twice")
    if str(labels[-1]).casefold() in ("total", "totals", "sum", "grand total"):
        raise sheet.error(len(labels) - 1, "node", "this looks like a row of totals; remove it")
    table = sheet.others() | site_columns(sheet)
    stated = checked_crs(crs)
    xy, crs = coordinates(sheet, stated)
    if np.isfinite(xy).any():
        table["x"], table["y"] = reprojected(xy, crs, stated or crs).T
        for row in np.flatnonzero(np.isnan(xy).any(axis=1))[:1]:
            message = f"{sheet.at(row)}: a coordinate is missing, so no node's are used"
            warnings.warn(message, EvcsWarning, stacklevel=3)
    if "weight" in sheet:
        try:
            table["weight"] = np.nan_to_num(sheet.numbers("weight"), posinf=np.inf)
        except InputError:
            if for_gravity:
                raise
            # An untidy column that nothing uses is no reason to stop.
            table[sheet.name("weight")] = sheet.texts("weight")
    for role in ("is_zone", "is_candidate", "is_existing"):
        if role in sheet:
            table[role] = [bool(flag) for flag in sheet.flags(role)]
    return pd.DataFrame(table, index=label_index(labels)), stated or crs


def coordinates(sheet: Sheet, crs: str | None) -> tuple[Floats, str | None]:
    """Each row's coordinates, NaN if it has none, and their crs. `crs` is that of x and y."""
    has_xy, has_degrees = (
        "x" in sheet and "y" in sheet,
        "longitude" in sheet and "latitude" in sheet,
    )
    if has_xy and (crs or not has_degrees):
        units = {sheet.unit("x"), sheet.unit("y")}
        unit = units.pop() if len(units) == 1 else None
        xy = np.column_stack([sheet.numbers(axis, signed=True) for axis in "xy"])
        return xy, crs or (unit if unit and find_unit("length", unit) else None)
    if has_degrees:
        angles = [sheet.angles("longitude", "EW"), sheet.angles("latitude", "NS")]
        return np.column_stack(angles), LON_LAT
    for role in ("x", "y", "longitude", "latitude"):
        if role in sheet:
            raise InputError(
                f"{sheet.place}, row {sheet.header_row}: {sheet.name(role)!r} is there but the "
                "other coordinate is not; name it in columns"
            )
    return np.full((len(sheet), 2), np.nan), crs


def site_columns(sheet: Sheet) -> dict[str, Any]:
    """The cost, bus and region that a node or a site may have."""
    table: dict[str, Any] = {role: sheet.numbers(role) for role in ("cost", "bus") if role in sheet}
    if "region" in sheet:
        table["region"] = [
            label_from_text(text) if text else None for text in sheet.texts("region")
        ]
    return table
