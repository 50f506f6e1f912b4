"""What a search is asked for: checked, matched to a method, and carried out."""

import os
import time
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import Bounds, checked_bounds, checked_weights, payoff_bounds
from evcs_pymoo.problems import Penalty, SitingProblem
from evcs_pymoo.search.checkpoint import Checkpoint
from evcs_pymoo.search.ledger import Ledger, Progress, Stop
from evcs_pymoo.search.run import Run
from evcs_pymoo.search.workers import workers_with

# By the problem's own rough estimate of its effort, never by the clock.
_ENUMERATION_US = 20e6
_DEFAULT_SEARCH_US = 60e6
_TOO_FEW_TO_SEARCH = 3  # plans; pymoo's algorithms fail or hang on so few


class Outcome(NamedTuple):
    """`X` and `F` are the front, or the nearest miss if `is_feasible` is false."""

    X: Ints
    F: Floats
    is_feasible: bool
    method: str
    exact: bool
    stopped: str
    n_evaluations: int
    seconds: float
    bounds: Bounds | None
    improvements: Floats
    probabilities: list[Floats] | None

    @classmethod
    def of_plans(cls, problem: SitingProblem, X: Ints, method: str) -> "Outcome":
        """The best of plans that came from elsewhere."""
        archive = Archive()
        archive.add(X, *problem.scorer.scores(X))
        return cls(
            archive.X.astype(np.int64),
            archive.F,
            archive.is_feasible,
            method=method,
            exact=False,
            stopped="finished",
            n_evaluations=len(X),
            seconds=0.0,
            bounds=problem.scorer.weight_bounds(),
            improvements=np.empty((0, 1 + problem.n_obj)),
            probabilities=None,
        )


class Request:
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
        self.searched, self.method, self._optimum = problem, algorithm, None
        if algorithm in ("auto", "exhaustive"):
            self.searched = problem.scorer.sites_only() or problem
        effort_us = self.searched.scorer.effort_us
        self.planned = max_evaluations or int(np.clip(_DEFAULT_SEARCH_US / effort_us, 500, 50_000))
        if self.searched.scorer.space.size <= _TOO_FEW_TO_SEARCH and algorithm != "auto":
            self.method = "exhaustive"
        if algorithm == "auto":
            self._optimum = self._direct_optimum()
            affordable = max_evaluations or max(_ENUMERATION_US / (effort_us + 1), self.planned)
            self.method = (
                "exhaustive" if self.searched.scorer.space.size <= affordable else "local-search"
            )
            if self._optimum is not None:
                self.method = "sorting"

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
            ledger = Ledger(
                self.searched,
                pool,
                budget=self.budget,
                time_limit_s=self._time_limit_s,
                stops_when_idle=self.method == "local-search" and not has_limit,
                checkpoint=journal,
                progress=progress,
            )
            run = Run(ledger, self.seed, self.planned, restart=has_limit)
            stopped = self._until_stopped(ledger, run)
        archive, bounds = ledger.archive, self.bounds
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
            ledger.n_evaluations,
            time.perf_counter() - started,
            bounds,
            np.vstack([np.empty((0, 1 + self.problem.n_obj)), *ledger.improvements]),
            run.probabilities,
        )

    def run_to_the_end(self) -> Outcome:
        """For a run that is one part of a larger job, which Ctrl-C should stop as a whole."""
        outcome = self.run()
        if outcome.stopped == "interrupted":
            raise KeyboardInterrupt
        return outcome

    def _direct_optimum(self) -> Ints | None:
        if self.problem.n_obj == 1:
            return self.problem.scorer.weighted_optimum(np.ones(1), (np.zeros(1), np.ones(1)))
        if self.weights is None or self.bounds is None:
            return None
        return self.problem.scorer.weighted_optimum(self.weights, self.bounds)

    def _until_stopped(self, ledger: Ledger, run: Run) -> str:
        try:
            if self._optimum is not None:
                ledger.evaluate(self._optimum[None])
            elif self.method == "exhaustive":
                ledger.enumerate()
            else:
                run.search(self.method, self.weights, self.bounds)
        except Stop as reason:
            return str(reason)
        except KeyboardInterrupt:
            if not len(ledger.archive):
                raise
            return "interrupted"
        return "finished"
