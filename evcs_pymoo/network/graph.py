"""The road network as arrays, and shortest distances on it.

Arcs are the links sorted by their ends and attributes, so no result depends on the order of
rows in a file. A route may start or end at a zone, but never passes through one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.network.heap import pop, push


class Graph(NamedTuple):
    first_arc: Ints  # the arcs that leave node u are first_arc[u] to first_arc[u + 1]
    tail: Ints
    head: Ints
    length_km: Floats
    link: Ints  # each arc's row in the table of links
    is_zone: Bools


class Trips(NamedTuple):
    """Demand between node positions, sorted by origin and then destination."""

    origin: Ints
    destination: Ints
    volume: Floats

    def where(self, keep: Bools) -> "Trips":
        return Trips(self.origin[keep], self.destination[keep], self.volume[keep])


def build_graph(
    tail: Ints, head: Ints, length_km: Floats, is_zone: Bools, *tie_breakers: Floats
) -> Graph:
    link = np.lexsort((*tie_breakers, length_km, head, tail))
    tail, head = tail[link].astype(np.int32), head[link].astype(np.int32)
    first_arc = np.searchsorted(tail, np.arange(len(is_zone) + 1)).astype(np.int32)
    return Graph(first_arc, tail, head, length_km[link], link, is_zone)


def reverse(graph: Graph) -> Graph:
    """Every arc turned round, to measure distances to a node instead of from it."""
    return build_graph(graph.head, graph.tail, graph.length_km, graph.is_zone)


def in_link_order(graph: Graph, by_arc: Floats) -> Floats:
    by_link = np.empty_like(by_arc)
    by_link[graph.link] = by_arc
    return by_link


def is_road(graph: Graph) -> Bools:
    """Which arcs are not zone connectors."""
    return ~(graph.is_zone[graph.tail] | graph.is_zone[graph.head])


def largest_strong_part(graph: Graph, among: Ints | None = None) -> Bools:
    """The largest set of nodes that all reach each other and that holds one of `among`."""
    n_nodes, road = len(graph.is_zone), is_road(graph)
    matrix = csr_array(
        (np.ones(road.sum()), (graph.tail[road], graph.head[road])), shape=(n_nodes, n_nodes)
    )
    part = connected_components(matrix, connection="strong")[1]
    eligible = part[~graph.is_zone if among is None else among]
    return part == eligible[np.argmax(np.bincount(part)[eligible])]


@kernel
def fill_tree(graph: Graph, cost: Floats, sources: Ints, best: Floats, via: Ints) -> None:
    """Dijkstra: fill in each node's least cost from any source, and the arc that reaches it."""
    first_arc, head, is_zone = graph.first_arc, graph.head, graph.is_zone
    keys = np.empty(len(head) + len(sources))
    items = np.empty(len(keys), np.int32)
    best[:] = np.inf
    via[:] = -1
    size = 0
    for source in sources:
        best[source] = 0.0
        size = push(keys, items, size, 0.0, source)
    while size:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > best[node]:
            continue
        for arc in range(first_arc[node], first_arc[node + 1]):
            ahead, onward = head[arc], reached + cost[arc]
            if onward < best[ahead]:
                best[ahead], via[ahead] = onward, arc
                if not is_zone[ahead]:
                    size = push(keys, items, size, onward, ahead)


def distances_km(graph: Graph, sources: Ints) -> Floats:
    """Each node's distance from the nearest source."""
    best = np.empty(len(graph.is_zone))
    via = np.empty(len(best), np.int32)
    fill_tree(graph, graph.length_km, np.array(sources, dtype=np.int64), best, via)
    return best


def distance_table_km(graph: Graph, sources: Ints, targets: Ints | None = None) -> Floats:
    """One row per source, one column per target; by default every node is a target."""
    if targets is None:
        targets = np.arange(len(graph.is_zone))
    table = np.empty((len(sources), len(targets)))
    for row in range(len(sources)):
        table[row] = distances_km(graph, sources[row : row + 1])[targets]
    return table


def trip_distances_km(graph: Graph, trips: Trips) -> Floats:
    result = np.empty(len(trips.origin))
    starts = origin_starts(trips)
    for start, end in pairwise(starts):
        from_origin = distances_km(graph, trips.origin[start : start + 1])
        result[start:end] = from_origin[trips.destination[start:end]]
    return result


def origin_starts(trips: Trips) -> Ints:
    """Where each origin's trips begin, and where the last one's end."""
    return np.flatnonzero(np.diff(trips.origin, prepend=-1, append=-1))


def nearest_sites(graph: Graph, sites: Ints, count: int) -> Ints:
    """For each site, the `count` nearest others by road, ignoring one-way rules.

    Entries are positions in `sites`. A site with too few in reach is padded with itself.
    """
    either_way = build_graph(
        np.concatenate([graph.tail, graph.head]),
        np.concatenate([graph.head, graph.tail]),
        np.tile(graph.length_km, 2),
        graph.is_zone,
    )
    site_at = np.full(len(graph.is_zone), -1)
    site_at[sites] = np.arange(len(sites))
    return _nearest_sites(either_way, sites, site_at, count)


@kernel
def _nearest_sites(graph: Graph, sites: Ints, site_at: Ints, count: int) -> Ints:
    nearest = np.empty((len(sites), count), np.int64)
    keys = np.empty(len(graph.head) + 1)
    items = np.empty(len(keys), np.int32)
    settled_for = np.full(len(site_at), -1)
    for site in range(len(sites)):
        nearest[site] = site
        found = 0
        size = push(keys, items, 0, 0.0, sites[site])
        while size and found < count:
            reached, node = keys[0], items[0]
            size = pop(keys, items, size)
            if settled_for[node] == site:
                continue
            settled_for[node] = site
            if site_at[node] >= 0 and site_at[node] != site:
                nearest[site, found] = site_at[node]
                found += 1
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                size = push(keys, items, size, reached + graph.length_km[arc], graph.head[arc])
    return nearest
