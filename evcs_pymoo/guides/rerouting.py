"""What EVs would lose by charging, if the link times stayed as they are with no range limit.

A journey is then a chain of legs, each the quickest way that one charge can drive. The legs do not
depend on the plan, so one table of them prices any plan without a route search.
"""

import copy
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.guides.base import NONE, Guide, sample_by_weight
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.graph import Graph, fill_tree
from evcs_pymoo.threads import in_threads
from evcs_pymoo.traffic.equilibrium import Traffic
from evcs_pymoo.traffic.fleet import Demand
from evcs_pymoo.traffic.routing import find_routes, new_workspace

MOST_LEGS = 20_000_000
_SAMPLED_JOURNEYS = 4000
_STRANDED_MIN = 1440.0


class _Class(NamedTuple):
    """The legs of one class of EVs in minutes, and the journeys that its range hinders."""

    first: Floats  # [origin, site]
    between: Floats  # [site, site]
    last: Floats  # [destination, site]
    origin: Ints
    destination: Ints
    volume: Floats
    direct: Floats  # with no stop
    ideal: Floats  # with no range limit

    def where(self, kept: Bools) -> "_Class":
        journeys = ("origin", "destination", "volume", "direct", "ideal")
        return self._replace(**{name: getattr(self, name)[kept] for name in journeys})


class ReroutingGuide(Guide):
    figures = ("travel_time_min", "unserved")
    rows_at_once = False

    def __init__(self, sites: Sites, traffic: Traffic, flows: Floats, times_min: Floats) -> None:
        self._existing = np.arange(sites.n_candidates, len(sites))
        self._unlimited_min = float(flows @ times_min)
        cost, demand = times_min + traffic.costs.fixed_min, traffic.demand
        ranges_km = np.unique(demand.range_km[np.isfinite(demand.range_km)])
        self._classes = [_class(traffic.graph, cost, demand, sites.nodes, km) for km in ranges_km]

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        lost_min, unserved = np.zeros((2, len(leaving), len(entering) + 1))
        for row, position in enumerate(leaving):
            staying = stations if position == NONE else np.delete(stations, position)
            for evs in self._classes:
                _add_row(
                    evs, np.r_[staying, self._existing], entering, lost_min[row], unserved[row]
                )
        minutes = self._unlimited_min + lost_min + _STRANDED_MIN * unserved
        return {"travel_time_min": minutes, "unserved": unserved}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        n_open, width = n_stations + len(self._existing), n_stations + n_entering
        sums = sum(len(c.volume) + n_open * (len(c.first) + len(c.last)) / 2 for c in self._classes)
        return n_leaving * (100 + 0.0005 * sums * width)

    def for_thread(self, rng: Generator | None) -> Self:
        if rng is None:
            return self
        sampled = copy.copy(self)
        sampled._classes = [_sampled(evs, rng) for evs in self._classes]
        return sampled


def _sampled(evs: _Class, rng: Generator) -> _Class:
    if len(evs.volume) < 1.5 * _SAMPLED_JOURNEYS:
        return evs
    # Journeys that need a station count for more than those that a station would only speed up.
    stake = np.minimum(evs.direct - evs.ideal, 0.2 * evs.ideal) + 1e-9
    kept, weights = sample_by_weight(evs.volume * stake, _SAMPLED_JOURNEYS, rng)
    return evs.where(kept)._replace(volume=weights / stake[kept])


def _class(graph: Graph, cost: Floats, demand: Demand, nodes: Ints, range_km: float) -> _Class:
    is_its = np.repeat(demand.range_km == range_km, np.diff(demand.first))
    origins, origin = np.unique(
        np.repeat(demand.origin, np.diff(demand.first))[is_its], return_inverse=True
    )
    ends, destination = np.unique(demand.destination[is_its], return_inverse=True)

    def legs_from(sources: Ints) -> Floats:
        parts = np.array_split(sources.astype(np.int64), 8)
        return np.vstack(in_threads(lambda part: _legs(graph, cost, part, range_km), parts))

    from_origin, from_site = legs_from(origins), legs_from(nodes)
    unlimited, via = np.empty_like(from_origin), np.empty(len(graph.is_zone), np.int32)
    for row in range(len(origins)):
        fill_tree(graph, cost, origins[row : row + 1].astype(np.int64), unlimited[row], via)
    direct, ideal = (table[origin, ends[destination]] for table in (from_origin, unlimited))
    first, between = from_origin.take(nodes, axis=1), from_site.take(nodes, axis=1)
    last, volume = from_site[:, ends].T.copy(), demand.volume[is_its]
    evs = _Class(first, between, last, origin, destination, volume, direct, ideal)
    return evs.where(direct > ideal + 1e-9)


def _add_row(
    evs: _Class, stations: Ints, entering: Ints, lost_min: Floats, unserved: Floats
) -> None:
    among = evs.between[np.ix_(stations, stations)]
    for _ in range(len(stations).bit_length()):  # each round doubles the legs in a chain
        among = _min_plus(among, among, among.copy())
    first, last = evs.first.take(stations, axis=1), evs.last.take(stations, axis=1)
    inward, outward = (
        _min_plus(first, among, first.copy()),
        _min_plus(last, among.T.copy(), last.copy()),
    )
    onto, off = evs.between[np.ix_(stations, entering)], evs.between[np.ix_(entering, stations)]
    to_site = _min_plus(inward, onto, evs.first.take(entering, axis=1))
    from_site = _min_plus(outward, off.T.copy(), evs.last.take(entering, axis=1))
    _add_losses(evs, inward, last, to_site, from_site, lost_min, unserved)


@kernel
def _legs(graph: Graph, cost: Floats, sources: Ints, range_km: float) -> Floats:
    """The least cost from each source to each node on one charge."""
    n_nodes = len(graph.is_zone)
    table, search = np.full((len(sources), n_nodes), np.inf), new_workspace(n_nodes, len(cost) + 1)
    no_station, one = np.zeros(n_nodes, np.bool_), np.zeros(1, np.int64)
    for row in range(len(sources)):
        everywhere = Demand(
            sources[row : row + 1].copy(),
            one,
            np.full(1, range_km),
            np.arange(2) * n_nodes,
            np.arange(n_nodes),
            np.empty(0),
        )
        search = find_routes(graph, cost, no_station, everywhere, one[0], search)
        for node, label in enumerate(search.best):
            if label >= 0:
                table[row, node] = search.cost[label]
    return table


@kernel
def _min_plus(left: Floats, right: Floats, best: Floats) -> Floats:
    """Lower best[i, j] to the least left[i, k] + right[k, j]."""
    for row in range(len(left)):
        for middle in range(len(right)):
            start = left[row, middle]
            if start < np.inf:
                for column in range(np.uint64(best.shape[1])):
                    total = start + right[middle, column]
                    best[row, column] = total if total < best[row, column] else best[row, column]
    return best


@kernel
def _add_losses(
    evs: _Class,
    inward: Floats,
    last: Floats,
    to_site: Floats,
    from_site: Floats,
    lost_min: Floats,
    unserved: Floats,
) -> None:
    n_entering = np.uint64(to_site.shape[1])
    for journey, volume in enumerate(evs.volume):
        origin, end, ideal = evs.origin[journey], evs.destination[journey], evs.ideal[journey]
        now = evs.direct[journey]
        for station in range(inward.shape[1]):
            now = min(now, inward[origin, station] + last[end, station])
        if now == np.inf:
            for site in range(n_entering):
                minutes = to_site[origin, site] + from_site[end, site]
                unserved[site] += volume if minutes == np.inf else 0.0
                lost_min[site] += 0.0 if minutes == np.inf else volume * (minutes - ideal)
            unserved[-1] += volume
        elif now > ideal + 1e-9:
            for site in range(n_entering):
                minutes = to_site[origin, site] + from_site[end, site]
                lost_min[site] += volume * ((minutes if minutes < now else now) - ideal)
            lost_min[-1] += volume * (now - ideal)
