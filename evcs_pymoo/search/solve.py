"""From a problem to its best plans."""

import os
import warnings
from typing import Any

from pymoo.core.algorithm import Algorithm

from evcs_pymoo.errors import InfeasibleWarning
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.base import Plan
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.recheck import solution_of
from evcs_pymoo.search.search import Search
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
            takes an exact method if one fits the budget. If not, it follows the measures' guides,
            and goes on by Pareto local search where they leave something to find.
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
    search = Search(problem, algorithm, seed, max_evaluations, weights, bounds, time_limit_s)
    solution = solution_of(problem, search.run(checkpoint, workers, client, progress))
    if not solution.plans:
        warnings.warn(solution.summary(), InfeasibleWarning, stacklevel=2)
    return solution


def given_plan(problem: SitingProblem, plan: Plan) -> Solution:
    """One plan in the form of a solution, so that it can be reported like any other."""
    return solution_of(problem, Outcome.of_plans(problem, problem.encode(plan)[None], "given"))
