"""How far a vehicle somewhere on the roads is from the nearest station, in closed form.

A vehicle x km along the link u→v of length l is l − x + d(v) from a station, or x + d(u) if it
can turn round and that is shorter. So each link splits at one point into two stretches, and on
each the distance is uniform.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, inlined, kernel
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.graph import (
    Graph,
    distance_table_km,
    distances_km,
    is_road,
    largest_strong_part,
    reverse,
)

# Up to here a table of site-to-node distances is kept (160 MB); beyond, each plan runs Dijkstra.
_MOST_TABLE_ENTRIES = 20_000_000


class Links(NamedTuple):
    """The links that count towards the average. `share` is of the flow, and adds up to 1."""

    tail: Ints
    head: Ints
    length_km: Floats
    can_turn: Bools
    share: Floats


@dataclass(frozen=True)
class DistanceDistribution:
    """The distance to the nearest station: a mixture of uniform laws, one per stretch of road."""

    _start_km: Floats
    _width_km: Floats
    _share: Floats

    @property
    def max_km(self) -> float:
        return float((self._start_km + self._width_km).max(initial=0.0))

    def pdf(self, distance_km: Floats | float) -> Floats:
        """The density per km. Links of zero length are steps in the CDF and are not in it."""
        wide = self._width_km > 0
        start, width, share = self._start_km[wide], self._width_km[wide], self._share[wide]
        values = [
            (share / width)[(start <= at) & (at < start + width)].sum()
            for at in np.ravel(distance_km)
        ]
        return np.reshape(values, np.shape(distance_km))

    def cdf(self, distance_km: Floats | float) -> Floats:
        """The share of vehicles no farther than this from a station."""
        start, width = self._start_km, self._width_km
        values = [
            self._share
            @ np.divide(
                np.clip(at - start, 0, width), width, out=1.0 * (start <= at), where=width > 0
            )
            for at in np.ravel(distance_km)
        ]
        return np.reshape(values, np.shape(distance_km))


class DistanceModel:
    def __init__(self, graph: Graph, arc_flows: Floats, sites: Ints, existing: Ints) -> None:
        self._towards = reverse(graph)
        self._sites, self._existing = sites, existing
        core = largest_strong_part(graph, among=np.concatenate([sites, existing]))
        reaches_core = np.isfinite(distances_km(self._towards, np.flatnonzero(core)))
        road = is_road(graph)
        counted = road & reaches_core[graph.head] & (arc_flows > 0)
        if not counted.any():
            raise InputError("no flow uses a road that leads to a candidate site")
        self.left_out_share = float(arc_flows[road & ~counted].sum() / arc_flows[road].sum())
        tail, head = graph.tail.astype(np.int64), graph.head.astype(np.int64)
        n_nodes = len(graph.is_zone)
        self.links = Links(
            graph.tail[counted],
            graph.head[counted],
            graph.length_km[counted],
            np.isin(head * n_nodes + tail, tail * n_nodes + head)[counted],
            arc_flows[counted] / arc_flows[counted].sum(),
        )
        # No vehicle that can reach a station is farther than this from it.
        self.stranded_km = float(2 * graph.length_km[road].sum())
        self.existing_km = distances_km(self._towards, existing)
        fits = len(sites) * n_nodes <= _MOST_TABLE_ENTRIES
        self._table_km = distance_table_km(self._towards, sites) if fits else None
        self.effort_us = 0.2 + len(self.links.head) * (0.003 if fits else 0.05)

    def site_table_km(self) -> Floats:
        """One row per site: each node's distance to it."""
        if self._table_km is None:
            return distance_table_km(self._towards, self._sites)
        return self._table_km

    def node_km(self, is_open: Bools) -> Floats:
        """Each node's distance to its nearest station under one plan."""
        return distances_km(self._towards, np.concatenate([self._sites[is_open], self._existing]))

    def evaluate(self, is_open: Bools, limit_km: float) -> Floats:
        """For each plan: the mean distance, the share beyond the limit, the share stranded."""
        if self._table_km is not None:
            return _evaluate_from_table(
                self.links, self._table_km, self.existing_km, is_open, limit_km, self.stranded_km
            )
        rows = [_summary(self.links, self.node_km(x), limit_km, self.stranded_km) for x in is_open]
        return np.array(rows).reshape(-1, 3)

    def distribution(self, is_open: Bools) -> DistanceDistribution:
        start_km, width_km, share = _stretches(self.links, self.node_km(is_open))
        reached = np.isfinite(start_km) & (share > 0)
        return DistanceDistribution(start_km[reached], width_km[reached], share[reached])


@inlined
def _turning_km(length_km: float, behind_km: float, ahead_km: float) -> float:
    """The length of the stretch on which turning round is shorter."""
    return min(max((length_km + ahead_km - behind_km) / 2, 0.0), length_km)


@inlined
def link_mean_km(length_km: float, can_turn: bool, behind_km: float, ahead_km: float) -> float:
    """The mean distance on one link, given d(u) and d(v)."""
    back = _turning_km(length_km, behind_km, ahead_km) if can_turn else 0.0
    if back == 0:
        return ahead_km + length_km / 2
    on = length_km - back
    return (back * (behind_km + back / 2) + on * (ahead_km + on / 2)) / length_km


@kernel
def _summary(
    links: Links, node_km: Floats, limit_km: float, stranded_km: float
) -> tuple[float, float, float]:
    tail, head, lengths_km, can_turn, shares = links
    mean_km = beyond = stranded = 0.0
    for link in range(len(head)):
        behind, ahead = node_km[tail[link]], node_km[head[link]]
        length, share = lengths_km[link], shares[link]
        if ahead == np.inf:
            stranded += share
            continue
        mean_km += share * link_mean_km(length, can_turn[link], behind, ahead)
        if ahead + length > limit_km:
            near = max(limit_km - ahead, 0.0)
            if can_turn[link]:
                near += max(limit_km - behind, 0.0)
            beyond += share * max(1 - near / length, 0.0) if length > 0 else share
    return mean_km + stranded * stranded_km, beyond + stranded, stranded


@kernel
def _evaluate_from_table(
    links: Links,
    table_km: Floats,
    existing_km: Floats,
    is_open: Bools,
    limit_km: float,
    stranded_km: float,
) -> Floats:
    result = np.empty((len(is_open), 3))
    node_km = np.empty_like(existing_km)
    for plan in range(len(is_open)):
        for node in range(len(node_km)):
            node_km[node] = existing_km[node]
        for site in range(is_open.shape[1]):
            if is_open[plan, site]:
                for node in range(len(node_km)):
                    node_km[node] = min(node_km[node], table_km[site, node])
        result[plan, 0], result[plan, 1], result[plan, 2] = _summary(
            links, node_km, limit_km, stranded_km
        )
    return result


@kernel
def _stretches(links: Links, node_km: Floats) -> Floats:
    """Rows: each stretch's least distance, its length, and its share of the flow."""
    result = np.zeros((3, 2 * len(links.head)))
    for link in range(len(links.head)):
        behind, ahead = node_km[links.tail[link]], node_km[links.head[link]]
        length, share = links.length_km[link], links.share[link]
        can_turn = links.can_turn[link] and ahead < np.inf
        back = _turning_km(length, behind, ahead) if can_turn else 0.0
        back_share = share * back / length if back > 0 else 0.0
        result[0, 2 * link], result[0, 2 * link + 1] = behind, ahead
        result[1, 2 * link], result[1, 2 * link + 1] = back, length - back
        result[2, 2 * link], result[2, 2 * link + 1] = back_share, share - back_share
    return result
