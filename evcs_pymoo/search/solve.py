"""From a problem to its best plans."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm

from evcs_pymoo.arrays import Ints
from evcs_pymoo.decision import by_weights
from evcs_pymoo.errors import InfeasibleWarning
from evcs_pymoo.network.labels import label_index
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.base import Plan
from evcs_pymoo.search.ledger import Progress
from evcs_pymoo.search.request import Outcome, Request
from evcs_pymoo.search.solution import Solution


def solve(
    problem: SitingProblem,
    algorithm: str | Algorithm = "auto",
    *,
    seed: int = 1,
    max_evaluations: int | None = None,
    weights: Any = None,
    bounds: Any = None,
    time_limit_s: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int = 1,
    client: Any = None,
    progress: Progress | None = None,
) -> Solution:
    """Search for the best plans. Ctrl-C ends the search and returns those found so far.

    Args:
        algorithm: A name from the manual's list, or a pymoo algorithm that runs on plans. "auto"
            takes an exact method if one fits the budget, and Pareto local search if not.
        max_evaluations: Repeats count. A named algorithm that stops early starts again until they
            are spent. By default from 500 to 50,000, by the problem's size, and local search ends
            sooner if it has long found nothing.
        weights: One per objective, as a list or by name, to get the one best plan under them.
        bounds: The `(best, worst)` of `F` that normalise the objectives for `weights`. By default
            the problem's own, or else those of the single-objective optima found.
        checkpoint: A file to record progress in. If it exists, the run resumes from it.
        workers: Local processes that share the evaluations.
        client: A `dask.distributed` client, or a scheduler's address, to share them instead.
        progress: Called with the evaluations done and the total, None if there is no end to them.
    """
    request = Request(problem, algorithm, seed, max_evaluations, weights, bounds, time_limit_s)
    solution = solution_of(request, request.run(checkpoint, workers, client, progress))
    if not solution.plans:
        warnings.warn(solution.summary(), InfeasibleWarning, stacklevel=2)
    return solution


def given_plan(problem: SitingProblem, plan: Plan) -> Solution:
    """One plan in the form of a solution, so that it can be reported like any other."""
    return solution_of(
        Request(problem), Outcome.of_plans(problem, problem.encode(plan)[None], "given")
    )


def solution_of(request: Request, outcome: Outcome) -> Solution:
    """Put the plans in order, and have the problem's reference method check each once more."""
    problem, rows = request.problem, _rows_to_report(request, outcome)
    X = outcome.X[rows]
    table = pd.DataFrame(problem.scorer.reported(X))
    passed = table.pop("feasible").to_numpy()
    nearest = None if passed.any() else problem.decode(X[0])
    plans = [problem.decode(x) for x in X[passed]]
    table = table[passed].reset_index(drop=True)
    table.insert(0, "plan", pd.Series(plans, dtype=object))
    history = pd.DataFrame(outcome.improvements, columns=["evaluations", *problem.objectives])
    chances = None
    if outcome.probabilities:
        chances = pd.DataFrame([1 - step[:, 0] for step in outcome.probabilities])
        chances.columns = label_index(problem.sites)
    return Solution(
        plans=plans,
        X=X[passed],
        F=outcome.F[rows][passed],
        table=table,
        exact=outcome.exact,
        n_evaluations=outcome.n_evaluations,
        algorithm=outcome.method,
        seed=request.seed,
        seconds=outcome.seconds,
        stopped=outcome.stopped,
        nearest=nearest,
        violations=[] if nearest is None else problem.violations(nearest),
        weights=request.weights,
        bounds=outcome.bounds,
        history=history.astype({"evaluations": int}),
        site_probabilities=chances,
        _objectives=problem.scorer.objectives,
        _default_rule=problem.scorer.default_rule,
        _is_sized=problem.sizes != (1,),
    )


def _rows_to_report(request: Request, outcome: Outcome) -> Ints:
    F, objectives = outcome.F, request.problem.objectives
    if request.weights is not None:
        return np.array([by_weights(F, request.weights, bounds=outcome.bounds).index])
    first = objectives.index("investment") if "investment" in objectives else 0
    return np.lexsort((*F.T[::-1], F[:, first]))
