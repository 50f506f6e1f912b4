"""Iterated local search on one objective, to find one end of the front."""

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.moves import Stations

Score = tuple[float, float]  # the violation, then the objective

UNSCORED = np.inf, np.inf
_MOST_PEAKS = 8
_FAILURES_PER_STATION = 20
_PATIENCE_AT_THE_BEST = 3  # times the usual


class Climber:
    """Moves to any better neighbour. When none turns up, it jumps off from a peak found before."""

    def __init__(self, plan: Stations) -> None:
        self.plan = plan
        self.score: Score = UNSCORED
        self._best: Score = UNSCORED
        self._failures = self._returns = 0
        self._peaks: dict[Score, Stations] = {}

    @property
    def is_stuck(self) -> bool:
        patience = _FAILURES_PER_STATION * self.plan.sites.shape[1]
        return self._failures >= patience * (
            _PATIENCE_AT_THE_BEST if self.score == self._best else 1
        )

    @property
    def promise(self) -> float:
        """It falls each time that a climb ends on the best peak again."""
        return 1 / (1 + self._returns)

    def consider(self, plans: Stations, row: int, score: Score) -> None:
        """Look at one of its own neighbours."""
        self._failures += 1
        if score < self.score:
            self.plan, self.score, self._failures = plans.take([row]), score, 0
        if score < self._best:
            self._best, self._returns = score, 0

    def hear_of(self, plans: Stations, row: int, score: Score) -> None:
        """Go to a plan that others found, if it is the best yet."""
        if score < self._best:
            self.consider(plans, row, score)

    def leave_peak(self, rng: Generator) -> Stations:
        """Note this peak, and return the one to jump off from: most often the best."""
        self._returns += self.score == self._best and self.score in self._peaks
        self._peaks[self.score] = self.plan
        self._peaks = {score: self._peaks[score] for score in sorted(self._peaks)[:_MOST_PEAKS]}
        self.score, self._failures = UNSCORED, 0
        return self.peaks().take([int(len(self._peaks) * rng.random() ** 3)])

    def peaks(self) -> Stations:
        return Stations.joined(list(self._peaks.values()) or [self.plan])
