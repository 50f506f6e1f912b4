"""Nodes from a table."""

from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.places import coordinates
from evcs_pymoo.io.sheet import Sheet
from evcs_pymoo.io.statuses import Status, statuses
from evcs_pymoo.network.geometry import checked_crs, reprojected
from evcs_pymoo.network.labels import label_from_text, label_index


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
    xy, crs, is_order_known = coordinates(sheet, stated)
    if not is_order_known:
        xy, crs = np.full_like(xy, np.nan), stated
        warn(
            f"{sheet.at_header}: {sheet.name('point')!r} does not say which coordinate is first, "
            "so it is not used; call it 'lat,lon' or 'lon,lat'"
        )
        sheet.cast("point", None)
    if np.isfinite(xy).any():
        table["x"], table["y"] = reprojected(xy, crs, stated or crs).T
        if any(map(sheet.is_guess, ("x", "longitude", "point"))):
            sheet.repeats |= {("nodes", "x"), ("nodes", "y")}
        for row in np.flatnonzero(np.isnan(xy).any(axis=1))[:1]:
            warn(f"{sheet.at(row)}: a coordinate is missing, so no node's are used")
    if "weight" in sheet:
        try:
            table["weight"] = weights(sheet, for_gravity=for_gravity)
        except InputError as error:
            if for_gravity:
                raise
            # An untidy column that nothing uses is no reason to stop.
            table[sheet.name("weight")] = sheet.texts("weight")
            cause = str(error).removeprefix(f"{sheet.place}, ")
            sheet.serves("weight", f"text, not as weight ({cause})")
    for role in ("is_zone", "is_candidate"):
        if role in sheet:
            table[role] = [bool(flag) for flag in sheet.flags(role)]
    if "is_existing" in sheet:
        table["is_existing"] = [s is Status.STANDING for s in statuses(sheet, "is_existing")]
    return pd.DataFrame(table, index=label_index(labels)), stated or crs


def weights(sheet: Sheet, *, for_gravity: bool) -> Floats:
    """A blank weighs nothing, which is said. Where trips depend on it, "n/a" is refused."""
    if for_gravity:
        sheet.check_known("weight")
    values = sheet.numbers("weight")
    if len(blank := np.flatnonzero(np.isnan(values))):
        cause = (
            f"{sheet.name('weight')!r} has no number in {counted(len(blank), 'row')}, taken as 0"
        )
        if for_gravity:
            warn(f"{sheet.at(blank[0])}: {cause}, so no trips start or end there")
        else:
            sheet.notes.append(f"{cause}.")
    if sheet.is_guess("weight") and sheet.name("weight") != "weight":
        sheet.repeats.add(("nodes", "weight"))
    return np.nan_to_num(values, posinf=np.inf)


def site_columns(sheet: Sheet) -> dict[str, Any]:
    """The cost, bus, region and name that a node or a site may have."""
    table: dict[str, Any] = {}
    for role in ("cost", "bus"):
        if (numbers := sheet.optional(role, sheet.numbers)) is not None:
            table[role] = numbers
    if "cost" in table and sheet.is_guess("cost"):
        sheet.repeats.add(("nodes", "cost"))
    if "region" in sheet:
        table["region"] = [
            label_from_text(text) if text else None for text in sheet.texts("region")
        ]
    # A column that is called just "name" is kept as it is, like any other.
    names = sheet.texts("name") if "name" in sheet else []
    if any(names) and not (sheet.name("name") == "name" and sheet.is_guess("name")):
        table["name"] = [name or None for name in names]
        sheet.repeats.add(("nodes", "name"))
    return table
