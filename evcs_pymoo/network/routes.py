"""Shortest routes by length, with ties settled as Floyd's algorithm settles them.

Floyd, taking intermediate nodes in ascending order and replacing only on strict improvement,
keeps of two tied routes the one whose highest node not on the other is lower. Dijkstra can apply
that rule at each tie, so a large network gets the same routes without Floyd's cubic cost.
"""

from typing import NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints, helper, inlined, kernel
from evcs_pymoo.network.graph import Graph, Trips, origin_starts
from evcs_pymoo.network.heap import pop, push

# Lengths this close are equal, so a change of unit cannot break or make a tie.
TOLERANCE_KM = 1e-9


class Routes(NamedTuple):
    """Route r is the arcs from start[r] to start[r + 1]."""

    start: Ints
    arcs: Ints


def shortest_routes(graph: Graph, origin: Ints, destination: Ints) -> Routes:
    """One route for each pair, in the order given. Every pair must be connected."""
    order = np.argsort(origin, kind="stable")
    starts = origin_starts(Trips(origin[order], destination[order], np.empty(0)))
    start = np.zeros(len(origin) + 1, np.int64)
    _trace(graph, origin, destination, order, starts, start, np.empty(0, np.int32))
    np.cumsum(start, out=start)
    checks.within_size_limit("nodes along all routes", int(start[-1]), "demand")
    arcs = np.empty(start[-1], np.int32)
    if len(arcs):
        _trace(graph, origin, destination, order, starts, start, arcs)
    return Routes(start, arcs)


def all_or_nothing(graph: Graph, trips: Trips) -> Floats:
    """Each arc's flow when every trip takes its shortest route."""
    return _load(graph, trips, origin_starts(trips))


@kernel
def _load(graph: Graph, trips: Trips, starts: Ints) -> Floats:
    flows = np.zeros(len(graph.head))
    for group in range(len(starts) - 1):
        via, settled = _route_tree(graph, trips.origin[starts[group]])
        arriving = np.zeros(len(via))
        for trip in range(starts[group], starts[group + 1]):
            arriving[trips.destination[trip]] += trips.volume[trip]
        for node in settled[:0:-1]:
            flows[via[node]] += arriving[node]
            arriving[graph.tail[via[node]]] += arriving[node]
    return flows


@kernel
def _trace(
    graph: Graph,
    origin: Ints,
    destination: Ints,
    order: Ints,
    starts: Ints,
    start: Ints,
    arcs: Ints,
) -> None:
    """Write the routes into `arcs`; if that is empty, count their arcs into `start`."""
    for group in range(len(starts) - 1):
        via, _ = _route_tree(graph, origin[order[starts[group]]])
        for route in order[starts[group] : starts[group + 1]]:
            n_arcs, arc = 0, via[destination[route]]
            while arc >= 0:
                n_arcs += 1
                if len(arcs):
                    arcs[start[route + 1] - n_arcs] = arc
                arc = via[graph.tail[arc]]
            if not len(arcs):
                start[route + 1] = n_arcs


@helper
def _route_tree(graph: Graph, origin: int) -> tuple[Ints, Ints]:
    """The arc that reaches each node, and the nodes from nearest to farthest."""
    n_nodes = len(graph.is_zone)
    best = np.full(n_nodes, np.inf)
    via = np.full(n_nodes, -1, np.int32)
    depth = np.full(n_nodes, -1, np.int32)  # -1 until settled
    settled = np.empty(n_nodes, np.int32)
    keys = np.empty(len(graph.head) + 1)
    items = np.empty(len(keys), np.int32)
    best[origin] = 0.0
    size, n_settled = push(keys, items, 0, 0.0, origin), 0
    while size:
        node = items[0]
        size = pop(keys, items, size)
        if depth[node] >= 0:
            continue
        depth[node] = 0 if node == origin else depth[graph.tail[via[node]]] + 1
        settled[n_settled] = node
        n_settled += 1
        if graph.is_zone[node] and node != origin:
            continue
        for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
            ahead, onward = graph.head[arc], best[node] + graph.length_km[arc]
            if depth[ahead] >= 0 or onward > best[ahead] + TOLERANCE_KM:
                continue
            if onward < best[ahead] - TOLERANCE_KM:
                best[ahead], via[ahead] = onward, arc
                size = push(keys, items, size, onward, ahead)
            elif _wins_tie(graph.tail, via, depth, node, graph.tail[via[ahead]]):
                via[ahead] = arc
    return via, settled[:n_settled]


@inlined
def _wins_tie(tail: Ints, via: Ints, depth: Ints, challenger: int, holder: int) -> bool:
    """Walk both routes back to where they part, and compare the highest node on each."""
    highest_challenger = highest_holder = -1
    while challenger != holder:
        if depth[challenger] >= depth[holder]:
            highest_challenger = max(highest_challenger, challenger)
            challenger = tail[via[challenger]]
        else:
            highest_holder = max(highest_holder, holder)
            holder = tail[via[holder]]
    return highest_challenger < highest_holder
