"""Iterated local search on one objective, to find one end of the front."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.local_search.moves import Stations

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
        self._failures = self._idle_climbs = 0
        self._barred: set[int] = set()
        self._peaks: dict[Score, Stations] = {}

    @property
    def is_stuck(self) -> bool:
        patience = _FAILURES_PER_STATION * self.plan.sites.shape[1]
        return self._failures >= patience * (
            _PATIENCE_AT_THE_BEST if self.score == self._best else 1
        )

    @property
    def promise(self) -> float:
        """It falls with each climb that finds nothing better."""
        return 1 / (1 + self._idle_climbs / 2)

    def consider(self, plans: Stations, row: int, score: Score) -> None:
        """Look at one of its own neighbours."""
        self._failures += 1
        if score < self.score and (
            score < self._best or self._barred.isdisjoint(_sites(plans, row))
        ):
            self.plan, self.score, self._failures = plans.take([row]), score, 0
        if score < self._best:
            self._best, self._idle_climbs = score, 0

    def hear_of(self, plans: Stations, row: int, score: Score) -> None:
        """Go to a plan that others found, if it is the best yet."""
        if score < self._best:
            self.consider(plans, row, score)

    def jump(self, kick: Callable[[Stations], Stations], rng: Generator) -> None:
        """Note this peak, and start a climb from a kicked one: most often the best.

        On every other climb the sites that the kick closed stay closed, or the way would lead
        straight back to the same peak.
        """
        self._peaks[self.score] = self.plan
        self._peaks = {score: self._peaks[score] for score in sorted(self._peaks)[:_MOST_PEAKS]}
        peak = self.peaks().take([int(len(self._peaks) * rng.random() ** 3)])
        self.plan, self.score, self._failures = kick(peak), UNSCORED, 0
        self._barred = set() if self._barred else _sites(peak, 0) - _sites(self.plan, 0)
        self._idle_climbs += 1

    def peaks(self) -> Stations:
        return Stations.joined(list(self._peaks.values()) or [self.plan])


def _sites(plans: Stations, row: int) -> set[int]:
    return set(plans.sites[row, plans.options[row] > 0].tolist())
