"""A table of candidate sites and existing stations, joined to the network's nodes."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io.nodes import coordinates, site_columns
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike, blame
from evcs_pymoo.network import geometry
from evcs_pymoo.network.graph import distances_km, is_road, largest_strong_part, reverse
from evcs_pymoo.network.labels import label_from_text
from evcs_pymoo.network.roads import RoadNetwork


def read_sites(
    roads: RoadNetwork,
    sites: PathLike,
    *,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """The network with a table of sites joined to its nodes.

    A site is a `node`, or coordinates that snap to the nearest well-connected node. The nodes
    gain `is_candidate` and `is_existing`, which problems take as their defaults, and whichever
    of `existing_size`, `cost`, `region`, `bus` and `snap_km` apply. Unless the nodes have
    regions of their own, each takes that of the nearest site.

    Args:
        max_snap_km: The farthest that a site may snap; by default the longest road, or 1 km.
    """
    needs = ["node"], ["longitude", "latitude"], ["x", "y"]
    sheet = read_sheet(sites, "sites", Dialect(columns, decimal, encoding), *needs)
    positions, snap_km = _place(roads, sheet, max_snap_km)
    table = pd.DataFrame(sheet.others() | site_columns(sheet), index=range(len(sheet)))
    table["is_existing"] = (
        [bool(f) for f in sheet.flags("existing")] if "existing" in sheet else False
    )
    if "size" in sheet:
        scale = 0.001 if sheet.unit("size") == "kw" else 1
        table["existing_size"] = np.where(
            table["is_existing"], sheet.numbers("size") * scale, np.nan
        )
    if np.isfinite(snap_km).any():
        table["snap_km"] = snap_km
    table = _one_per_node(table, positions, sheet, roads)
    nodes = roads.nodes.reset_index(drop=True)
    for name in table.columns.drop("is_existing"):
        given = table[name].reindex(nodes.index)
        nodes[name] = given.where(given.notna(), nodes[name]) if name in nodes else given
    if "region" in table and "region" not in roads.indexed.nodes and table["region"].notna().all():
        nodes["region"] = nodes["region"].fillna(_region_of_nearest(roads, table["region"]))
    nodes["is_existing"] = table["is_existing"].reindex(nodes.index, fill_value=False)
    if not table["is_existing"].all():  # a list of existing stations leaves the candidates open
        nodes["is_candidate"] = nodes.index.isin(table.index) & ~nodes["is_existing"]
    return roads.replace(nodes=nodes.set_axis(roads.indexed.nodes.index))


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


def _place(roads: RoadNetwork, sheet: Sheet, max_snap_km: float | None) -> tuple[Ints, Floats]:
    """Each row's node position, and how far it snapped."""
    positions, snap_km = np.full(len(sheet), -1), np.full(len(sheet), np.nan)
    for row, text in enumerate(sheet.texts("node") if "node" in sheet else ()):
        if text:
            positions[row] = roads.indexed.labels.position(label_from_text(text), sheet.at(row))
    loose = np.flatnonzero(positions < 0)
    if not len(loose):
        return positions, snap_km
    xy, crs = coordinates(sheet, roads.crs)
    for row in loose[~np.isfinite(xy[loose]).all(axis=1)][:1]:
        raise InputError(f"{sheet.at(row)}: the site has neither a node nor both coordinates")
    node_xy, graph = roads.indexed.xy(), roads.indexed.graph
    if node_xy is None or roads.crs is None:
        raise InputError(
            f"{sheet.at(loose[0])}: to snap a site, the roads need a crs and coordinates at "
            "every node"
        )
    hosts = np.flatnonzero(largest_strong_part(graph))
    with blame(sheet.place):
        points = geometry.reprojected(xy[loose], crs, roads.crs)
        nearest, snap_km[loose] = geometry.nearest(points, node_xy[hosts], roads.crs)
    positions[loose] = hosts[nearest]
    if max_snap_km is None:
        max_snap_km = graph.length_km[is_road(graph)].max(initial=1.0)
    for row in np.flatnonzero(snap_km > checks.number("max_snap_km", max_snap_km, above=0))[:1]:
        raise InputError(
            f"{sheet.at(row)}: the site is {snap_km[row]:,.1f} km from the nearest node, beyond "
            f"max_snap_km ({max_snap_km:.3g}); are its coordinates swapped, or in another crs?"
        )
    return positions, snap_km


def _one_per_node(table: pd.DataFrame, positions: Ints, sheet: Sheet, roads: RoadNetwork) -> Any:
    """Where rows share a node, an existing station wins, and then the cheapest site."""
    cost = table["cost"] if "cost" in table else np.zeros(len(table))
    order = np.lexsort((cost, ~table["is_existing"], positions))
    is_first = np.diff(positions[order], prepend=-1) > 0
    for row in order[~is_first]:
        label = roads.indexed.labels.all[positions[row]]
        message = f"{sheet.at(row)}: merged with another site at node {label!r}"
        warnings.warn(message, EvcsWarning, stacklevel=3)
    merged = table.iloc[order[is_first]].set_axis(positions[order[is_first]]).copy()
    if "existing_size" in table:
        merged["existing_size"] = table["existing_size"].groupby(positions).sum(min_count=1)
    return merged
