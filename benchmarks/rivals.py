"""Textbook methods for siting by distance, to hold the default search against."""

import heapq

import numba
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evcs_pymoo.network.graph import distances_km


def node_problem(problem):
    """Distances as [site, node] and the nodes' weights: a link weighs on the ends it can reach."""
    measure = problem.scorer.chain.measures[0]
    links, nearest = measure.links, measure.nearest
    ends = np.r_[links.head, np.where(links.can_turn, links.tail, links.head)]
    weights = np.bincount(ends, np.tile(links.share / 2, 2))
    nodes = np.flatnonzero(weights)
    table = np.empty((problem.n_var, len(nodes)), np.float32)
    for row, site in zip(table, nearest.sites.candidate_nodes, strict=True):
        row[:] = np.minimum(distances_km(nearest.towards, [site])[nodes], 1e4)
    return table, weights[nodes].astype(np.float32)


def lazy_greedy(gain_of, add, first, n_sites, count):
    """A site's gain only falls as others open, so only the leader need be priced again."""
    stations = [first]
    add(first)
    queue = [(-gain_of(site), site) for site in range(n_sites) if site != first]
    heapq.heapify(queue)
    while len(stations) < count:
        _, site = heapq.heappop(queue)
        if (gain := gain_of(site)) >= -queue[0][0]:
            stations.append(site)
            add(site)
        else:
            heapq.heappush(queue, (-gain, site))
    return np.array(stations)


def greedy(table, weights, count):
    km = np.full(table.shape[1], np.inf, np.float32)
    return lazy_greedy(
        lambda site: float(np.maximum(km - table[site], 0) @ weights),
        lambda site: np.minimum(km, table[site], out=km),
        int((table @ weights).argmin()),
        len(table),
        count,
    )


@numba.njit(cache=True)
def swapped(table, weights, stations):
    """Whitaker's swaps, priced from each node's two nearest stations, until none pays."""
    n_sites, n_nodes = table.shape
    first, second = np.empty(n_nodes, np.float32), np.empty(n_nodes, np.float32)
    owner, site, n_idle, is_stale = np.empty(n_nodes, np.int64), 0, 0, True
    while n_idle < n_sites:
        if is_stale:
            first[:], second[:], is_stale = np.inf, np.inf, False
            for slot, station in enumerate(stations):
                for node in range(n_nodes):
                    km = table[station, node]
                    second[node] = min(second[node], max(km, first[node]))
                    if km < first[node]:
                        first[node], owner[node] = km, slot
            loss = np.zeros(len(stations))
            for node in range(n_nodes):
                loss[owner[node]] += weights[node] * (second[node] - first[node])
        change, gain = loss.copy(), 0.0
        for node in range(n_nodes):
            km = table[site, node]
            if km < second[node]:
                gain += weights[node] * max(first[node] - km, 0)
                change[owner[node]] -= weights[node] * (second[node] - max(km, first[node]))
        n_idle += 1
        if gain - change.min() > 1e-7:
            stations[change.argmin()], is_stale, n_idle = site, True, 0
        site = (site + 1) % n_sites
    return stations


def greedy_without_a_table(roads, people, count, rng):
    """For a network too large for all distances: each gain is one search that stops where the new
    site is no longer the nearest. The first site is the best of fifty."""
    graph = roads.indexed.graph
    n_nodes = len(people)
    matrix = csr_array((graph.length_km, (graph.head, graph.tail)), (n_nodes, n_nodes))
    tried = rng.choice(n_nodes, 50, replace=False)
    first = int(tried[(dijkstra(matrix, indices=tried) @ people).argmin()])
    km, scratch = np.full(n_nodes, np.inf), np.full(n_nodes, np.inf)
    terms = matrix.indptr, matrix.indices, matrix.data, people, km, scratch
    _gain(*terms, first, True)
    # The early gains are the costly ones, so the first stations come from samples of the sites.
    stations = [first]
    while len(stations) < count // 20:
        tried = rng.choice(n_nodes, 300, replace=False)
        stations.append(int(max(tried, key=lambda site: _gain(*terms, site, False))))
        _gain(*terms, stations[-1], True)
    rest = lazy_greedy(
        lambda site: _gain(*terms, site, False),
        lambda site: _gain(*terms, site, True),
        first,
        n_nodes,
        count - len(stations) + 1,
    )
    return np.r_[stations, rest[1:]]


@numba.njit(cache=True)
def _gain(first_arc, ahead, length_km, people, km, scratch, site, keep):
    queue, reached, gain = [(0.0, np.int64(site))], [np.int64(site)], 0.0
    scratch[site] = 0.0
    while queue:
        so_far, node = heapq.heappop(queue)
        if so_far > scratch[node]:
            continue
        gain += people[node] * (km[node] - so_far)
        for arc in range(first_arc[node], first_arc[node + 1]):
            other, onward = np.int64(ahead[arc]), so_far + length_km[arc]
            if onward < min(scratch[other], km[other]):
                scratch[other] = onward
                reached.append(other)
                heapq.heappush(queue, (onward, other))
    for node in reached:
        if keep:
            km[node] = min(km[node], scratch[node])
        scratch[node] = np.inf
    return gain
