"""Simulated annealing on the two nearest stations: offer a site, and make its best move."""

from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, lean_helper, lean_kernel
from evcs_pymoo.guides.nearest.state import WORK, Field, State, add, drop, price

_NONE: Any = np.int64(-1)  # a plain −1 would compile each helper once more
OVERWHELMING = 1e6  # the weight of a violation against an objective of about 1


class Merit(NamedTuple):
    """Row 0 is the objective and the others are limits. A row is a sum over the open sites, a
    constant, and figures times coefficients. A figure is the largest of its channels."""

    first_channel: Ints
    coefficient: Floats  # [row, figure]
    by_site: Floats  # [site, row]; the last site is none
    constant: Floats
    violation_weight: float
    fewest: int
    most: int
    is_plain: bool  # whether the best swap is simply the one that lowers channel 0 the most


@lean_helper
def _merit(merit: Merit, state: State, sums: Floats, enters: int, slot: int) -> float:
    """After the priced site enters and the station in a slot leaves; −1 for neither."""
    value, leaves = 0.0, state.site_in[slot] if slot >= 0 else -1
    for row in range(len(sums)):
        amount = sums[row] + merit.by_site[enters, row] - merit.by_site[leaves, row]
        for figure in range(merit.coefficient.shape[1]):
            if merit.coefficient[row, figure]:
                largest = -np.inf
                for channel in range(merit.first_channel[figure], merit.first_channel[figure + 1]):
                    change = state.loss[channel, slot]
                    if enters >= 0:
                        change = state.change[channel, slot] + state.gain[channel]
                    largest = max(largest, state.total[channel] + change)
                amount += merit.coefficient[row, figure] * largest
        if not row:
            value = amount
        elif amount > 1e-9:
            value += merit.violation_weight * amount
    return value


@lean_helper
def _best_move(
    merit: Merit, state: State, sums: Floats, site: int, count: int
) -> tuple[float, int, int]:
    """Of swapping the priced site in, adding it, and dropping a station: the merit, the site that
    enters and the slot that empties."""
    site_in, none = state.site_in, _NONE
    best, enters, emptied = np.inf, none, none
    first, last = none, len(site_in)
    if merit.is_plain:
        least = np.inf
        for slot in range(len(site_in)):
            if state.change[0, slot] < least and site_in[slot] >= 0:
                first, last, least = slot, slot + 1, state.change[0, slot]
    for slot in range(first, last):
        if slot >= 0 and site_in[slot] < 0:
            continue
        for entering in (site, none):
            after = count + (entering >= 0) - (slot >= 0)
            is_move = entering >= 0 or slot >= 0
            if is_move and merit.fewest <= after <= merit.most:
                tried = _merit(merit, state, sums, entering, slot)
                if tried < best:
                    best, enters, emptied = tried, entering, slot
    return best, enters, emptied


@lean_kernel
def anneal(
    field: Field,
    state: State,
    merit: Merit,
    offered: Ints,
    nearby: Ints,
    near_share: float,
    draws: Floats,
    temperature: float,
    most_work: int,
    sums: Floats,
    best: Ints,
    best_value: float,
) -> tuple[float, int]:
    """Offer the sites in turn, and between them sites a few hops from a station, until the draws
    or the work run out. Returns the best merit, whose plan is in `best`, and the turns taken."""
    site_in, n_slots, count, none = state.site_in, len(state.site_in), 0, _NONE
    for row in range(len(sums)):
        sums[row] = merit.constant[row]
    for site in site_in:
        count += site >= 0
        for row in range(len(sums)):
            sums[row] += merit.by_site[site, row]
    value, n_turns = _merit(merit, state, sums, none, none), 0
    for draw in range(len(draws)):
        if value < best_value - 1e-12 * abs(value) and count >= merit.fewest:
            best_value = value
            for slot in range(n_slots):
                best[slot] = site_in[slot]
        if state.counters[WORK] >= most_work or n_turns == len(offered):
            break
        site = site_in[int(draws[draw, 0] * n_slots)]
        if site >= 0 and draws[draw, 1] < near_share:
            digits = draws[draw, 2]
            for _ in range(1 + int(3 * (draws[draw, 1] / near_share) ** 2)):
                digits = digits % 1 * nearby.shape[1]
                site = nearby[site, int(digits)]
        else:
            site, n_turns = offered[n_turns], n_turns + 1
        state.counters[WORK] += 100 + n_slots * (
            2 if merit.is_plain else 10 * merit.coefficient.size
        )
        if state.slot_of[site] >= 0 and count == len(state.slot_of):
            site = none  # every site is open, so only a drop is left
        elif state.slot_of[site] >= 0:
            continue
        else:
            price(field, state, site)
        moved, enters, slot = _best_move(merit, state, sums, site, count)
        if not moved < value - temperature * np.log(draws[draw, 3]) - 1e-12 * abs(value):
            continue
        for row in range(len(sums)):
            sums[row] += (
                merit.by_site[enters, row] - (slot >= 0) * merit.by_site[site_in[slot], row]
            )
        if slot >= 0:
            drop(field, state, slot)
        if enters >= 0:
            add(field, state, enters)
        value, count = moved, count + (enters >= 0) - (slot >= 0)
    return best_value, n_turns
