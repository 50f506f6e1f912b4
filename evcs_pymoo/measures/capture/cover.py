"""Demand that counts once each of its windows of sites holds a station.

Flow capture and maximal covering both take this form. Sixty-four plans are evaluated at a time,
one per bit of a word. Weights are integers, so a plan's total is exact in any batch.
"""

from typing import NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.network.graph import Graph, distances_km, reverse


class Cover(NamedTuple):
    """Item i has the windows first_window[i] to first_window[i + 1], each a slice of `sites`."""

    first_window: Ints
    window_start: Ints
    window_end: Ints
    sites: Ints
    weight: Ints

    @property
    def effort_us(self) -> float:
        return 0.1 + 2e-5 * float((self.window_end - self.window_start).sum() + len(self.weight))


def integer_weights(weights: Floats) -> Ints:
    return np.rint(weights / weights.sum() * 2**52).astype(np.int64)


def node_cover(
    graph: Graph, weights: Floats, sites: Ints, existing: Ints, radius_km: float
) -> Cover:
    """A node is covered by any station that it can drive to within the radius."""
    radius_km += 1e-9
    nodes = np.flatnonzero(weights)
    is_open_item = distances_km(reverse(graph), existing)[nodes] > radius_km
    windows, n_entries = [], 0
    for node in nodes[is_open_item]:
        windows.append(np.flatnonzero(distances_km(graph, np.array([node]))[sites] <= radius_km))
        n_entries += len(windows[-1])
        checks.within_size_limit("sites in reach of all nodes", n_entries, "radius_km")
    edges = np.cumsum([0, *map(len, windows)])
    return Cover(
        np.cumsum(np.r_[0, is_open_item]),
        edges[:-1],
        edges[1:],
        np.concatenate([np.empty(0, int), *windows]).astype(np.int32),
        integer_weights(weights[nodes]),
    )


def covered_share(cover: Cover, is_open: Bools) -> Floats:
    return _covered_weight(cover, is_open) / cover.weight.sum()


def covered_items(cover: Cover, is_open: Bools) -> Bools:
    """Which items one plan covers."""
    opened_before = np.r_[0, np.cumsum(is_open[cover.sites])]
    is_empty = opened_before[cover.window_end] == opened_before[cover.window_start]
    return np.diff(np.r_[0, np.cumsum(is_empty)][cover.first_window]) == 0


@kernel
def _covered_weight(cover: Cover, is_open: Bools) -> Ints:
    first_window, window_start, window_end, sites, weight = cover
    covered = np.zeros(len(is_open), np.int64)
    for first in range(0, len(is_open), 64):
        n_plans = min(64, len(is_open) - first)
        plans_at = np.zeros(is_open.shape[1], np.int64)
        for plan in range(n_plans):
            for site in range(len(plans_at)):
                plans_at[site] |= np.int64(is_open[first + plan, site]) << plan
        # Tally by the value of each byte, not by bit: 8 additions an item instead of 64.
        tally = np.zeros((8, 256), np.int64)
        for item in range(len(weight)):
            served = -1
            for window in range(first_window[item], first_window[item + 1]):
                in_window = 0
                for entry in range(window_start[window], window_end[window]):
                    in_window |= plans_at[np.uint32(sites[np.uint64(entry)])]
                served &= in_window
                if not served:
                    break
            if served:
                for byte in range(8):
                    tally[byte, (served >> 8 * byte) & 255] += weight[item]
        for plan in range(n_plans):
            for value in range(256):
                covered[first + plan] += tally[plan >> 3, value] * (value >> (plan & 7) & 1)
    return covered
