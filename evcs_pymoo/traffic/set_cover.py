"""Greedy set cover on fixed routes: the FSCM and MRLM baselines, which ignore congestion."""

import itertools
from collections.abc import Iterator

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.network.routes import Routes, shortest_routes
from evcs_pymoo.traffic.fleet import Demand


def greedy_cover(
    graph: Graph, demand: Demand, is_candidate: Bools, is_station: Bools, n_routes: int
) -> Ints:
    """Add stations until every journey can drive one of its `n_routes` shortest routes.

    Each step opens the site that most lowers the stations still needed, weighted by demand, so
    that a journey that needs several makes progress too. Journeys that no set of candidates
    serves on those routes are passed over.
    """
    journeys = np.diff(demand.first)
    origin, range_km = np.repeat(demand.origin, journeys), np.repeat(demand.range_km, journeys)
    if not len(origin):
        return np.empty(0, np.int64)
    if n_routes == 1:
        routes, journey = shortest_routes(graph, origin, demand.destination), np.arange(len(origin))
    else:
        found = list(_several_routes(graph, origin, demand.destination, n_routes))
        start = np.cumsum([0, *(len(arcs) for _, arcs in found)])
        routes = Routes(start, np.concatenate([arcs for _, arcs in found]).astype(np.int32))
        journey = np.array([number for number, _ in found])

    def shortfall(stations: Bools) -> float:
        needed = _stations_needed(graph, routes, range_km[journey], is_candidate, stations)
        fewest = np.minimum.reduceat(needed, np.flatnonzero(np.diff(journey, prepend=-1)))
        return float(demand.volume @ np.where(np.isfinite(fewest), fewest, 0))

    stations, nodes = is_station.copy(), np.arange(len(is_station))
    while shortfall(stations) > 0:
        free = np.flatnonzero(is_candidate & ~stations)
        stations[min(free, key=lambda node: shortfall(stations | (nodes == node)))] = True
    return np.flatnonzero(stations & ~is_station)


def _several_routes(
    graph: Graph, origin: Ints, destination: Ints, n_routes: int
) -> Iterator[tuple[int, list[int]]]:
    import networkx as nx

    roads = nx.DiGraph()
    for arc in reversed(range(len(graph.head))):  # of parallel arcs, the shortest is added last
        roads.add_edge(int(graph.tail[arc]), int(graph.head[arc]), km=graph.length_km[arc], arc=arc)
    zones = set(np.flatnonzero(graph.is_zone).tolist())
    for number, ends in enumerate(zip(origin.tolist(), destination.tolist(), strict=True)):
        allowed = nx.restricted_view(roads, zones - set(ends), []) if zones else roads
        for nodes in itertools.islice(nx.shortest_simple_paths(allowed, *ends, "km"), n_routes):
            yield number, [roads.edges[step]["arc"] for step in itertools.pairwise(nodes)]


@kernel
def _stations_needed(
    graph: Graph, routes: Routes, range_km: Floats, is_candidate: Bools, is_station: Bools
) -> Floats:
    """The fewest new stations that make each route usable; inf if none do."""
    needed = np.zeros(len(range_km))
    for route in range(len(needed)):
        used_km = since_site_km = 0.0
        for arc in routes.arcs[routes.start[route] : routes.start[route + 1]]:
            if is_station[graph.tail[arc]]:
                used_km = since_site_km = 0.0
            elif is_candidate[graph.tail[arc]]:
                since_site_km = 0.0
            used_km += graph.length_km[arc]
            since_site_km += graph.length_km[arc]
            if used_km > range_km[route]:
                needed[route] += 1 if since_site_km <= range_km[route] else np.inf
                used_km = since_site_km
    return needed
