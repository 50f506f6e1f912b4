"""Trips between zones, shared out among the zones' nodes."""

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.network.graph import largest_strong_part
from evcs_pymoo.network.labels import Label, label_from_text
from evcs_pymoo.network.roads import RoadNetwork

Members = dict[Label, list[Label]]  # each zone's nodes


def members_of(nodes: list[Label], zones: list[str]) -> Members:
    members: Members = {}
    for node, zone in zip(nodes, zones, strict=True):
        if zone:
            members.setdefault(label_from_text(zone), []).append(node)
    return members


def between_nodes(
    trips: pd.DataFrame, members: Members, roads: RoadNetwork, place: str
) -> tuple[pd.DataFrame, list[str]]:
    """The trips by node, and a note if any zone has several.

    A zone's trips go to its centroids, or else to its well-connected nodes: by their weight if
    they have any, or else equally.
    """
    indexed = roads.indexed
    is_connected = largest_strong_part(indexed.graph)
    weight = pd.to_numeric(indexed.nodes.reindex(columns=["weight"])["weight"], errors="coerce")
    weights = weight.fillna(0).to_numpy(dtype=float)
    zones = list(dict.fromkeys([*trips["origin"], *trips["destination"]]))
    hosts, shares = [], []
    for zone in zones:
        nodes = indexed.labels.positions(members[zone], place)
        for is_better in (indexed.graph.is_zone, is_connected, weights > 0):
            nodes = nodes[is_better[nodes]] if is_better[nodes].any() else nodes
        by = weights[nodes] if 0 < weights[nodes].sum() < np.inf else np.ones(len(nodes))
        hosts.append(nodes)
        shares.append(by / by.sum())
    sizes = np.array([len(nodes) for nodes in hosts], dtype=np.int64)
    number = {zone: index for index, zone in enumerate(zones)}
    ends = {
        end: np.array([number[z] for z in trips[end]], int) for end in ("origin", "destination")
    }
    n_pairs = int(sizes[ends["origin"]] @ sizes[ends["destination"]])
    checks.within_size_limit("origin-destination pairs", n_pairs, f"{place}, shared among nodes")
    if not zones:
        return trips, []
    parts = pd.DataFrame(
        {
            "zone": np.repeat(np.arange(len(zones)), sizes),
            "node": pd.Series(indexed.labels.at(np.concatenate(hosts)), dtype=object),
            "share": np.concatenate(shares),
        }
    )
    table = pd.DataFrame({**ends, "trips": trips["trips"].to_numpy()})
    for end in ends:
        table = table.merge(parts, left_on=end, right_on="zone")
        table[end], table["trips"] = table.pop("node"), table["trips"] * table.pop("share")
        table = table.drop(columns="zone")
    how = "by weight, or equally where they have none" if weights.any() else "equally"
    note = f"in {(sizes > 1).sum():,} of the zones the trips are shared among several nodes, {how}."
    return table, [note] if (sizes > 1).any() else []
