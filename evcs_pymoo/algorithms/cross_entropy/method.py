"""The cross-entropy method."""

import math
from typing import Any, Self

import numpy as np
from pymoo.core.termination import Termination

from evcs_pymoo import checks
from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.algorithms.cross_entropy.mixture import Mixture
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.operators.tables import draw_from_table
from evcs_pymoo.pareto import best_first

_AS_IN_PAPERS: dict[str, dict[str, Any]] = {
    "wang2013": {"n_samples": 35, "smoothing": 1, "initial": 0.04, "max_iterations": 1000},
    "li2023": {"n_samples": 100, "smoothing": 1, "max_iterations": 100, "stop": "stall"},
    "tran2020": {"n_samples": 2000, "elite": 0.05, "smoothing": 0.7, "stop": "spread"},
    "tran2021": {"n_samples": 1000, "elite": 0.01, "smoothing": 0.7, "stop": "spread"},
}
_TOLERANCES = {"table": 1e-4, "stall": 1e-5, "spread": 0.0, "idle": 0.0, "iterations": 0.0}
_RULES_FOR_ONE_TABLE = ("table", "stall", "spread")
_MIXTURE_SAMPLES = 100
_FEWEST_IDLE_ITERATIONS = 50


class CrossEntropy(PlanAlgorithm):
    """Samples plans from site × option tables of probabilities, and refits them to the best.

    Elites are the feasible plans first, then the least infeasible. With several objectives they
    are ranked by Pareto layer and crowding, together with the best plans so far. It also runs on
    any bounded integer or binary problem, with a row for each variable and a column for each value.

    Args:
        n_samples: Plans per iteration. By default 100 for a mixture, and for one table from 200
            to 1,000, by its size.
        elite: The share of them that the table learns from.
        smoothing: The weight of the elites' frequencies in the new table; 1 forgets the old.
        initial: The starting chance of each size at each site. By default the expected number of
            stations is in the middle of what is allowed.
        stop: "table": no probability moved by more than `tolerance`. "stall": two iterations'
            best plans differ by less. "spread": so do the best and worst elites of the last two.
            "idle": the last three quarters of at least 50 iterations gained nothing.
            "iterations": only `max_iterations`. By default "idle" for a mixture and "table" for
            one table. A termination given to pymoo replaces all this.
        mixture: True draws from a table around each of the run's best plans, smoothed towards the
            shared one, and never repeats a plan. False draws from the one table, as the papers do.
            By default true, unless `stop` or `tolerance` waits for one table to settle.
        **options: pymoo's own, such as `callback`, and `**problem.operators()`.

    Attributes:
        probabilities: The shared table at the start and after each iteration; column 0 is "no
            station".
    """

    def __init__(
        self,
        *,
        n_samples: int | None = None,
        elite: float = 0.1,
        smoothing: float = 0.3,
        initial: float | None = None,
        max_iterations: int = 300,
        stop: str | None = None,
        tolerance: float | None = None,
        mixture: bool | None = None,
        **options: Any,
    ) -> None:
        if mixture is None:
            mixture = tolerance is None and stop not in _RULES_FOR_ONE_TABLE
        self._is_mixture = checks.flag("mixture", mixture)
        if stop is None:
            stop = "idle" if mixture and tolerance is None else "table"
        self._stop = checks.one_of("stop", stop, _TOLERANCES)
        tolerance = _TOLERANCES[stop] if tolerance is None else tolerance
        self._tolerance = checks.number("tolerance", tolerance, at_least=0)
        super().__init__(
            _Stop(checks.whole("max_iterations", max_iterations, at_least=1)), **options
        )
        self._given_n_samples = (
            0 if n_samples is None else checks.whole("n_samples", n_samples, at_least=1)
        )
        self._elite = checks.number("elite", elite, above=0, at_most=1)
        self._smoothing = checks.number("smoothing", smoothing, above=0, at_most=1)
        self._initial = initial
        self.probabilities: list[Floats] = []
        self._last_elites: list[Floats] = []
        self._mixture: Mixture | None = None

    @classmethod
    def as_in(cls, paper: str, **changes: Any) -> Self:
        """With the settings of "wang2013", "li2023", "tran2020" or "tran2021"."""
        settings = _AS_IN_PAPERS[checks.one_of("paper", paper, _AS_IN_PAPERS)] | changes
        settings.setdefault("mixture", False)
        return cls(**settings)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        space = self.domain.space
        n_entries = max(space.n_sites * space.n_options, 1)
        usual = _MIXTURE_SAMPLES if self._is_mixture else int(np.clip(3 * n_entries, 200, 1000))
        self._n_samples = self._given_n_samples or usual
        self.probabilities, self._last_elites = [self._first_table(n_entries)], []
        self._mixture = None
        if self._is_mixture and space.n_sites:
            self._mixture = Mixture(self.domain, problem.n_obj, self.random_state)

    def _first_table(self, n_entries: int) -> Floats:
        space, n_options = self.domain.space, self.domain.n_options
        chance = np.full(space.n_sites, (space.min_stations + space.max_stations) / 2 / n_entries)
        if self._initial is not None:
            chance[:] = checks.number("initial", self._initial, above=0, below=1 / space.n_options)
        elif self.domain.sites is None:
            chance = 1 / (n_options + 1)
        table = chance[:, None] * self.domain.has_option()
        table[:, 0] = 1 - chance * n_options
        return table

    def _propose(self) -> Ints:
        table = self.probabilities[-1]
        if self._mixture is None:
            return draw_from_table(self.domain, table, self._n_samples, self.random_state)
        is_given = self._initial is not None
        return self._mixture.draw(table, self._n_samples, start_from_table=is_given)

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        n_elites = math.ceil(round(self._elite * len(X), 9))
        if self._mixture is not None:
            self._mixture.refit(X, F, violations, n_elites)
        if F.shape[1] > 1 and self.best.is_feasible:
            X, F = np.vstack([self.best.X, X]), np.vstack([self.best.F, F])
            violations = np.concatenate([np.zeros(len(self.best)), violations])
        elites = best_first(F, violations)[:n_elites]
        table = self.probabilities[-1]
        entries = np.arange(len(table)) * table.shape[1] + X[elites]
        frequency = np.bincount(entries.ravel(), minlength=table.size) / n_elites
        self.probabilities.append(
            table + self._smoothing * (frequency.reshape(table.shape) - table)
        )
        self._last_elites = [*self._last_elites[-1:], np.column_stack([F, violations])[elites]]

    def has_settled(self) -> bool:
        """Whether the `stop` rule holds."""
        if self._stop == "idle":
            return bool(self.n_gen >= max(4 * self.last_gain, _FEWEST_IDLE_ITERATIONS))
        if len(self._last_elites) < 2 or self._stop == "iterations":
            return False
        before, now = self._last_elites
        if self._stop == "table":
            change = self.probabilities[-1] - self.probabilities[-2]
        elif self._stop == "stall":
            change = now.min(axis=0) - before.min(axis=0)
        else:
            change = np.ptp(np.vstack([before, now]), axis=0)
        return bool(np.abs(change).max(initial=0) <= self._tolerance)


class _Stop(Termination):
    def __init__(self, max_iterations: int) -> None:
        super().__init__()
        self._max_iterations = max_iterations

    def _update(self, algorithm: CrossEntropy) -> float:
        return 1.0 if algorithm.has_settled() else algorithm.n_gen / self._max_iterations
