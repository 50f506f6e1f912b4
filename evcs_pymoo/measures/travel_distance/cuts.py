"""Linear lower bounds on uncovered demand and on mean distance, for Benders' method.

For a point x, whole or fractional, each function returns one cut per group of demand:
the group's value under any plan y is at least constant − slopes·y. At a whole x it is exact.
"""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, kernel
from evcs_pymoo.measures.capture.cover import Cover
from evcs_pymoo.measures.travel_distance.links import Links, link_mean_km


@kernel
def uncovered_share_cuts(cover: Cover, x: Floats, n_groups: int) -> tuple[Floats, Floats]:
    """An item is lost unless its emptiest window holds a station."""
    first_window, window_start, window_end, sites, weight = cover
    constants, slopes = np.zeros(n_groups), np.zeros((n_groups, len(x)))
    counted_in = np.full(len(x), -1)  # a round trip passes most sites twice
    share, visit = weight / weight.sum(), 0
    for item in range(len(weight)):
        emptiest, least = -1, 1 - 1e-9
        for window in range(first_window[item], first_window[item + 1]):
            held, visit = 0.0, visit + 1
            for entry in range(window_start[window], window_end[window]):
                if counted_in[sites[entry]] != visit:
                    held, counted_in[sites[entry]] = held + x[sites[entry]], visit
            if held < least:
                emptiest, least = window, held
        if emptiest >= 0:
            group, visit = item * n_groups // len(weight), visit + 1
            constants[group] += share[item]
            for entry in range(window_start[emptiest], window_end[emptiest]):
                if counted_in[sites[entry]] != visit:
                    slopes[group, sites[entry]] += share[item]
                    counted_in[sites[entry]] = visit
    return constants, slopes


@kernel
def mean_distance_cuts(
    links: Links, table_km: Floats, order: Ints, existing_km: Floats, x: Floats, n_groups: int
) -> tuple[Floats, Floats]:
    """Suppose each node has a station at the radius within which x adds up to one. A real station
    saves at most what it would save alone. `order` sorts each node's sites by distance."""
    radius_km = existing_km.copy()
    for node in range(len(radius_km)):
        held = 0.0
        for site in order[node]:
            held += x[site]
            if held >= 1 - 1e-9:
                radius_km[node] = min(radius_km[node], table_km[node, site])
                break
    constants, slopes = np.zeros(n_groups), np.zeros((n_groups, len(x)))
    for link, share in enumerate(links.share):
        tail, head, group = links.tail[link], links.head[link], link * n_groups // len(links.share)
        length, can_turn = links.length_km[link], links.can_turn[link]
        mean_km = link_mean_km(length, can_turn, radius_km[tail], radius_km[head])
        constants[group] += share * mean_km
        for site in range(len(x)):
            behind = min(radius_km[tail], table_km[tail, site])
            ahead = min(radius_km[head], table_km[head, site])
            slopes[group, site] += share * (mean_km - link_mean_km(length, can_turn, behind, ahead))
    return constants, slopes
