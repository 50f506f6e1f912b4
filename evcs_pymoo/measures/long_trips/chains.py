"""Which trips a plan serves.

Floyd's algorithm gives the best chain between any two stations, and from that follows the best
chain from each station to each destination. A trip then need only try the few stations that its
origin can reach, and all trips from one origin try the same ones, side by side.

Inner loops use unsigned indices, which spares the test for a negative one and lets them vectorise.
"""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, helper, inlined, kernel
from evcs_pymoo.measures.long_trips.journeys import Journeys
from evcs_pymoo.measures.long_trips.legs import Legs
from evcs_pymoo.network.routes import TOLERANCE_KM

# Python's own True and False would compile each helper twice.
_INWARD, _OUTWARD = np.array([False, True])
_BLOCK = 16  # rows by station are padded to this, or the end of each would go one by one


@kernel
def served_weights(journeys: Journeys, legs: Legs, start: Ints, sites: Ints) -> Floats:
    """For each plan, the weight that it serves, and that weight times its km of detour."""
    n_destinations = legs.to_destination_km.shape[1]
    totals, best_km = np.zeros((len(start) - 1, 2)), np.empty(n_destinations)
    shortest_km, weight, stretch = journeys.shortest_km, journeys.weight, journeys.stretch
    for plan in range(len(totals)):
        stations = sites[start[plan] : start[plan + 1]]
        onward_km = chains_to_destinations(journeys, legs, stations)
        near, near_km = np.empty(len(stations) + 1, np.int64), np.empty(len(stations) + 1)
        served, detours = np.zeros(n_destinations), np.zeros(n_destinations)
        n_near = 0
        for run in range(len(journeys.origin)):
            if run == 0 or journeys.origin[run] != journeys.origin[run - 1]:
                n_near = first_stops(journeys, legs, stations, run, near, near_km)
            if n_near:
                fill_best(journeys, run, onward_km, near, near_km, n_near, best_km)
                first = np.uint64(journeys.start[run])
                for step in range(np.uint64(journeys.start[run + 1]) - first):
                    km, direct_km = best_km[step], shortest_km[first + step]
                    gained, extra_km = weight[first + step], km - direct_km
                    is_served = km <= stretch * direct_km + TOLERANCE_KM
                    served[step] += gained if is_served else 0.0
                    is_longer = is_served & (extra_km > TOLERANCE_KM)
                    detours[step] += gained * extra_km if is_longer else 0.0
        for step in range(n_destinations):
            totals[plan, 0] += served[step]
            totals[plan, 1] += detours[step]
    return totals


@kernel
def gained_weights(journeys: Journeys, legs: Legs, stations: Ints, further: Ints) -> Floats:
    """The weight that each further site would add to the stations, alone.

    It serves a trip if the best chain to it and the best chain from it are short enough together.
    """
    onward_km = chains_to_destinations(journeys, legs, stations)
    first_km, range_km, last_km, _ = journeys.battery
    between = _best_between(legs.between_km, stations, range_km, _INWARD)
    inward_km = _chains_to_ends(between, legs.from_origin_km, stations, first_km)
    to_site_km = _by_way_of(legs, stations, inward_km, further, first_km, range_km, _INWARD)
    from_site_km = _by_way_of(legs, stations, onward_km, further, last_km, range_km, _OUTWARD)
    gains, best_km = np.zeros(len(further)), np.empty(onward_km.shape[1])
    near, near_km = np.empty(len(stations) + 1, np.int64), np.empty(len(stations) + 1)
    for run in range(len(journeys.origin)):
        n_near = first_stops(journeys, legs, stations, run, near, near_km)
        fill_best(journeys, run, onward_km, near, near_km, n_near, best_km)
        origin, first = journeys.origin[run], journeys.start[run]
        for step in range(journeys.start[run + 1] - first):
            longest_km = journeys.stretch * journeys.shortest_km[first + step] + TOLERANCE_KM
            weight, end = journeys.weight[first + step], journeys.first_destination[run] + step
            if weight and best_km[step] > longest_km:
                for site in range(np.uint64(len(further))):
                    km = to_site_km[origin, site] + from_site_km[end, site]
                    gains[site] += weight if km <= longest_km else 0.0
    return gains


@helper
def chains_to_destinations(journeys: Journeys, legs: Legs, stations: Ints) -> Floats:
    """`[station, destination]`: the shortest chain that leaves the station full."""
    between = _best_between(legs.between_km, stations, journeys.battery.range_km, _OUTWARD)
    return _chains_to_ends(between, legs.to_destination_km, stations, journeys.battery.last_km)


@inlined
def first_stops(
    journeys: Journeys, legs: Legs, stations: Ints, run: int, near: Ints, near_km: Floats
) -> int:
    """List the stations that a run's origin reaches, and count them."""
    origin, count = journeys.origin[run], 0
    for station in range(len(stations)):  # always write, and move on if near: no branch
        km = legs.from_origin_km[stations[station], origin]
        near[count], near_km[count] = station, km
        count += km <= journeys.battery.first_km
    return count


@inlined
def fill_best(
    journeys: Journeys,
    run: int,
    onward_km: Floats,
    near: Ints,
    near_km: Floats,
    n_near: int,
    best_km: Floats,
) -> None:
    """The shortest chain for each trip of a run."""
    first = np.uint64(journeys.first_destination[run])
    length = np.uint64(journeys.start[run + 1] - journeys.start[run])
    for step in range(length):
        best_km[step] = np.inf
    for turn in range(0, n_near, 2):  # two stations a pass halve the loads and stores
        partner = min(turn + 1, n_near - 1)
        one, one_km, other, other_km = near[turn], near_km[turn], near[partner], near_km[partner]
        for step in range(length):
            km = _less(one_km + onward_km[one, first + step], best_km[step])
            best_km[step] = _less(other_km + onward_km[other, first + step], km)


@inlined
def _less(one: float, other: float) -> float:
    return one if one < other else other  # one instruction, where min() must mind NaN


@helper
def _best_between(between_km: Floats, stations: Ints, range_km: float, outward: bool) -> Floats:
    """The shortest chains among stations, as `[from, to]`; or, `outward`, as `[to, from]`."""
    count = np.uint64(len(stations))
    width = -(-len(stations) // _BLOCK) * _BLOCK
    best, onward = np.full((len(stations), width), np.inf), np.empty(width)
    for row in range(count):
        for column in range(count):
            start, end = (column, row) if outward else (row, column)
            km = between_km[stations[start], stations[end]]
            best[row, column] = km if km <= range_km else np.inf
    for middle in range(count):
        for column in range(np.uint64(width)):  # a copy cannot overlap the row that is written
            onward[column] = best[middle, column]
        for row in range(count):
            km = best[row, middle]
            if km < np.inf:
                for column in range(np.uint64(width)):
                    best[row, column] = _less(km + onward[column], best[row, column])
    return best


@helper
def _chains_to_ends(between: Floats, end_km: Floats, stations: Ints, reach_km: float) -> Floats:
    """`[station, end]`, where between[a, b] joins station b to a, the one next to the end."""
    by_end = np.full((end_km.shape[1], between.shape[1]), np.inf)
    for outer in range(len(stations)):
        for end in range(np.uint64(end_km.shape[1])):
            km = end_km[stations[outer], end]
            if km <= reach_km:
                for station in range(np.uint64(between.shape[1])):
                    by_end[end, station] = _less(km + between[outer, station], by_end[end, station])
    return _transposed(by_end, len(stations))


@helper
def _by_way_of(
    legs: Legs,
    stations: Ints,
    chain_km: Floats,
    further: Ints,
    reach_km: float,
    range_km: float,
    outward: bool,
) -> Floats:
    """`[end, further site]`: the shortest chain between the two, given the stations' own."""
    end_km = legs.to_destination_km if outward else legs.from_origin_km
    n_ends = np.uint64(end_km.shape[1])
    best = np.empty((len(further), end_km.shape[1]))
    for row in range(len(further)):
        site = further[row]
        for end in range(n_ends):
            best[row, end] = end_km[site, end] if end_km[site, end] <= reach_km else np.inf
        for station in range(len(stations)):
            other = stations[station]
            km = legs.between_km[site, other] if outward else legs.between_km[other, site]
            if km <= range_km:
                for end in range(n_ends):
                    best[row, end] = _less(km + chain_km[station, end], best[row, end])
    return _transposed(best, best.shape[1])


@helper
def _transposed(table: Floats, n_columns: int) -> Floats:
    result = np.empty((n_columns, table.shape[0]))
    for first in range(0, len(table), _BLOCK):  # in bands, which stay in the cache
        top, bottom = np.uint64(first), np.uint64(min(first + _BLOCK, len(table)))
        for column in range(np.uint64(n_columns)):
            for row in range(top, bottom):
                result[column, row] = table[row, column]
    return result
