"""Runs one algorithm, ours, pymoo's or DEAP's, with its scores from an evaluator."""

import copy
import itertools
import sys
import threading
import traceback
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

from evcs_pymoo.algorithms import CrossEntropy, ParetoLocalSearch, zoo
from evcs_pymoo.algorithms.guided.search import GuidedSearch
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.pareto import Bounds, payoff_bounds, weighted_sum
from evcs_pymoo.problems import SitingProblem, WeightedSum
from evcs_pymoo.problems.adapters import Rescored
from evcs_pymoo.search.budget import Stalled, Stop
from evcs_pymoo.search.evaluator import Evaluator

# With weights but no bounds yet, this share of the budget looks for each objective's optimum.
_SHARE_FOR_BOUNDS = 0.3
_EVALUATIONS_TO_SET_UP = 10  # a guide may take this long to make, which a short limit cannot spare
_FRONT_SEEKERS = ("nsga2", "nsga2-cdp", "deap-nsga2", *zoo.SEVERAL_OBJECTIVES)
_ON_A_SCHEDULE = ("rvea",)  # it needs to know when it will end


class AlgorithmDriver:
    """Raises `Stop` when the evaluator runs out, which is the usual way for it to end.

    Args:
        planned: The evaluations that schedules and population sizes are fitted to.
        restart: Whether an algorithm that stops by itself starts again with a new seed.
        is_open_ended: Whether a named algorithm runs on past `planned`, where it can.
    """

    def __init__(
        self, evaluator: Evaluator, seed: int, planned: int, *, restart: bool, is_open_ended: bool
    ) -> None:
        self._evaluator, self._seed, self._planned = evaluator, seed, planned
        self._restart, self._is_open_ended = restart, is_open_ended
        self._problem = Rescored(evaluator.problem, evaluator.evaluate)
        self.probabilities: list[Floats] | None = None

    def search(
        self, algorithm: str | Algorithm, weights: Floats | None, bounds: Bounds | None
    ) -> None:
        problem: SitingProblem = self._problem
        name = algorithm if isinstance(algorithm, str) else ""
        if weights is not None and problem.n_obj > 1 and name not in _FRONT_SEEKERS:
            problem = WeightedSum(problem, weights, bounds=bounds or self._find_bounds())
        if name in zoo.SEVERAL_OBJECTIVES and problem.n_obj == 1:
            problem = _doubled(problem)
        if not name:
            self._users_own(algorithm, problem)
            return
        meter = self._evaluator.meter
        for attempt in itertools.count():
            before, distinct_before = meter.n_evaluations, meter.n_distinct
            try:
                self._named(name, problem, self._seed + attempt * 1_000_003)
            except Stalled:
                if meter.n_distinct == distinct_before:
                    raise
            if not self._restart or name == "local-search" or meter.n_evaluations == before:
                break

    def search_with_guides(self, weights: Floats | None, bounds: Bounds | None) -> None:
        """The guided search where the measures have guides, and local search from its plans."""
        meter, scorer = self._evaluator.meter, self._evaluator.problem.scorer
        if meter.seconds_left < _EVALUATIONS_TO_SET_UP * scorer.effort_us / 1e6:
            return self.search("local-search", weights, bounds)
        weights, has_ended = weights if len(scorer.objectives) > 1 else None, threading.Event()
        spare_s = 0.0

        def is_late() -> bool:
            return has_ended.is_set() or meter.seconds_left <= spare_s

        guided = GuidedSearch(scorer, self._evaluator.evaluate, self._seed, self._planned, is_late)
        if not guided.has_guides:
            return self.search("local-search", weights, bounds)
        if meter.budget.seconds:
            spare_s = guided.fit_into(meter.seconds_left, weights)
        try:
            guided.run(weights, bounds)
            while meter.budget.seconds and meter.seconds_left > 0 and guided.is_enough(weights):
                spare_s = 0.0  # no local search will need them
                guided.run(weights, bounds)
            if meter.seconds_left <= 0:
                raise Stop("time limit")
        finally:
            has_ended.set()  # for threads that Ctrl-C has left behind
        if self._restart or not guided.is_enough(weights):
            self._local_search_from(*guided.trials.seeds(), weights, bounds)
        return None

    def _local_search_from(
        self, X: Ints, F: Floats, G: Floats, weights: Floats | None, bounds: Bounds | None
    ) -> None:
        problem: SitingProblem = self._problem
        if weights is not None:
            bounds = bounds or payoff_bounds(self._evaluator.archive.F)
            problem, F = (
                WeightedSum(problem, weights, bounds=bounds),
                weighted_sum(F, weights, bounds)[:, None],
            )
        options, settings = zoo.fitted_to("local-search", self._planned)
        start = Population.new(X=X, F=F, G=G)
        self._drive(ParetoLocalSearch(**options), problem, self._seed, start, **settings)

    def _users_own(self, algorithm: Algorithm, problem: SitingProblem) -> None:
        try:
            self._drive(_fresh_copy(algorithm), problem, self._seed)
        except Exception as error:
            if not _is_pymoos_refusal(error):
                raise
            raise InputError(_refusal_explained(type(algorithm).__name__, error)) from error

    def _named(self, name: str, problem: SitingProblem, seed: int) -> None:
        if name == "deap-nsga2":
            from evcs_pymoo.algorithms.deap_bridge import run_deap_nsga2

            run_deap_nsga2(problem, seed, sys.maxsize if self._is_open_ended else self._planned)
            return
        target = zoo.on_keys(name, problem) if name in zoo.ON_KEYS else problem
        options, settings = zoo.fitted_to(name, self._planned)
        if self._is_open_ended and "termination" in settings and name not in _ON_A_SCHEDULE:
            settings["termination"] = "n_eval", np.inf
        if name == "cmaes":
            seed += 1  # the cma package takes a seed of 0 to mean the clock
        self._drive(zoo.make_algorithm(name, target, **options), target, seed, **settings)

    def _drive(
        self,
        algorithm: Algorithm,
        problem: Any,
        seed: int,
        start: Population | None = None,
        **settings: Any,
    ) -> None:
        algorithm.setup(problem, seed=seed, **settings)
        if start is not None:
            algorithm.ask()
            algorithm.tell(infills=start)
        if isinstance(algorithm, CrossEntropy) and self.probabilities is None:
            self.probabilities = algorithm.probabilities
        # pymoo divides by a front's extent, which is often zero here, and meddles with the filters.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            while algorithm.has_next():
                algorithm.next()

    def _find_bounds(self) -> Bounds:
        problem, n_objectives = self._problem, self._problem.n_obj
        unscaled = np.zeros(n_objectives), np.ones(n_objectives)
        stop = "n_eval", max(_SHARE_FOR_BOUNDS * self._planned / n_objectives, 1)
        for weights in np.eye(n_objectives):
            one_objective = WeightedSum(problem, weights, bounds=unscaled)
            self._drive(
                ParetoLocalSearch(batch_size=16), one_objective, self._seed, termination=stop
            )
        return payoff_bounds(self._evaluator.archive.F)


def _fresh_copy(algorithm: Algorithm) -> Algorithm:
    """pymoo would not evaluate a start that has scores, so the archive would never see it."""
    if algorithm.is_initialized:
        raise InputError(
            f"this {type(algorithm).__name__} has been run already; to go on from its plans, "
            "make a new one with sampling=its.pop"
        )
    algorithm = copy.deepcopy(algorithm)
    for owner in (algorithm, getattr(algorithm, "initialization", None)):
        start = getattr(owner, "sampling", None)
        if owner is not None and isinstance(start, Population):
            owner.sampling = Population.new(X=start.get("X"))
    return algorithm


def _is_pymoos_refusal(error: Exception) -> bool:
    """pymoo turns a problem down by an assertion, or by a bare Exception."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    is_pymoos = frame.f_globals.get("__name__", "").startswith("pymoo.")
    return is_pymoos and type(error) in (AssertionError, Exception)


def _refusal_explained(class_name: str, error: Exception) -> str:
    name = class_name.lower().removeprefix("parallel")
    remedy = f'Pass the name "{name}", which' if name in zoo.NAMES else "An algorithm given by name"
    cause = str(error).strip().rstrip(".") or "one of its assertions failed"
    return f"{class_name} cannot run on this problem: {cause}. {remedy} is set up for it"


def _doubled(problem: SitingProblem) -> SitingProblem:
    """One objective twice, for algorithms that cannot do with fewer than two."""

    def scores(X: Ints) -> tuple[Floats, Floats]:
        F, G = problem.scorer.scores(X)
        return np.hstack([F, F]), G

    return Rescored(problem, scores, problem.scorer.objectives * 2)
