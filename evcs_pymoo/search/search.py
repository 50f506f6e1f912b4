"""One search: its arguments checked, its method picked, and the run itself."""

import os
import time
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import checked_bounds, checked_weights, payoff_bounds
from evcs_pymoo.problems import Penalty, SitingProblem
from evcs_pymoo.search.budget import Budget, Meter, Stop
from evcs_pymoo.search.checkpoint import Checkpoint
from evcs_pymoo.search.driver import AlgorithmDriver
from evcs_pymoo.search.evaluator import Evaluator, Progress, scores_by
from evcs_pymoo.search.method import EXACT_METHODS, default_evaluations, method_for
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.setbacks import Setbacks
from evcs_pymoo.search.workers import WorkersLost, workers_with

_ALGORITHMS_OWN_US = 100  # roughly, for each plan that it proposes


class Search:
    """The arguments are `solve`'s, and two for comparisons.

    Args:
        max_distinct_plans: A budget under which repeats are free.
        is_trial: Count distinct plans, and fit the algorithm to whatever the budget is in.

    Attributes:
        planned: The evaluations that schedules and population sizes are fitted to.
    """

    def __init__(
        self,
        problem: SitingProblem,
        algorithm: str | Algorithm = "auto",
        seed: int = 1,
        max_evaluations: int | None = None,
        weights: Any = None,
        bounds: Any = None,
        time_limit_s: float | None = None,
        *,
        max_distinct_plans: int | None = None,
        is_trial: bool = False,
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
        most_plans = max_evaluations or max_distinct_plans
        method = method_for(problem, algorithm, most_plans, self.weights, self.bounds)
        self.method, self.searched, self._optimum, self._is_guided = method
        self.planned = most_plans or default_evaluations(self.searched)
        if is_trial and time_limit_s:
            each_us = self.searched.scorer.effort_us + _ALGORITHMS_OWN_US
            self.planned = int(np.clip(1e6 * time_limit_s / each_us, 500, 50_000))
        asked = Budget(max_evaluations, max_distinct_plans, time_limit_s)
        self._has_limit, self._is_trial = any(asked), is_trial
        self.budget = self._budget_for(asked)

    def run(
        self,
        checkpoint: str | os.PathLike[str] | None = None,
        workers: int = 1,
        client: Any = None,
        progress: Progress | None = None,
    ) -> Outcome:
        started, setbacks, journal = time.perf_counter(), Setbacks(), None
        with clean_interrupts(), workers_with(self.searched, workers, client) as pool:
            if checkpoint is not None:
                journal = Checkpoint(checkpoint, self.searched, partial(scores_by, pool))
            is_timed_replay = journal is not None and self.budget.seconds is not None
            meter = Meter(self.budget, counts_distinct=self._is_trial or is_timed_replay)
            evaluator = Evaluator(self.searched, pool, meter, journal, progress)
            driver = AlgorithmDriver(
                evaluator,
                self.seed,
                self.planned,
                restart=self._has_limit,
                is_open_ended=self._is_trial and self.budget.evaluations is None,
            )
            stopped = self._until_stopped(evaluator, driver, setbacks)
        archive, bounds = evaluator.archive, self.bounds
        if not len(archive):
            raise InputError("the algorithm ended before it had evaluated any plan")
        X: Ints = archive.X.astype(np.int64)
        if self.searched is not self.problem:
            X = np.array([self.problem.scorer.with_default_sizes(x) for x in X])
        if self.weights is not None:
            bounds = bounds or payoff_bounds(archive.F)
        took_on_trust = journal is not None and journal.n_enumerated > 0 and not journal.is_verified
        return Outcome(
            X,
            archive.F,
            archive.is_feasible,
            method=self.method if isinstance(self.method, str) else type(self.method).__name__,
            exact=stopped == "finished" and self.method in EXACT_METHODS and not took_on_trust,
            stopped=stopped,
            n_evaluations=meter.n_evaluations,
            seconds=time.perf_counter() - started,
            bounds=bounds,
            improvements=np.vstack(
                [np.empty((0, 1 + self.problem.n_obj)), *evaluator.improvements]
            ),
            probabilities=driver.probabilities,
            seed=self.seed,
            weights=self.weights,
            notes=(*(journal.notes if journal else ()), *setbacks.notes),
            readings=meter.readings,
        )

    def run_to_the_end(self) -> Outcome:
        """For a run that is one part of a larger job, which Ctrl-C should stop as a whole."""
        outcome = self.run()
        if outcome.stopped == "interrupted":
            raise KeyboardInterrupt
        return outcome

    def _budget_for(self, asked: Budget) -> Budget:
        if self.method == "exhaustive":
            size = self.searched.scorer.space.size
            most = asked.evaluations or asked.distinct_plans or size
            return Budget(min(most, size), seconds=asked.seconds)
        if self._has_limit:
            return asked
        return Budget(self.planned, stops_when_idle=self.method == "local-search")

    def _until_stopped(
        self, evaluator: Evaluator, driver: AlgorithmDriver, setbacks: Setbacks
    ) -> str:
        try:
            with clean_interrupts():
                if self._optimum is not None:
                    evaluator.evaluate(self._optimum[None])
                elif self.method == "exhaustive":
                    evaluator.enumerate()
                elif self._is_guided:
                    driver.search_with_guides(self.weights, self.bounds)
                else:
                    driver.search(self.method, self.weights, self.bounds)
        except Stop as reason:
            return str(reason)
        except (KeyboardInterrupt, WorkersLost) as error:
            if not len(evaluator.archive):
                raise
            if isinstance(error, KeyboardInterrupt):
                return "interrupted"
            setbacks.add("The search ended early, with the best plans so far", error)
            return "failed"
        return "finished"
