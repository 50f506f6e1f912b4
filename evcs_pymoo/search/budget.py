"""What a search may spend, and the count of what it has spent."""

import time
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Ints
from evcs_pymoo.memo import plan_key

# Under a budget in distinct plans repeats are free, so these two end a run that only repeats.
_MOST_EVALUATIONS_PER_PLAN = 50
_MOST_REPEATS_IN_A_ROW = 2000

_LEAST_TRIED = 5000  # before a run may be called idle


class Stop(Exception):
    """Unwinds the algorithm from inside its call for scores. Its text is the reason."""


class Stalled(Stop):
    """The algorithm only repeats itself. Started afresh, it may find more."""


class Budget(NamedTuple):
    """None is no limit. With `stops_when_idle`, three quarters of a run without gain end it."""

    evaluations: int | None = None
    distinct_plans: int | None = None
    seconds: float | None = None
    stops_when_idle: bool = False


class Meter:
    """Counts against a budget. Telling plans apart takes time, so it is done only on request.

    Attributes:
        readings: After each batch, if plans are told apart: evaluations, distinct plans, seconds.
    """

    def __init__(self, budget: Budget, *, counts_distinct: bool) -> None:
        self.budget = budget
        self.n_evaluations = self.n_distinct = 0
        self.readings: list[tuple[int, int, float]] = []
        self._counts_distinct = counts_distinct or budget.distinct_plans is not None
        self._seen: set[int] = set()  # hashes, since a large plan's key takes kilobytes
        self._last_gain = self._last_new = 0
        self._started = time.perf_counter()

    @property
    def seconds_left(self) -> float:
        return (self.budget.seconds or np.inf) - (time.perf_counter() - self._started)

    @property
    def only_repeats(self) -> bool:
        return self.n_evaluations - self._last_new >= _MOST_REPEATS_IN_A_ROW

    def affordable(self, X: Ints) -> Ints:
        """The first plans of a batch, as many as the counts allow. Raises `Stop` if none."""
        most = self.budget.evaluations
        if most is not None:
            if self.n_evaluations >= most:
                raise Stop("evaluations")
            X = X[: most - self.n_evaluations]
        is_idle = self.n_evaluations > max(4 * self._last_gain, _LEAST_TRIED)
        if self.budget.stops_when_idle and is_idle:
            raise Stop("finished")
        if self.budget.distinct_plans is not None:
            X = self._up_to_distinct(X, self.budget.distinct_plans)
        return X

    def spend(self, X: Ints, *, has_gained: bool, are_all_new: bool = False) -> None:
        self.n_evaluations += len(X)
        if has_gained:
            self._last_gain = self.n_evaluations
        if not self._counts_distinct:
            return
        if not are_all_new:
            self._seen.update(hash(plan_key(x)) for x in X)
        n_distinct = self.n_evaluations if are_all_new else len(self._seen)
        if n_distinct > self.n_distinct:
            self.n_distinct, self._last_new = n_distinct, self.n_evaluations
        self.readings.append((self.n_evaluations, n_distinct, time.perf_counter() - self._started))

    def _up_to_distinct(self, X: Ints, most: int) -> Ints:
        if self.n_distinct >= most:
            raise Stop("evaluations")
        enough = max(_MOST_EVALUATIONS_PER_PLAN * most, _MOST_REPEATS_IN_A_ROW)
        if self.n_evaluations >= enough:
            raise Stop("repeats")
        if self.only_repeats:
            self._last_new = self.n_evaluations  # a new start gets as long again
            raise Stalled("repeats")
        new: set[int] = set()
        for row, x in enumerate(X):
            if (key := hash(plan_key(x))) not in self._seen:
                new.add(key)
            if self.n_distinct + len(new) == most:
                return X[: row + 1]
        return X
