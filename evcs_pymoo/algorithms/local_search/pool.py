"""The plans whose neighbours a local search explores, and whose turn it is."""

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.local_search.moves import Stations
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.pareto import best_first, dominated_by, normalise, ranks

_MOST_ON_FRONT = 1000
_RUNNERS_UP = 200
_NEAR_MISSES = 30
_DRAWN_FOR_A_NEIGHBOUR = 12
_PATIENCE = 10  # tries that a fresh plan is taken to have had, so that rank matters from the start


class Pool:
    """The front, its runners-up, and infeasible plans that would be on it.

    A plan's turn comes when (tries + a constant) × a factor that grows with its rank is lowest.
    So the best get the most tries, but yield to others as their neighbourhoods run dry.
    """

    def __init__(self, plans: Stations, F: Floats, violations: Floats) -> None:
        self.plans, self.F, self.violations = plans, F, violations
        self.tries = np.zeros(len(F))
        self._prune()

    def add(self, plans: Stations, F: Floats, violations: Floats) -> None:
        self.plans, self.F = Stations.joined([self.plans, plans]), np.vstack([self.F, F])
        self.violations = np.concatenate([self.violations, violations])
        self.tries = np.concatenate([self.tries, np.zeros(len(F))])
        self._prune()

    def _prune(self) -> None:
        feasible, misses = np.flatnonzero(self.violations == 0), np.flatnonzero(self.violations)
        layer = ranks(self.F[feasible])
        front = feasible[layer == 0]
        if len(front) > _MOST_ON_FRONT:
            front = front[best_first(self.F[front], self.violations[front])[:_MOST_ON_FRONT]]
        behind = np.argsort(layer, kind="stable")[np.count_nonzero(layer == 0) :][:_RUNNERS_UP]
        misses = misses[~dominated_by(self.F[misses], self.F[front])]
        misses = misses[np.argsort(self.violations[misses], kind="stable")]
        misses = misses[: _NEAR_MISSES if len(front) else _RUNNERS_UP]
        miss_layer = ranks(np.column_stack([self.F, self.violations])[misses]) + 1
        keep = np.concatenate([front, feasible[behind], misses])
        self.n_front = len(front)
        self.layer = np.concatenate([np.zeros(len(front)), layer[behind], miss_layer])
        if not len(front):
            self.layer = np.arange(len(keep), dtype=float)
        self.plans, self.F = self.plans.take(keep), self.F[keep]
        self.violations, self.tries = self.violations[keep], self.tries[keep]
        leaders = self.F[: self.n_front or len(keep)]
        best, worst = leaders.min(axis=0), leaders.max(axis=0)
        self.bounds = best, np.where(worst > best, worst, self.F.max(axis=0))

    def would_gain(self, F: Floats, violations: Floats) -> Bools:
        """Which plans would join the front or, while none is feasible, come nearest."""
        # The nudge makes a tie with the front count as no gain.
        is_beaten = dominated_by(np.nextafter(F, np.inf), self.F[: self.n_front])
        return ~is_beaten & (violations <= self.violations.min())

    def donors(self, count: int, rng: Generator) -> Stations:
        """Plans to borrow from: half of them from the front."""
        among = np.where(rng.random(count) < 0.5, max(self.n_front, 1), len(self.F))
        return self.plans.take(rng.integers(0, among))

    def neighbours(self, rows: Ints, rng: Generator) -> Ints:
        """For each row, the nearest in objectives of a few random plans: one that suits it."""
        F = normalise(self.F, self.bounds)
        drawn = rng.integers(0, max(self.n_front, 1), (len(rows), _DRAWN_FOR_A_NEIGHBOUR))
        apart = np.abs(F[drawn] - F[rows, None]).sum(axis=2)
        return drawn[np.arange(len(rows)), np.where(apart > 0, apart, np.inf).argmin(axis=1)]

    def turns(self, count: int, direction: Floats | None, rng: Generator) -> Ints:
        """The plans to try next, ranked by Pareto layer or by how far they get in a direction."""
        if not count:
            return np.empty(0, np.int64)
        rank = self.layer
        if direction is not None and self.n_front:
            shortfall = normalise(self.F, self.bounds) * direction
            score = shortfall.max(axis=1) + 0.01 * shortfall.sum(axis=1)
            rank = np.argsort(np.lexsort((score, self.violations > 0)))
        factor = (1.0 + rank) ** 2
        first = np.argsort((self.tries + _PATIENCE + rng.random(len(rank))) * factor)[:count]
        queue = (self.tries[first, None] + _PATIENCE + np.arange(count)) * factor[first, None]
        turns = first[np.sort(np.argpartition(queue, count - 1, axis=None)[:count]) // count]
        self.tries += np.bincount(turns, minlength=len(self.tries))
        return turns
