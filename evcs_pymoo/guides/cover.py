"""All swaps of a plan, for demand that needs a station in each of its windows.

Each site that an item passes gets a mask of the windows that hold it. The item is covered when the
masks of its open sites add up to all windows, so a few bit operations price every swap.
"""

import copy
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Floats, Ints, kernel
from evcs_pymoo.guides.base import Guide, sample_by_weight
from evcs_pymoo.measures.capture.cover import Cover

_SAMPLED_ITEMS = 3000
_MOST_WINDOWS = 63  # of more, evenly spaced ones stand for all


class Masks(NamedTuple):
    """Item i has the entries start[i] to start[i + 1], one for each of its sites."""

    start: Ints
    site: Ints
    windows: Ints
    all_windows: Ints  # by item; 0 if it cannot be covered or needs nothing


class CoverGuide(Guide):
    """The figure is `base` plus `per_share` times the covered share."""

    def __init__(
        self, figure: str, cover: Cover, n_sites: int, base: float = 0.0, per_share: float = 1.0
    ) -> None:
        self.figures, self._n_sites = (figure,), n_sites
        self._masks = Masks(*_masks(cover, n_sites))
        weights = per_share * cover.weight / cover.weight.sum()
        self._base = base + weights[np.diff(cover.first_window) == 0].sum()
        can_change = self._masks.all_windows > 0
        self._keep(can_change, weights[can_change])

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        row_of = np.full(self._n_sites, -1)
        row_of[stations] = np.arange(len(stations))
        table = _table(self._masks, self._weights, row_of, len(stations), len(entering) > 0)
        return {self.figures[0]: self._base + table[leaving][:, np.append(entering, -1)]}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        per_entry_us = 0.008 if n_entering else 0.004
        return per_entry_us * len(self._masks.site) + 0.005 * n_stations * self._n_sites

    def for_thread(self, rng: Generator | None) -> Self:
        if rng is None or len(self._weights) < 1.5 * _SAMPLED_ITEMS:
            return self
        sampled, sign = copy.copy(self), np.sign(self._weights[0])
        kept, weights = sample_by_weight(sign * self._weights, _SAMPLED_ITEMS, rng)
        sampled._keep(kept, sign * weights)
        return sampled

    def _keep(self, kept: np.ndarray, weights: Floats) -> None:
        start, site, windows, all_windows = self._masks
        entries = np.repeat(kept, np.diff(start))
        start = np.r_[0, np.cumsum(np.diff(start)[kept])]
        self._masks = Masks(start, site[entries], windows[entries], all_windows[kept])
        self._weights = weights


@kernel
def _masks(cover: Cover, n_sites: int) -> tuple[Ints, Ints, Ints, Ints]:
    first_window, window_start, window_end, sites, weight = cover
    start, all_windows = np.zeros(len(weight) + 1, np.int64), np.zeros(len(weight), np.int64)
    site, windows = np.empty(len(sites), np.int32), np.zeros(len(sites), np.int64)
    entry_of, n_entries = np.full(n_sites, -1), 0
    for item in range(len(weight)):
        n_windows = first_window[item + 1] - first_window[item]
        n_bits = min(n_windows, _MOST_WINDOWS)
        is_possible = True
        for bit in range(n_bits):
            window = first_window[item] + bit * n_windows // n_bits
            is_possible &= window_end[window] > window_start[window]
            all_windows[item] |= 1 << bit
            for passed in sites[window_start[window] : window_end[window]]:
                if entry_of[passed] < start[item]:
                    entry_of[passed], site[n_entries] = n_entries, passed
                    n_entries += 1
                windows[entry_of[passed]] |= 1 << bit
        all_windows[item] *= is_possible
        start[item + 1] = n_entries
    return start, site[:n_entries], windows[:n_entries], all_windows


@kernel
def _table(masks: Masks, weights: Floats, row_of: Ints, n_stations: int, adds: bool) -> Floats:
    """The covered weight as [station that leaves, site that enters]; the last of each is none."""
    start, site, windows, all_windows = masks
    table = np.zeros((n_stations + 1, len(row_of) + 1))
    gain, loss, covered = table[n_stations], np.zeros(n_stations + 1), 0.0
    open_entries = np.empty(n_stations + 1, np.int64)
    for item, weight in enumerate(weights):
        first, last = np.uint64(start[item]), np.uint64(start[item + 1])
        n_open = once = twice = 0
        for entry in range(first, last):
            open_entries[n_open] = entry
            n_open += row_of[np.uint32(site[entry])] >= 0
        for entry in open_entries[:n_open]:
            twice |= once & windows[entry]
            once |= windows[entry]
        empty = all_windows[item] & ~once
        can_gain = False
        if not empty:
            covered += weight
        elif adds:
            for entry in range(first, last):
                if not empty & ~windows[entry]:
                    gain[np.uint32(site[entry])] += weight
                    can_gain = True
        if empty and not can_gain:
            continue
        for held in open_entries[:n_open]:
            alone = windows[held] & ~twice
            if not alone:
                continue
            row = row_of[site[held]]
            if not empty:
                loss[row] += weight
            if not adds:
                continue
            # A site saves a covered item if it fills the windows that the station leaves empty.
            # It gains an uncovered one only if it fills those too.
            for entry in range(first, last):
                fills = not alone & ~windows[entry]
                if not empty:
                    table[row, np.uint32(site[entry])] += weight * fills
                elif not (fills or empty & ~windows[entry]):
                    table[row, np.uint32(site[entry])] -= weight
    for row in range(n_stations):
        for column in range(len(gain)):
            table[row, column] += covered - loss[row] + gain[column]
    for column in range(len(gain)):
        gain[column] += covered
    return table
