"""A table of candidate sites and existing stations, joined to the network's nodes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import accounted, mapping_line, warn
from evcs_pymoo.io.nodes import site_columns, weights
from evcs_pymoo.io.places import PLACED_BY, Snapped, snap_rows
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.stations import read_stations
from evcs_pymoo.io.statuses import Status, statuses
from evcs_pymoo.io.text import PathLike, file_name
from evcs_pymoo.network.graph import distances_km, reverse
from evcs_pymoo.network.roads import RoadNetwork, checked_roads

# Columns that only a register with a status for each row has, and ones that any register may have.
_OF_A_REGISTER = "fueltypecode|chargedevicestatus|statustypeid|ladeeinrichtungsid"
_OF_STATIONS = (
    "betreiber|.*operat(or|eur).*|nbrepdc|idpdc.*|anzahlladepunkte|evnetwork|evdcfast.*"
    "|numberofpoints|connector\\d?type|stationname|nomstation|(date)?(opened|installed)|opendate"
    "|.*(chargers|plugs|connectors?|sockets|stalls|charg(e|ing)points|chademo|ccs).*|network"
)
_AS_STATIONS = "give the file as stations = ... in the study, or to read_stations"


def read_sites(
    roads: RoadNetwork,
    sites: PathLike,
    *,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """The network with a table or a GIS layer of sites joined to its nodes.

    A site is a `node`, or coordinates that snap to the nearest well-connected node. The nodes
    gain `is_candidate` and `is_existing`, which problems take as their defaults, and whichever
    of `existing_size`, `cost`, `region`, `bus`, `name` and `snap_km` apply. Unless the nodes have
    regions of their own, each takes that of the nearest site.

    Args:
        max_snap_km: The farthest that a site may snap; by default the longest road, or 1 km.
    """
    roads = checked_roads(roads)
    sheet = read_sheet(sites, "sites", Dialect(columns, decimal, encoding), *PLACED_BY)
    if sheet.matching(_OF_A_REGISTER) and "existing" not in sheet.columns.mapped:
        warn(
            f"{sheet.place}: this is a register, so its stations are taken as existing and the "
            f"candidates stay open; {_AS_STATIONS}"
        )
        dialect: dict[str, Any] = {"columns": columns, "decimal": decimal, "encoding": encoding}
        return read_stations(roads, sites, max_snap_km=max_snap_km, **dialect)
    snapped = snap_rows(roads, sheet, max_snap_km)
    status = sheet.optional("existing", lambda role: statuses(sheet, role))
    table = pd.DataFrame(sheet.others() | site_columns(sheet), index=range(len(sheet)))
    table["is_existing"] = [s is Status.STANDING for s in status] if status else False
    if "size" in sheet:
        scale = 0.001 if sheet.unit("size") == "kw" else 1
        table["existing_size"] = np.where(
            table["is_existing"], sheet.numbers("size") * scale, np.nan
        )
    if np.isfinite(snapped.km).any():
        table["snap_km"] = snapped.km
    kept = _usable_rows(sheet, snapped, status or [Status.CANDIDATE] * len(sheet))
    _warn_of_few_candidates(sheet, status)
    weight = _weights_by_node(roads, sheet, snapped)
    nodes = _joined(roads, _one_per_node(table[kept], snapped.positions[kept], sheet, roads))
    if not table["is_existing"][kept].all():
        n_candidates = counted(nodes["is_candidate"].sum(), "site")
        sheet.notes.append(f"a new station can go to its {n_candidates} only.")
    if "name" in roads.indexed.nodes and ("nodes", "name") not in roads.indexed.account.repeats:
        sheet.repeats.discard(("nodes", "name"))
    if weight is None:
        unwanted = ["weight"] * _has_own_weights(roads)
        return accounted(roads.replace(nodes=nodes), sheet, unwanted=unwanted)
    demand = {"demand": "gravity"} if roads.indexed.is_gravity else {}
    return accounted(roads.replace(nodes=nodes.assign(weight=weight), **demand), sheet)


def _usable_rows(sheet: Sheet, snapped: Snapped, status: list[Status]) -> Bools:
    """A candidate must lie at the roads. A list of existing stations may cover a wider area."""
    is_closed = np.array([s is Status.CLOSED for s in status])
    is_standing = np.array([s is Status.STANDING for s in status])
    for row in np.flatnonzero((snapped.positions < 0) & ~is_closed)[:1]:
        raise InputError(f"{sheet.at(row)}: the site has neither a node nor both coordinates")
    may_be_far = (is_standing | is_closed) & snapped.is_placed.any()
    for row in np.flatnonzero(snapped.is_far & ~may_be_far)[:1]:
        raise snapped.too_far(sheet, row, "the site")
    causes = {
        "closed": is_closed,
        f"outside the roads (max_snap_km is {snapped.max_km:.3g})": snapped.is_far & ~is_closed,
    }
    kept: Bools = snapped.is_placed & ~is_closed
    if not kept.any():
        raise InputError(f"{sheet.place}: every site is closed, or outside the roads")
    if left_out := [f"{rows.sum():,} {cause}" for cause, rows in causes.items() if rows.any()]:
        warn(
            f"{sheet.at(np.argmin(kept))}: {(~kept).sum():,} of {len(sheet):,} rows left out: "
            + ", ".join(left_out)
        )
    return kept


def _warn_of_few_candidates(sheet: Sheet, status: list[Status] | None) -> None:
    if status is None:
        signs = [sheet.header[column] for column in sheet.matching(_OF_STATIONS)]
        file = file_name(sheet.place)
        signs += [file] if re.search("existing|register|bestand", file, re.IGNORECASE) else []
        if signs and "cost" not in sheet and "existing" not in sheet.columns.mapped:
            warn(
                f"{sheet.place}: these rows are now the only candidates, but "
                f"{signs[0]!r} suggests existing stations. If they stand already, "
                f"{_AS_STATIONS}; if not, set {mapping_line('sites', 'existing', '')}"
            )
    elif Status.CANDIDATE not in status and Status.PLANNED in status and "cost" not in sheet:
        warn(
            f"{sheet.place}: the only candidates are {counted(status.count(Status.PLANNED), 'row')}"
            f" marked as planned. To let a station go anywhere, {_AS_STATIONS}"
        )


def _has_own_weights(roads: RoadNetwork) -> bool:
    return "weight" in roads.indexed.nodes and not roads.indexed.account.has_equal_weights


def _weights_by_node(roads: RoadNetwork, sheet: Sheet, snapped: Snapped) -> Floats | None:
    """The sites' population, unless the nodes have their own."""
    indexed = roads.indexed
    if "weight" in sheet and _has_own_weights(roads) and sheet.is_guess("weight"):
        if indexed.is_gravity:
            name = sheet.name("weight")
            warn(
                f"{sheet.place}: gravity demand uses the nodes' own weights, and not {name!r}; to "
                f"use that instead, set {mapping_line('sites', 'weight', name)}"
            )
        return None
    values: Floats | None = None
    if "weight" in sheet and (indexed.is_gravity or not sheet.is_guess("weight")):
        values = weights(sheet, for_gravity=True)
    elif "weight" not in indexed.nodes:
        values = sheet.optional("weight", lambda _: weights(sheet, for_gravity=True))
    if values is None:
        return None
    placed = snapped.is_placed
    sheet.notes.append(f"{sheet.name('weight')!r} gives the nodes' weights; other nodes have none.")
    return np.bincount(snapped.positions[placed], values[placed], len(indexed.nodes)).astype(float)


def _joined(roads: RoadNetwork, table: pd.DataFrame) -> pd.DataFrame:
    """The nodes with the columns of `table`, which is indexed by node position."""
    nodes = roads.nodes.reset_index(drop=True)
    for name in table.columns.drop("is_existing"):
        given = table[name].reindex(nodes.index)
        nodes[name] = given.where(given.notna(), nodes[name]) if name in nodes else given
    if "region" in table and "region" not in roads.indexed.nodes and table["region"].notna().all():
        nodes["region"] = nodes["region"].fillna(_region_of_nearest(roads, table["region"]))
    is_existing = table["is_existing"].reindex(nodes.index, fill_value=False)
    has_register = any(read.table == "stations" for read in roads.indexed.account.tables)
    nodes["is_existing"] = is_existing | nodes["is_existing"] if has_register else is_existing
    if not table["is_existing"].all():  # a list of existing stations leaves the candidates open
        nodes["is_candidate"] = nodes.index.isin(table.index) & ~nodes["is_existing"]
    return nodes.set_axis(roads.indexed.nodes.index)


def _region_of_nearest(roads: RoadNetwork, region_of_site: pd.Series) -> pd.Series:
    """For each node position, the region of the nearest site by road."""
    sites, towards = (
        region_of_site.groupby(region_of_site, sort=False),
        reverse(roads.indexed.graph),
    )
    km = pd.DataFrame(
        {name: distances_km(towards, group.index.to_numpy()) for name, group in sites}
    )
    return km.idxmin(axis=1).astype(object).where(np.isfinite(km).any(axis=1))


def _one_per_node(table: pd.DataFrame, positions: Ints, sheet: Sheet, roads: RoadNetwork) -> Any:
    """Where rows share a node, an existing station wins, and then the cheapest site."""
    cost = table["cost"] if "cost" in table else np.zeros(len(table))
    order = np.lexsort((cost, ~table["is_existing"], positions))
    is_first = np.diff(positions[order], prepend=-1) > 0
    if len(later := np.sort(order[~is_first])):
        label = roads.indexed.labels.all[positions[later[0]]]
        in_all = f"; in all, {len(table):,} rows became {counted(is_first.sum(), 'site')}"
        warn(
            f"{sheet.at(table.index[later[0]])}: merged with another site at node {label!r}"
            + f", as were {len(later) - 1:,} more ({len(later):,} merged){in_all}"
            * (len(later) > 1)
        )
    merged = table.iloc[order[is_first]].set_axis(positions[order[is_first]]).copy()
    if "existing_size" in table:
        merged["existing_size"] = table["existing_size"].groupby(positions).sum(min_count=1)
    return merged
