"""One search: its arguments checked, its method picked, and the run itself."""

import os
import time
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import checked_bounds, checked_weights, payoff_bounds
from evcs_pymoo.problems import Penalty, SitingProblem
from evcs_pymoo.search.checkpoint import Checkpoint
from evcs_pymoo.search.driver import AlgorithmDriver
from evcs_pymoo.search.evaluator import Evaluator, Progress, Stop
from evcs_pymoo.search.method import default_evaluations, method_for
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.workers import workers_with


class Search:
    """The arguments are `solve`'s."""

    def __init__(
        self,
        problem: SitingProblem,
        algorithm: str | Algorithm = "auto",
        seed: int = 1,
        max_evaluations: int | None = None,
        weights: Any = None,
        bounds: Any = None,
        time_limit_s: float | None = None,
    ) -> None:
        space_of(problem)
        if isinstance(problem, Penalty):
            raise InputError("solve handles constraints itself; give it the problem, not a Penalty")
        if not isinstance(algorithm, Algorithm):
            checks.one_of("algorithm", algorithm, zoo.NAMES)
        if algorithm in zoo.SINGLE_OBJECTIVE and problem.n_obj > 1 and weights is None:
            raise InputError(
                f"{algorithm!r} takes one objective, so give weights for "
                f"{', '.join(problem.objectives)}"
            )
        if max_evaluations is not None:
            max_evaluations = checks.whole("max_evaluations", max_evaluations, at_least=1)
        if time_limit_s is not None:
            time_limit_s = checks.number("time_limit_s", time_limit_s, above=0)
        self.problem, self.seed = problem, checks.whole("seed", seed)
        self.weights = None if weights is None else checked_weights(weights, problem.objectives)
        self.bounds = (
            problem.scorer.weight_bounds()
            if bounds is None
            else checked_bounds(bounds, problem.n_obj)
        )
        self._max_evaluations, self._time_limit_s = max_evaluations, time_limit_s
        method = method_for(problem, algorithm, max_evaluations, self.weights, self.bounds)
        self.method, self.searched, self._optimum = method
        self.planned = max_evaluations or default_evaluations(self.searched)

    @property
    def budget(self) -> int | None:
        """The most evaluations that the run may make; None if only time limits it."""
        if self.method == "exhaustive":
            size = self.searched.scorer.space.size
            return min(self._max_evaluations or size, size)
        return self._max_evaluations if self._time_limit_s else self.planned

    def run(
        self,
        checkpoint: str | os.PathLike[str] | None = None,
        workers: int = 1,
        client: Any = None,
        progress: Progress | None = None,
    ) -> Outcome:
        started = time.perf_counter()
        journal = None if checkpoint is None else Checkpoint(checkpoint, self.searched)
        has_limit = bool(self._max_evaluations or self._time_limit_s)
        with workers_with(self.searched, workers, client) as pool:
            evaluator = Evaluator(
                self.searched,
                pool,
                budget=self.budget,
                time_limit_s=self._time_limit_s,
                stops_when_idle=self.method == "local-search" and not has_limit,
                checkpoint=journal,
                progress=progress,
            )
            driver = AlgorithmDriver(evaluator, self.seed, self.planned, restart=has_limit)
            stopped = self._until_stopped(evaluator, driver)
        archive, bounds = evaluator.archive, self.bounds
        X: Ints = archive.X.astype(np.int64)
        if self.searched is not self.problem:
            X = np.array([self.problem.scorer.with_default_sizes(x) for x in X])
        if self.weights is not None:
            bounds = bounds or payoff_bounds(archive.F)
        return Outcome(
            X,
            archive.F,
            archive.is_feasible,
            self.method if isinstance(self.method, str) else type(self.method).__name__,
            stopped == "finished" and self.method in ("sorting", "exhaustive"),
            stopped,
            evaluator.n_evaluations,
            time.perf_counter() - started,
            bounds,
            np.vstack([np.empty((0, 1 + self.problem.n_obj)), *evaluator.improvements]),
            driver.probabilities,
            self.seed,
            self.weights,
        )

    def run_to_the_end(self) -> Outcome:
        """For a run that is one part of a larger job, which Ctrl-C should stop as a whole."""
        outcome = self.run()
        if outcome.stopped == "interrupted":
            raise KeyboardInterrupt
        return outcome

    def _until_stopped(self, evaluator: Evaluator, driver: AlgorithmDriver) -> str:
        try:
            if self._optimum is not None:
                evaluator.evaluate(self._optimum[None])
            elif self.method == "exhaustive":
                evaluator.enumerate()
            else:
                driver.search(self.method, self.weights, self.bounds)
        except Stop as reason:
            return str(reason)
        except KeyboardInterrupt:
            if not len(evaluator.archive):
                raise
            return "interrupted"
        return "finished"
