"""Which method a search uses. This is where "auto" decides.

It goes by the problem's own estimate of its effort and never by the clock, so that one seed gives
one result.
"""

from typing import NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.adapters import SitesOnly

EXACT_METHODS = ("sorting", "exhaustive")

_ENUMERATION_US = 20e6
_DEFAULT_SEARCH_US = 60e6
_TOO_FEW_TO_SEARCH = 3  # plans; pymoo's algorithms fail or hang on so few


class Method(NamedTuple):
    """
    Attributes:
        algorithm: "sorting", a name from the zoo, or the user's own object.
        searched: The problem that it runs on, which may leave the sizes out.
        optimum: For "sorting", the best plan.
        is_guided: For "local-search", whether it may follow the measures' guides.
    """

    algorithm: str | Algorithm
    searched: SitingProblem
    optimum: Ints | None = None
    is_guided: bool = False


def method_for(
    problem: SitingProblem,
    algorithm: str | Algorithm,
    most_plans: int | None,
    weights: Floats | None,
    bounds: Bounds | None,
) -> Method:
    """`most_plans` is how many the budget lets it score, if the user has set one."""
    if algorithm == "auto":
        return _auto(problem, most_plans, weights, bounds)
    if algorithm == "exhaustive":
        return Method("exhaustive", _without_sizes(problem))
    if problem.scorer.space.size <= _TOO_FEW_TO_SEARCH:
        return Method("exhaustive", problem)
    return Method(algorithm, problem)


def default_evaluations(problem: SitingProblem) -> int:
    return int(np.clip(_DEFAULT_SEARCH_US / problem.scorer.effort_us, 500, 50_000))


def _auto(
    problem: SitingProblem, most_plans: int | None, weights: Floats | None, bounds: Bounds | None
) -> Method:
    searched = _without_sizes(problem)
    if (optimum := _direct_optimum(problem, weights, bounds)) is not None:
        return Method("sorting", searched, optimum)
    if searched.scorer.space.size <= (most_plans or _affordable_to_enumerate(searched)):
        return Method("exhaustive", searched)
    return Method("local-search", searched, is_guided=True)


def _without_sizes(problem: SitingProblem) -> SitingProblem:
    return SitesOnly(problem) if problem.scorer.sites_suffice else problem


def _affordable_to_enumerate(problem: SitingProblem) -> float:
    return float(
        max(_ENUMERATION_US / (problem.scorer.effort_us + 1), default_evaluations(problem))
    )


def _direct_optimum(
    problem: SitingProblem, weights: Floats | None, bounds: Bounds | None
) -> Ints | None:
    if problem.n_obj == 1:
        weights, bounds = np.ones(1), (np.zeros(1), np.ones(1))
    if weights is None or bounds is None:
        return None
    optimum: Ints | None = problem.scorer.weighted_optimum(weights, bounds)
    return optimum
