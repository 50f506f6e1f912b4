"""How far a vehicle somewhere on the roads is from the nearest station, in closed form.

A vehicle x km along the link u→v of length l is l − x + d(v) from a station, or x + d(u) if it
can turn round and that is shorter. So each link splits at one point into two stretches, and on
each the distance is uniform.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, inlined, kernel
from evcs_pymoo.measures.nearest import fill_node_km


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


def distribution(links: Links, node_km: Floats) -> DistanceDistribution:
    start_km, width_km, share = _stretches(links, node_km)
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
    if back == 0:  # on a link of no length one may still turn round
        return (min(ahead_km, behind_km) if can_turn else ahead_km) + length_km / 2
    on = length_km - back
    return (back * (behind_km + back / 2) + on * (ahead_km + on / 2)) / length_km


@inlined
def link_beyond(
    length_km: float, can_turn: bool, behind_km: float, ahead_km: float, limit_km: float
) -> float:
    """The share of one link that is farther than the limit from a station."""
    if ahead_km + length_km <= limit_km:
        return 0.0
    if length_km == 0:
        return 0.0 if can_turn and behind_km <= limit_km else 1.0
    near_km = max(limit_km - ahead_km, 0.0) + (max(limit_km - behind_km, 0.0) if can_turn else 0.0)
    return max(1 - near_km / length_km, 0.0)


@kernel
def summary(
    links: Links, node_km: Floats, limit_km: float, stranded_km: float
) -> tuple[float, float, float]:
    """The mean distance, the share beyond the limit, and the share that reaches no station."""
    tail, head, lengths_km, can_turn, shares = links
    mean_km = beyond = stranded = 0.0
    for link in range(len(head)):
        behind, ahead = node_km[tail[link]], node_km[head[link]]
        length, share = lengths_km[link], shares[link]
        if ahead == np.inf:
            stranded += share
            continue
        mean_km += share * link_mean_km(length, can_turn[link], behind, ahead)
        beyond += share * link_beyond(length, can_turn[link], behind, ahead, limit_km)
    return mean_km + stranded * stranded_km, beyond + stranded, stranded


@kernel
def summaries_from_table(
    links: Links,
    table_km: Floats,
    existing_km: Floats,
    start: Ints,
    site: Ints,
    limit_km: float,
    stranded_km: float,
) -> Floats:
    result = np.empty((len(start) - 1, 3))
    node_km = np.empty_like(existing_km)
    for plan in range(len(result)):
        fill_node_km(table_km, existing_km, site[start[plan] : start[plan + 1]], node_km)
        result[plan, 0], result[plan, 1], result[plan, 2] = summary(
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
        back_share = share * (back / length if length > 0 else can_turn and behind < ahead)
        result[0, 2 * link], result[0, 2 * link + 1] = behind, ahead
        result[1, 2 * link], result[1, 2 * link + 1] = back, length - back
        result[2, 2 * link], result[2, 2 * link + 1] = back_share, share - back_share
    return result
