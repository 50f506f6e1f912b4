"""Linear lower bounds on the share of long trips that is not served, for a proof.

A barrier of a trip is a set of sites that every chain within its detour must use one of. The trip
is lost unless its barrier holds a station. Any barrier gives a valid cut, so each trip looks for
one that holds little, in two ways:

- Put its sites in order of their distance from the origin, and part them anywhere. The sites after
  the parting that one leg reaches from before it are a barrier. On one road no other is needed.
- Open its sites one by one, the fullest first, but leave out each that would complete a chain.
  Those left out are a barrier. For a whole plan that loses the trip, it holds no station.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints, helper, inlined, kernel
from evcs_pymoo.measures.contract import Cuts
from evcs_pymoo.measures.long_trips.journeys import Battery, Journeys
from evcs_pymoo.measures.long_trips.legs import Legs
from evcs_pymoo.network.routes import TOLERANCE_KM

_GROUPS = 100
_MOST_UNGROUPED = 2000  # a cut for a single trip is far stronger than its part in a sum
_STANDING = 2.0  # what an existing station holds: enough to rule out any barrier
_FULL = 1 - 1e-9


class Ways(NamedTuple):
    """Trip t may stop at sites[start[t]:start[t + 1]], which are nearest to its origin first."""

    origin: Ints
    destination: Ints
    longest_km: Floats
    share: Floats
    start: Ints
    sites: Ints
    reached_from: Ints  # the first of the trip's sites that has a leg to it; −1 is the origin


def unserved_share_cuts(classes: Sequence[Journeys], legs: Legs, n_candidates: int) -> Cuts:
    total = sum(journeys.weight.sum() for journeys in classes)
    ways = [(_ways(journeys, legs, total), journeys.battery) for journeys in classes]
    n_trips = sum(len(its.share) for its, _ in ways)
    n_groups = max(n_trips, 1) if n_trips <= _MOST_UNGROUPED else _GROUPS
    return partial(_cuts, ways, legs, n_candidates, n_trips, n_groups)


def _cuts(
    classes: Sequence[tuple[Ways, Battery]],
    legs: Legs,
    n_candidates: int,
    n_trips: int,
    n_groups: int,
    x: Floats,
) -> tuple[Floats, Floats]:
    held = np.r_[np.where(x > 1e-12, x, 0), np.full(len(legs.node) - n_candidates, _STANDING)]
    constants, slopes = np.zeros(n_groups), np.zeros((n_groups, n_candidates))
    group = np.arange(n_trips) * n_groups // max(n_trips, 1)
    for ways, battery in classes:
        _add_cuts(ways, battery, legs, held, group, constants, slopes)
        group = group[len(ways.share) :]
    return constants, slopes


def _ways(journeys: Journeys, legs: Legs, total: float) -> Ways:
    entry = np.flatnonzero(journeys.weight)
    run = np.searchsorted(journeys.start, entry, side="right") - 1
    origin = journeys.origin[run]
    destination = journeys.first_destination[run] + entry - journeys.start[run]
    longest_km = journeys.stretch * journeys.shortest_km[entry] + TOLERANCE_KM
    counts, sites, n_listed = [], [], 0
    for trips in np.split(np.arange(len(entry)), np.flatnonzero(np.diff(origin)) + 1):
        from_origin_km = legs.from_origin_km[:, origin[trips[0]]]
        order = np.argsort(from_origin_km, kind="stable").astype(np.int32)
        by_way_km = (from_origin_km + legs.to_destination_km[:, destination[trips]].T)[:, order]
        is_on_way = by_way_km <= longest_km[trips, None] + TOLERANCE_KM
        counts.append(is_on_way.sum(axis=1))
        sites.append(order[np.nonzero(is_on_way)[1]])
        n_listed += len(sites[-1])
        checks.within_size_limit("nodes along all routes", n_listed, "prove")
    start, share = np.cumsum(np.r_[0, np.concatenate(counts)]), journeys.weight[entry] / total
    lists = start, np.concatenate(sites), np.empty(n_listed, np.int32)
    ways = Ways(origin, destination, longest_km, share, *lists)
    _fill_reached_from(ways, journeys.battery, legs)
    return ways


@kernel
def _fill_reached_from(ways: Ways, battery: Battery, legs: Legs) -> None:
    for trip in range(len(ways.share)):
        origin, first = ways.origin[trip], ways.start[trip]
        for place in range(ways.start[trip + 1] - first):
            site = ways.sites[first + place]
            left_km = ways.longest_km[trip] - legs.to_destination_km[site, ways.destination[trip]]
            before = -1 if legs.from_origin_km[site, origin] <= battery.first_km else 0
            while 0 <= before < place:
                other = ways.sites[first + before]
                km = legs.between_km[other, site]
                is_on_way = legs.from_origin_km[other, origin] + km <= left_km + TOLERANCE_KM
                if km <= battery.range_km and is_on_way:
                    break
                before += 1
            ways.reached_from[first + place] = before


@kernel
def _add_cuts(
    ways: Ways,
    battery: Battery,
    legs: Legs,
    held: Floats,
    group: Ints,
    constants: Floats,
    slopes: Floats,
) -> None:
    order, barrier = np.empty(len(held), np.int64), np.empty(len(held), np.int64)
    changes = np.empty(len(held) + 1)
    for trip in range(len(ways.share)):
        first, last = ways.start[trip], ways.start[trip + 1]
        parting, least = _emptiest_parting(ways, battery, legs, held, trip, changes)
        n_barred = -1
        if least > 0:
            _fullest_first(ways, held, trip, order)
            enough = min(least, _FULL) - 1e-9
            n_barred = _left_out(ways, battery, legs, held, trip, order, enough, barrier)
        if n_barred < 0 and least < _FULL:
            n_barred = 0
            for entry in range(first + parting, last):
                barrier[n_barred] = ways.sites[entry]
                n_barred += ways.reached_from[entry] < parting
        if n_barred >= 0:
            constants[group[trip]] += ways.share[trip]
            for place in range(n_barred):
                slopes[group[trip], barrier[place]] += ways.share[trip]


@inlined
def _emptiest_parting(
    ways: Ways, battery: Battery, legs: Legs, held: Floats, trip: int, changes: Floats
) -> tuple[int, float]:
    """How many sites lie before it, and what its barrier holds. Of equals, the smallest wins."""
    first, count = ways.start[trip], ways.start[trip + 1] - ways.start[trip]
    per_site = 2.0**-40
    for place in range(count + 1):
        changes[place] = 0.0
    for place in range(count):
        amount = held[ways.sites[first + place]] + per_site
        changes[ways.reached_from[first + place] + 1] += amount
        changes[place + 1] -= amount
    best, least, holding = 0, np.inf, 0.0
    for parting in range(count + 1):
        holding += changes[parting]
        if holding < least:
            best, least = parting, holding
        if parting < count:
            site = ways.sites[first + parting]
            if legs.to_destination_km[site, ways.destination[trip]] <= battery.last_km:
                break  # a chain may end here, without crossing any later parting
    return best, least if least > 1e-8 else 0.0


@inlined
def _fullest_first(ways: Ways, held: Floats, trip: int, order: Ints) -> None:
    n_held, n_rest = 0, ways.start[trip + 1] - ways.start[trip]
    for entry in range(ways.start[trip + 1] - 1, ways.start[trip] - 1, -1):
        site, place = ways.sites[entry], n_held
        if held[site]:
            while place and held[order[place - 1]] <= held[site]:
                order[place], place = order[place - 1], place - 1
            order[place], n_held = site, n_held + 1
        else:
            n_rest -= 1
            order[n_rest] = site


@helper
def _left_out(
    ways: Ways,
    battery: Battery,
    legs: Legs,
    held: Floats,
    trip: int,
    order: Ints,
    enough: float,
    barrier: Ints,
) -> int:
    """Fill in the barrier and return its size; or −1, as soon as it holds `enough`."""
    count = ways.start[trip + 1] - ways.start[trip]
    opened, chain_km = np.empty(count, np.int64), np.empty((2, count))  # to it, and from it
    n_open, n_barred, holding = 0, 0, 0.0
    for turn in range(count):
        site = order[turn]
        inward_km = legs.from_origin_km[site, ways.origin[trip]]
        outward_km = legs.to_destination_km[site, ways.destination[trip]]
        inward_km = inward_km if inward_km <= battery.first_km else np.inf
        outward_km = outward_km if outward_km <= battery.last_km else np.inf
        for place in range(n_open):
            to_km = legs.between_km[opened[place], site]
            from_km = legs.between_km[site, opened[place]]
            if to_km <= battery.range_km:
                inward_km = min(inward_km, chain_km[0, place] + to_km)
            if from_km <= battery.range_km:
                outward_km = min(outward_km, chain_km[1, place] + from_km)
        if inward_km + outward_km <= ways.longest_km[trip]:
            barrier[n_barred], n_barred, holding = site, n_barred + 1, holding + held[site]
            if holding >= enough:
                return -1
            continue
        opened[n_open], chain_km[0, n_open], chain_km[1, n_open] = site, inward_km, outward_km
        n_open += 1
        for side in range(2):
            if chain_km[side, n_open - 1] < np.inf:
                _spread(legs.between_km, battery.range_km, opened, n_open, chain_km, side)
    return n_barred


@helper
def _spread(
    between_km: Floats, range_km: float, opened: Ints, n_open: int, chain_km: Floats, side: int
) -> None:
    """Shorten the other open sites' chains by way of the last one, nearest first as in Dijkstra."""
    is_due, source = np.zeros(n_open, np.bool_), n_open - 1
    while source >= 0:
        is_due[source], following = False, -1
        for place in range(n_open):
            start, end = (place, source) if side else (source, place)
            km = between_km[opened[start], opened[end]]
            if km <= range_km and chain_km[side, source] + km < chain_km[side, place]:
                chain_km[side, place], is_due[place] = chain_km[side, source] + km, True
            if is_due[place] and (
                following < 0 or chain_km[side, place] < chain_km[side, following]
            ):
                following = place
        source = following
