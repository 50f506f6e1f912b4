"""Moves between plans, many at a time.

Here a plan is a short row of stations, not a long row of sites: `sites[plan, slot]` and
`options[plan, slot]`, with option 0 in an empty slot. So a move costs the same on any network.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evcs_pymoo.arrays import Bools, Ints
from evcs_pymoo.operators.mutation import other_options
from evcs_pymoo.operators.space import PlanSpace, choose_one

NEAR, FAR, BORROW, ADD, DROP, RESIZE, TRADE, MIX = range(8)


class Stations(NamedTuple):
    sites: Ints
    options: Ints

    @classmethod
    def of(cls, X: Ints, n_slots: int) -> "Stations":
        plans, sites = np.divmod(np.flatnonzero(X != 0), max(X.shape[1], 1))
        slots = np.arange(len(plans)) - np.searchsorted(plans, plans)
        result = cls(*np.zeros((2, len(X), n_slots), np.int64))
        result.sites[plans, slots], result.options[plans, slots] = sites, X[plans, sites]
        return result

    @classmethod
    def joined(cls, parts: Sequence["Stations"]) -> "Stations":
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def take(self, rows: Ints | list[int]) -> "Stations":
        return Stations(self.sites[rows], self.options[rows])

    def dense(self, n_sites: int) -> Ints:
        X = np.zeros((len(self.sites), n_sites), np.int64)
        plans, slots = np.nonzero(self.options)
        X[plans, self.sites[plans, slots]] = self.options[plans, slots]
        return X

    def hashes(self) -> NDArray[np.uint64]:
        """64 bits for each plan, whatever the order of its slots (the SplitMix64 mixer)."""
        code = ((self.sites << 16 | self.options) * (self.options > 0)).astype(np.uint64)
        code *= np.uint64(0x9E3779B97F4A7C15)
        code = (code ^ code >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
        code = (code ^ code >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
        return (code ^ code >> np.uint64(31)).sum(axis=1)

    def holds(self, site: Ints) -> Bools:
        return ((self.sites == site[:, None]) & (self.options > 0)).any(axis=1)


class MoveChances:
    """Each lane draws its moves mostly by what has lately paid there, but never gives one up."""

    def __init__(self, space: PlanSpace, n_lanes: int) -> None:
        self._possible = np.ones(MIX + 1, bool)
        self._possible[[ADD, DROP]] = len(space.counts) > 1
        self._possible[[RESIZE, TRADE]] = space.n_options > 1
        self._tried, self._paid = np.ones((n_lanes, MIX + 1)), np.ones((n_lanes, MIX + 1))

    def draw(self, lanes: Ints, rng: Generator) -> Ints:
        payoff = self._possible * self._paid / self._tried
        chances = 0.7 * payoff / payoff.sum(axis=1, keepdims=True)
        chances += 0.3 * self._possible / self._possible.sum()
        return (rng.random((len(lanes), 1)) < chances.cumsum(axis=1)[lanes]).argmax(axis=1)

    def note(self, lane: int, move: int, has_paid: bool) -> None:
        self._tried[lane, move] += 1
        self._paid[lane, move] += has_paid

    def fade(self) -> None:
        """Forget a little, towards a success rate of one in twenty."""
        self._tried, self._paid = 0.98 * self._tried + 0.2, 0.98 * self._paid + 0.01


def moved(
    plans: Stations,
    donors: Stations,
    site: Ints,
    move: Ints,
    space: PlanSpace,
    nearby: Ints,
    rng: Generator,
) -> Stations:
    """Each plan after its move; one that cannot make it stays as it is.

    NEAR, FAR and BORROW shift a station to a nearby site, to `site`, or to one of the donor's.
    TRADE grows one station as another shrinks. MIX borrows several stations.
    """
    plans = Stations(plans.sites.copy(), plans.options.copy())
    sites, options = plans
    rows, counts = np.arange(len(move)), np.count_nonzero(options, axis=1)
    slot, other_slot = choose_one(options > 0, rng), choose_one(options > 0, rng)
    given = choose_one(donors.options > 0, rng)

    closeness = (rng.random(len(rows)) ** 2 * nearby.shape[1]).astype(int)
    site = np.where(move == NEAR, nearby[sites[rows, slot], closeness], site)
    borrows = (move == BORROW) | (move == ADD) & (rng.random(len(rows)) < 0.5)
    site = np.where(borrows & (given >= 0), donors.sites[rows, given], site)
    is_free = ~plans.holds(site)
    shifts = rows[(move <= BORROW) & is_free & (counts > 0)]
    sites[shifts, slot[shifts]] = site[shifts]

    adds = rows[(move == ADD) & is_free & (counts < space.max_stations)]
    empty_slot = options[adds].argmin(axis=1)
    sites[adds, empty_slot] = site[adds]
    donated = donors.options[adds, given[adds]]
    options[adds, empty_slot] = np.where(donated > 0, donated, space.random_options(len(adds), rng))

    drops = rows[(move == DROP) & (counts > space.min_stations)]
    options[drops, slot[drops]] = 0

    resizes = rows[(move == RESIZE) & (counts > 0)]
    at = resizes, slot[resizes]
    options[at] = other_options(options[at], space.n_options, rng)

    trades = rows[(move == TRADE) & (slot != other_slot)]
    first, second = (trades, slot[trades]), (trades, other_slot[trades])
    total = options[first] + options[second]
    lowest, highest = np.maximum(total - space.n_options, 1), np.minimum(total - 1, space.n_options)
    options[first] = rng.integers(lowest, highest + 1)
    options[second] = total - options[first]

    mixes = rows[move == MIX]
    if len(mixes):
        sites[mixes], options[mixes] = _mixed(plans.take(mixes), donors.take(mixes), rng)
    return plans


def _mixed(plans: Stations, donors: Stations, rng: Generator) -> Stations:
    """Swap some of the stations that the donor lacks for some that only the donor has."""
    row_codes = np.arange(len(plans.sites))[:, None] << 32
    ours, theirs = (np.where(p.options > 0, row_codes | p.sites, -1) for p in (plans, donors))
    own, offered = (ours >= 0) & ~np.isin(ours, theirs), (theirs >= 0) & ~np.isin(theirs, ours)
    n_swaps = np.ceil(rng.random(len(own)) * np.minimum(own.sum(axis=1), offered.sum(axis=1)))
    out, into = (np.argsort(rng.random(mask.shape) - mask, axis=1) for mask in (own, offered))
    rows, nth = np.nonzero(np.arange(own.shape[1]) < n_swaps[:, None])
    for values, donated in zip(plans, donors, strict=True):
        values[rows, out[rows, nth]] = donated[rows, into[rows, nth]]
    return plans
