"""Where served trips stop: on the shortest chain, with the fewest stops, each as late as it can be.

If that still leaves a choice, the station at the lower node wins.
"""

from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, helper, kernel
from evcs_pymoo.measures.long_trips.chains import chains_to_destinations, fill_best, first_stops
from evcs_pymoo.measures.long_trips.journeys import Journeys
from evcs_pymoo.measures.long_trips.legs import Legs
from evcs_pymoo.network.routes import TOLERANCE_KM

NO_STOP = -1
_ENDLESS = 1 << 40


class Itineraries(NamedTuple):
    """Stations are counted within the plan."""

    first_stop: Ints  # by entry; NO_STOP if it is not served
    chain_km: Floats  # by entry
    next_stop: Ints  # [station, destination]; NO_STOP after the last
    arriving: Floats  # the weight that stops at each station


@kernel
def arriving_weights(journeys: Journeys, legs: Legs, start: Ints, sites: Ints) -> Floats:
    """For each station of each plan."""
    weights = np.empty(len(sites))
    for plan in range(len(start) - 1):
        arriving = itineraries(journeys, legs, sites[start[plan] : start[plan + 1]]).arriving
        for station in range(len(arriving)):
            weights[start[plan] + station] = arriving[station]
    return weights


@kernel
def itineraries(journeys: Journeys, legs: Legs, stations: Ints) -> Itineraries:
    onward_km = chains_to_destinations(journeys, legs, stations)
    n_stops, next_stop = _onward_stops(journeys, legs, stations, onward_km)
    first_stop, chain_km = np.empty(len(journeys.weight), np.int64), np.empty(len(journeys.weight))
    near, near_km = np.empty(len(stations) + 1, np.int64), np.empty(len(stations) + 1)
    best_km, fewest = np.empty(onward_km.shape[1]), np.empty(onward_km.shape[1], np.int64)
    setting_out = np.zeros((len(stations) + 1, onward_km.shape[1]))  # the last row is NO_STOP's
    n_near = 0
    for run in range(len(journeys.origin)):
        if run == 0 or journeys.origin[run] != journeys.origin[run - 1]:
            n_near = first_stops(journeys, legs, stations, run, near, near_km)
            _sort_farthest_first(near, near_km, n_near, legs.node, stations)
        fill_best(journeys, run, onward_km, near, near_km, n_near, best_km)
        first, first_end = (
            np.uint64(journeys.start[run]),
            np.uint64(journeys.first_destination[run]),
        )
        length = np.uint64(journeys.start[run + 1]) - first
        for step in range(length):
            longest_km = journeys.stretch * journeys.shortest_km[first + step] + TOLERANCE_KM
            fewest[step] = _ENDLESS if best_km[step] <= longest_km else 0
            first_stop[first + step], chain_km[first + step] = NO_STOP, best_km[step]
        for turn in range(n_near):
            station, km = near[turn], near_km[turn] - TOLERANCE_KM
            for step in range(length):
                count = n_stops[station, first_end + step]
                is_shortest = km + onward_km[station, first_end + step] <= best_km[step]
                is_better = is_shortest & (count < fewest[step])
                fewest[step] = count if is_better else fewest[step]
                first_stop[first + step] = station if is_better else first_stop[first + step]
        for step in range(length):
            setting_out[first_stop[first + step], first_end + step] += journeys.weight[first + step]
    arriving = np.zeros(len(stations))
    for station in range(len(stations)):
        for end in range(onward_km.shape[1]):
            stop, weight = station, setting_out[station, end]
            while weight and stop != NO_STOP:
                arriving[stop] += weight
                stop = next_stop[stop, end]
    return Itineraries(first_stop, chain_km, next_stop, arriving)


@helper
def _onward_stops(
    journeys: Journeys, legs: Legs, stations: Ints, onward_km: Floats
) -> tuple[Ints, Ints]:
    """From each station to each destination: the stops, itself included, and the next of them."""
    count, n_ends = len(stations), np.uint64(onward_km.shape[1])
    n_stops, next_stop = np.full(onward_km.shape, _ENDLESS), np.full(onward_km.shape, NO_STOP)
    ahead, ahead_km = np.empty((count, count), np.int64), np.empty((count, count))
    n_ahead, n_open = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for station in range(count):
        for end in range(n_ends):
            km = legs.to_destination_km[stations[station], end]
            is_last = km <= journeys.battery.last_km  # no chain is shorter than the direct way
            n_stops[station, end] = 1 if is_last else _ENDLESS
            n_open[station] += (onward_km[station, end] < np.inf) - is_last
        for other in range(count):
            km = legs.between_km[stations[station], stations[other]]
            ahead[station, n_ahead[station]], ahead_km[station, n_ahead[station]] = other, km
            n_ahead[station] += other != station and km <= journeys.battery.range_km
        _sort_farthest_first(
            ahead[station], ahead_km[station], n_ahead[station], legs.node, stations
        )
    chosen, most_stops = np.empty(onward_km.shape[1], np.int64), np.full(count, 1)
    for n_after in range(1, count):  # settle the chains of two stops, then of three, ...
        for station in range(count):
            if not n_open[station]:
                continue
            for end in range(n_ends):
                chosen[end] = NO_STOP
            for turn in range(n_ahead[station] - 1, -1, -1):  # the farthest writes last
                other, km = ahead[station, turn], ahead_km[station, turn] - TOLERANCE_KM
                if most_stops[other] < n_after:
                    continue
                for end in range(n_ends):
                    is_shortest = km + onward_km[other, end] <= onward_km[station, end]
                    fits = is_shortest & (n_stops[other, end] == n_after)
                    chosen[end] = other if fits else chosen[end]
            n_settled = 0
            for end in range(n_ends):
                is_settled = (chosen[end] != NO_STOP) & (n_stops[station, end] == _ENDLESS)
                n_stops[station, end] = n_after + 1 if is_settled else n_stops[station, end]
                next_stop[station, end] = chosen[end] if is_settled else next_stop[station, end]
                n_settled += is_settled
            n_open[station] -= n_settled
            if n_settled:
                most_stops[station] = n_after + 1
    return n_stops, next_stop


@helper
def _sort_farthest_first(listed: Ints, km: Floats, count: int, node: Ints, stations: Ints) -> None:
    for turn in range(1, count):
        station, its_km, place = listed[turn], km[turn], turn
        while place and its_km >= km[place - 1] - TOLERANCE_KM:
            is_tied = its_km <= km[place - 1] + TOLERANCE_KM
            if is_tied and node[stations[station]] > node[stations[listed[place - 1]]]:
                break
            listed[place], km[place] = listed[place - 1], km[place - 1]
            place -= 1
        listed[place], km[place] = station, its_km
