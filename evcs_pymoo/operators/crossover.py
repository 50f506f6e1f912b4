"""Crossovers whose children have as many stations as their parents."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.space import choose, choose_one


class EqualTailCrossover(Crossover):
    """Swaps the tails at a cut behind which both parents have equally many stations (Guo et al.).

    Parents with no such cut pass through unchanged.
    """

    def __init__(self, *, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=checks.share("prob", prob))

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        first, second = X
        surplus = (first > 0).astype(int) - (second > 0)
        is_cut = np.cumsum(surplus[:, ::-1], axis=1)[:, ::-1] == 0
        is_cut[:, :2] = False  # the paper cuts behind the second site at the earliest
        cut = choose_one(is_cut, random_state)[:, None]
        in_tail = (cut >= 0) & (np.arange(X.shape[2]) >= cut)
        return np.stack([np.where(in_tail, second, first), np.where(in_tail, first, second)])


class SetCrossover(Crossover):
    """Keeps the sites that the parents share, and deals out the others at random.

    A station takes its size along; at a shared site each child gets one parent's size.
    """

    def __init__(self, *, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=checks.share("prob", prob))

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        return set_crossover(X[0], X[1], random_state)


def set_crossover(first: Ints, second: Ints, rng: Generator) -> Ints:
    in_first, in_second = first > 0, second > 0
    unshared, shared = in_first ^ in_second, in_first & in_second
    to_first = choose(unshared, np.count_nonzero(unshared & in_first, axis=1), rng)
    swapped = unshared & (to_first != in_first)
    swapped[shared] = rng.random(np.count_nonzero(shared)) < 0.5
    return np.stack([np.where(swapped, second, first), np.where(swapped, first, second)])
