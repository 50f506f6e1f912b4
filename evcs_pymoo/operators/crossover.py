"""Crossovers whose children have as many stations as their parents."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.domain import KnownSites, OnPlans
from evcs_pymoo.operators.space import choose, choose_one


class EqualTailCrossover(OnPlans, Crossover):
    """Swaps the tails at a cut behind which both parents have equally many stations (Guo et al.).

    Parents with no such cut pass through unchanged.
    """

    def __init__(self, *, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=checks.share("prob", prob))

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        first, second = X
        in_first, in_second = np.greater(X, _no_station(problem, self.sites))
        surplus = in_first.astype(int) - in_second
        is_cut = np.cumsum(surplus[:, ::-1], axis=1)[:, ::-1] == 0
        is_cut[:, :2] = False  # the paper cuts behind the second site at the earliest
        cut = choose_one(is_cut, random_state)[:, None]
        in_tail = (cut >= 0) & (np.arange(X.shape[2]) >= cut)
        return np.stack([np.where(in_tail, second, first), np.where(in_tail, first, second)])


class SetCrossover(OnPlans, Crossover):
    """Keeps the sites that the parents share, and deals out the others at random.

    A station takes its size along; at a shared site each child gets one parent's size.
    """

    def __init__(self, *, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=checks.share("prob", prob))

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        return set_crossover(X[0], X[1], random_state, _no_station(problem, self.sites))


def _no_station(problem: Any, sites: KnownSites | None) -> Ints | int:
    """Each variable's lowest value. Crossing needs no bounds, so a problem may lack them."""
    if sites is not None or getattr(problem, "xl", None) is None:
        return 0
    lowest: Ints = np.ceil(problem.xl).astype(np.int64)
    return lowest


def set_crossover(first: Ints, second: Ints, rng: Generator, no_station: Ints | int = 0) -> Ints:
    in_first, in_second = first > no_station, second > no_station
    unshared, shared = in_first ^ in_second, in_first & in_second
    to_first = choose(unshared, np.count_nonzero(unshared & in_first, axis=1), rng)
    swapped = unshared & (to_first != in_first)
    swapped[shared] = rng.random(np.count_nonzero(shared)) < 0.5
    return np.stack([np.where(swapped, second, first), np.where(swapped, first, second)])
