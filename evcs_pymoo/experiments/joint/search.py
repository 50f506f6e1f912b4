"""The search for a joint plan: from good starts, first when and where, and then how large."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evcs_pymoo.algorithms import ParetoLocalSearch
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InfeasibleWarning
from evcs_pymoo.experiments.joint.exchanges import Exchanges
from evcs_pymoo.experiments.joint.outlook import foreseen_parts
from evcs_pymoo.experiments.joint.problems import JointProblem, Unsized
from evcs_pymoo.experiments.series import with_own_checkpoint
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.recheck import solution_of
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.setbacks import CUT_SHORT
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve

_USUAL_EVALUATIONS = 20_000
_SHARE_FOR_POLISH = 0.25
_MOST_PARTS = 4  # starts, the guided search, the plain one, and sizes
# By a rough count: in all, and for each evaluation that is planned.
_MOST_GUIDES_WORK_US, _LEAST_WORK_US = 40e6, 2000


class _FromStarts(ParetoLocalSearch):
    def __init__(self, starts: Ints, **options: Any) -> None:
        super().__init__(**options)
        self._starts = starts

    def _propose(self) -> Ints:
        return super()._propose() if len(self.best) or not len(self._starts) else self._starts


_OWN_NAMES = (_FromStarts.__name__, Exchanges.__name__)


def best_joint_plan(
    problem: JointProblem,
    known: Ints,
    search: Mapping[str, Any],
    more_starts: Callable[[Mapping[str, Any]], list[Ints]] = lambda search: [],
) -> Solution:
    """Never worse than the `known` plans. `search` holds the arguments of `solve`."""
    search = {name: value for name, value in search.items() if name not in ("weights", "bounds")}
    layout = problem.joint.layout
    if search.get("algorithm", "auto") != "auto" or _can_enumerate(problem, search):
        solutions = [quietly_solved(problem, with_own_checkpoint(search, "together"))]
        plans = np.vstack([known, vector_of(problem, solutions[0])])
    else:
        part = with_share_of_time(search, 1 / _MOST_PARTS)
        plans, solutions = _from_starts(problem, np.vstack([known, *more_starts(part)]), part)
    if not layout.options.is_complete:
        solutions[0] = dataclasses.replace(solutions[0], exact=False)
    last, best = solutions[-1], solution_of(problem, Outcome.of_plans(problem, plans, "given"))
    return dataclasses.replace(
        best,
        exact=last.exact,
        algorithm="local-search" if last.algorithm in _OWN_NAMES else last.algorithm,
        seed=last.seed,
        stopped=last.stopped,
        history=last.history,
        n_evaluations=sum(solution.n_evaluations for solution in solutions),
        seconds=sum(solution.seconds for solution in solutions),
        notes=[note for solution in (*solutions, best) for note in solution.notes],
    )


def _from_starts(
    problem: JointProblem, plans: Ints, search: Mapping[str, Any]
) -> tuple[Ints, list[Solution]]:
    layout, solutions = problem.joint.layout, []
    if layout.sizes_follow or not layout.has_sizes:
        unsized = Unsized(problem) if layout.sizes_follow else problem
        solutions = _when_and_where(problem, unsized, layout.stage_numbers(plans), search)
        found = np.array([vector_of(unsized, solution) for solution in solutions])
        plans = np.vstack([plans, layout.from_stage_numbers(found)])
    if layout.has_sizes and not (solutions and solutions[-1].stopped in CUT_SHORT):
        share = _SHARE_FOR_POLISH if solutions else 1
        solutions.append(_climbed(problem, plans, with_own_checkpoint(search, "sizes"), share))
        plans = np.vstack([plans, vector_of(problem, solutions[-1])])
    return plans, solutions


def _when_and_where(
    problem: JointProblem, unsized: SitingProblem, starts: Ints, search: Mapping[str, Any]
) -> list[Solution]:
    together, starts = with_own_checkpoint(search, "together"), _in_space(unsized, starts)
    if _can_enumerate(unsized, search):
        return [dataclasses.replace(quietly_solved(unsized, together), exact=False)]
    if not len(starts) or foreseen_parts(problem.joint) is None:
        return [_climbed(unsized, starts, together)]
    most = _planned(unsized, search)
    work_us = min(_MOST_GUIDES_WORK_US, most * max(unsized.scorer.effort_us, _LEAST_WORK_US))
    guided = {"algorithm": Exchanges(problem.joint, starts, work_us), "max_evaluations": most}
    first = quietly_solved(unsized, with_own_checkpoint(search, "guided") | guided)
    if first.stopped in CUT_SHORT:
        return [first]
    starts = np.vstack([starts, vector_of(unsized, first)])
    return [first, _climbed(unsized, starts, together, _SHARE_FOR_POLISH if first.plans else 1)]


def _climbed(
    problem: SitingProblem, starts: Ints, search: Mapping[str, Any], share: float = 1
) -> Solution:
    most = max(int(share * _planned(problem, search)), len(starts), 1)
    algorithm = _FromStarts(_in_space(problem, starts), termination=("n_eval", most))
    return quietly_solved(problem, {**search, "algorithm": algorithm, "max_evaluations": most})


def _planned(problem: SitingProblem, search: Mapping[str, Any]) -> int:
    return int(search.get("max_evaluations") or min(Search(problem).planned, _USUAL_EVALUATIONS))


def _in_space(problem: SitingProblem, plans: Ints) -> Ints:
    counts = np.count_nonzero(plans, axis=1)
    return np.unique(plans[np.isin(counts, problem.scorer.space.counts)], axis=0)


def _can_enumerate(problem: SitingProblem, search: Mapping[str, Any]) -> bool:
    return Search(problem, max_evaluations=search.get("max_evaluations")).method == "exhaustive"


def with_share_of_time(search: Mapping[str, Any], share: float) -> dict[str, Any]:
    limit_s = search.get("time_limit_s")
    return {**search, "time_limit_s": limit_s and share * limit_s}


def quietly_solved(problem: SitingProblem, search: Mapping[str, Any]) -> Solution:
    """For one part of a search, whose lack of a feasible plan is not the last word."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InfeasibleWarning)
        return solve(problem, **search)


def vector_of(problem: SitingProblem, solution: Solution) -> Ints:
    """The best plan, or else the nearest miss."""
    return solution.X[0] if solution.plans else problem.encode(solution.nearest or {})
