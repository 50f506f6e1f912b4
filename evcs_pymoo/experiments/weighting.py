"""Searches under weights: one set, many sets, and the CE–DEA procedure of Wang et al."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import check_rule
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.series import Series, Step, series_of
from evcs_pymoo.experiments.sweeps import solve_each
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import Bounds, checked_weights, payoff_bounds
from evcs_pymoo.problems import SitingProblem, WeightedSum
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.recheck import solution_of
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve


def weighted(
    problem: SitingProblem, weights: Any, *, seed: int = 1, max_evaluations: int | None = None
) -> WeightedSum:
    """The problem as one weighted sum, for any single-objective algorithm.

    Unless the problem has its own bounds, a search first finds each objective's optimum, and each
    is normalised between its best and worst value among those plans.
    """
    checked_weights(weights, problem.objectives)
    return WeightedSum(problem, weights, bounds=find_bounds(problem, seed, max_evaluations)[0])


def find_bounds(
    problem: SitingProblem, seed: int, max_evaluations: int | None
) -> tuple[Bounds, Outcome | None]:
    """The bounds for weights, and the search that found them if one was needed."""
    if (own := problem.scorer.weight_bounds()) is not None:
        return own, None
    outcome = Search(problem, "auto", seed, max_evaluations).run_to_the_end()
    return payoff_bounds(outcome.F), outcome


def sweep_weights(
    problem: SitingProblem,
    weights: Any = None,
    *,
    algorithm: str | Algorithm = "auto",
    seed: int = 1,
    workers: int = 1,
    client: Any = None,
    **search: Any,
) -> Series:
    """The best plan under each of several sets of weights, all on one normalisation.

    Args:
        weights: `{scenario name: weights}`, a list of weights, or how many to draw at random. By
            default the scenarios of the model's paper, where it has some.
        workers: Local processes, which share out the sets; `client` is for a Dask cluster.
        **search: The other arguments of `solve`, which apply to each set.
    """
    checks.known_keywords("sweep_weights", search, inspect.signature(solve).parameters)
    named = weight_sets(problem, weights, checks.whole("seed", seed))
    bounds, front = search.pop("bounds", None), None
    if bounds is None:
        bounds, front = find_bounds(problem, seed, search.get("max_evaluations"))
    solved: dict[int, Solution] = {}
    setbacks = Setbacks()
    if front is not None and front.exact and algorithm in ("auto", "exhaustive"):
        for number, (_, w) in enumerate(named):
            solved[number] = solution_of(problem, front._replace(weights=w, bounds=bounds))
            if solved[number].stopped == "interrupted":
                break
    else:
        shared = search | {"algorithm": algorithm, "bounds": bounds}
        searches = [shared | {"weights": w, "seed": seed + n} for n, (_, w) in enumerate(named)]
        names = [str(name) for name, _ in named]
        solved = solve_each(names, [problem] * len(named), searches, workers, client, setbacks)
    steps = [Step(named[n][0], problem, s, 0 if s.plans else None) for n, s in solved.items()]
    return series_of("scenario", steps, setbacks)


def weight_sets(problem: SitingProblem, weights: Any, seed: int) -> list[tuple[Any, Floats]]:
    if weights is None:
        weights = problem.scorer.scenarios
    elif isinstance(weights, Integral):
        count = checks.whole("the number of weights", weights, at_least=1)
        weights = np.random.default_rng(seed).random((count, problem.n_obj))
    if isinstance(weights, Mapping):
        sets = []
        for name, given in weights.items():
            try:
                sets.append((name, checked_weights(given, problem.objectives)))
            except InputError as error:
                raise InputError(f"scenario {name!r}: {error}") from None
    else:
        scaled = [checked_weights(w, problem.objectives) for w in checks.listed("weights", weights)]
        sets = [(tuple(w.round(3).tolist()), w) for w in scaled]
    if not sets:
        raise InputError("weights: give some sets of them; this model has no scenarios of its own")
    return sets


@dataclass(frozen=True, eq=False)
class CeDea:
    """The outcome of `ce_dea`.

    Attributes:
        solution: The distinct, non-dominated plans of all runs.
        choice: Their efficiencies, and the most efficient; None if no plan is feasible.
        runs: Each run's weights and plan.
    """

    solution: Solution
    choice: Choice | None
    runs: Series

    @property
    def plan(self) -> dict[Label, Any] | None:
        return None if self.choice is None else self.solution.plans[self.choice.index]


def ce_dea(
    problem: SitingProblem, *, n_weights: int = 20, algorithm: str | Algorithm = "ce", **search: Any
) -> CeDea:
    """Find each objective's optimum, run cross-entropy under random weights, and pick by DEA.

    `search` is for `sweep_weights`.
    """
    check_rule("dea", {}, problem.scorer.objectives)
    runs = sweep_weights(
        problem, checks.whole("n_weights", n_weights, at_least=1), algorithm=algorithm, **search
    )
    solutions = [step.solution for step in runs.steps]
    X = np.array([s.X[0] if s.plans else problem.encode(s.nearest or {}) for s in solutions])
    outcome = Outcome.of_plans(problem, X, "ce-dea")._replace(
        stopped=runs.stopped if runs.stopped in CUT_SHORT else solutions[-1].stopped,
        notes=tuple(runs.notes),
        n_evaluations=sum(s.n_evaluations for s in solutions),
        seconds=sum(s.seconds for s in solutions),
        bounds=solutions[0].bounds,
        seed=solutions[0].seed,
    )
    solution = solution_of(problem, outcome)
    return CeDea(solution, solution.choose("dea") if solution.plans else None, runs)
