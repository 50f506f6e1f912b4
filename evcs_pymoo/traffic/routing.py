"""The cheapest routes that a vehicle with a limited range can drive, found exactly.

A label is one way to reach a node: its cost, and the km driven since the last station. Labels
are settled cheapest first, so a later one is worth keeping only if it has used less charge. A
node can hold several, which lets a route double back from a station.

Labels leave the heap by how much they cost above the best route with no range limit. At any one
node that is the same order, but the search ends before it meets detours worse than any needed.
"""

from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, helper, inlined, kernel
from evcs_pymoo.network.graph import Graph, fill_tree
from evcs_pymoo.network.heap import pop, push
from evcs_pymoo.traffic.fleet import Demand

_FEW_NODES = 50  # up to here, finding the unlimited costs first takes longer than it saves


class Workspace(NamedTuple):
    """Working memory. After `find_routes`, best[node] is its cheapest label, or -1."""

    best: Ints
    wanted: Bools
    unlimited_cost: Floats
    least_used_km: Floats  # among a node's settled labels
    offer_cost: Floats  # of a node's cheapest label so far
    offer_used_km: Floats
    cost: Floats
    used_km: Floats
    parent: Ints
    arc: Ints
    keys: Floats
    items: Ints


@kernel
def new_workspace(n_nodes: int, n_labels: int) -> Workspace:
    return Workspace(
        np.empty(n_nodes, np.int32),
        np.empty(n_nodes, np.bool_),
        np.zeros(n_nodes),
        np.empty(n_nodes),
        np.empty(n_nodes),
        np.empty(n_nodes),
        np.empty(n_labels),
        np.empty(n_labels),
        np.empty(n_labels, np.int32),
        np.empty(n_labels, np.int32),
        np.empty(n_labels),
        np.empty(n_labels, np.int32),
    )


@kernel
def find_routes(
    graph: Graph, cost: Floats, is_station: Bools, demand: Demand, group: int, search: Workspace
) -> Workspace:
    """Search for one group's destinations. Returns `search`, or a larger one if it ran out."""
    targets = demand.destination[demand.first[group] : demand.first[group + 1]]
    origin, range_km = demand.origin[group], demand.range_km[group]
    if range_km < np.inf and len(is_station) > _FEW_NODES:
        fill_tree(graph, cost, demand.origin[group : group + 1], search.unlimited_cost, search.best)
    else:
        search.unlimited_cost[:] = 0.0
    while not _search(graph, cost, is_station, origin, targets, range_km, search):
        smaller, search = search, new_workspace(len(search.best), 2 * len(search.cost))
        for node, value in enumerate(smaller.unlimited_cost):
            search.unlimited_cost[node] = value
    return search


@helper
def _search(
    graph: Graph,
    arc_cost: Floats,
    is_station: Bools,
    origin: int,
    targets: Ints,
    range_km: float,
    search: Workspace,
) -> bool:
    first_arc, _, head, length_km, _, is_zone = graph
    best, wanted, unlimited_cost, least_used, offer_cost, offer_used = search[:6]
    cost, used, parent, via, keys, items = search[6:]
    for node in range(len(best)):
        best[node], wanted[node] = -1, False
        least_used[node] = offer_cost[node] = offer_used[node] = np.inf
    for node in targets:
        wanted[node] = True
    n_wanted, is_limited = len(targets), range_km < np.inf
    cost[0], used[0], parent[0], via[0] = 0.0, 0.0, -1, -1
    size, n_labels = push(keys, items, 0, 0.0, 0), 1
    while size and n_wanted:
        label = items[0]
        size = pop(keys, items, size)
        node = head[via[label]] if label else origin
        if used[label] >= least_used[node]:
            continue
        least_used[node] = used[label]
        if best[node] < 0:
            best[node] = label
            n_wanted -= wanted[node]
        if is_zone[node] and label:
            continue
        if n_labels + first_arc[node + 1] - first_arc[node] > len(cost):
            return False
        for arc in range(first_arc[node], first_arc[node + 1]):
            ahead, onward_cost, onward_used = head[arc], cost[label] + arc_cost[arc], 0.0
            if is_limited:
                onward_used = used[label] + length_km[arc]
                if onward_used > range_km:
                    continue
                if is_station[ahead]:
                    onward_used = 0.0
                if onward_used >= least_used[ahead]:
                    continue
            if onward_cost < offer_cost[ahead]:
                offer_cost[ahead], offer_used[ahead] = onward_cost, onward_used
            elif onward_used >= offer_used[ahead]:
                continue
            cost[n_labels], used[n_labels] = onward_cost, onward_used
            parent[n_labels], via[n_labels] = label, arc
            size = push(keys, items, size, onward_cost - unlimited_cost[ahead], n_labels)
            n_labels += 1
    return True


@inlined
def write_route(parent: Ints, via: Ints, label: int, arcs: Ints, start: int) -> int:
    """Write a label's arcs, origin first, into `arcs` from `start`; return where they end."""
    end = start
    while label:
        arcs[end], label = via[label], parent[label]
        end += 1
    for step in range((end - start) // 2):
        arcs[start + step], arcs[end - 1 - step] = arcs[end - 1 - step], arcs[start + step]
    return end


@inlined
def add_stops(
    tail: Ints,
    length_km: Floats,
    route: Ints,
    is_station: Bools,
    range_km: float,
    volume: float,
    stops: Floats,
) -> None:
    """An EV stops only where it must, at the last station before it would run out."""
    used_km = since_station_km = 0.0
    station = tail[route[0]]
    for arc in route:
        if is_station[tail[arc]]:
            station, since_station_km = tail[arc], 0.0
        used_km += length_km[arc]
        since_station_km += length_km[arc]
        if used_km > range_km:
            stops[station] += volume
            used_km = since_station_km


@kernel
def stranded_volume(graph: Graph, demand: Demand, is_station: Bools) -> float:
    """The demand that has no route within range."""
    search = new_workspace(len(is_station), len(graph.head) + 1)
    stranded = 0.0
    for group in range(len(demand.origin)):
        search = find_routes(graph, graph.length_km, is_station, demand, group, search)
        for journey in range(demand.first[group], demand.first[group + 1]):
            if search.best[demand.destination[journey]] < 0:
                stranded += demand.volume[journey]
    return stranded
