"""The search for a joint plan: from good starts, first when and where, and then how large."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from evcs_pymoo.algorithms import ParetoLocalSearch
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InfeasibleWarning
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
_SHARE_FOR_SIZES = 0.25


class _FromStarts(ParetoLocalSearch):
    def __init__(self, starts: Ints, **options: Any) -> None:
        super().__init__(**options)
        self._starts = starts

    def _propose(self) -> Ints:
        return super()._propose() if len(self.best) or not len(self._starts) else self._starts


def best_joint_plan(
    problem: JointProblem,
    known: Ints,
    search: Mapping[str, Any],
    more_starts: Callable[[], list[Ints]] = list,
) -> Solution:
    """Never worse than the `known` plans. `search` holds the arguments of `solve`."""
    search = {name: value for name, value in search.items() if name not in ("weights", "bounds")}
    layout = problem.joint.layout
    if search.get("algorithm", "auto") != "auto" or _can_enumerate(problem, search):
        solutions = [quietly_solved(problem, with_own_checkpoint(search, "together"))]
        plans = np.vstack([known, vector_of(problem, solutions[0])])
    else:
        plans, solutions = _from_starts(problem, np.vstack([known, *more_starts()]), search)
    if not layout.options.is_complete:
        solutions[0] = dataclasses.replace(solutions[0], exact=False)
    last, best = solutions[-1], solution_of(problem, Outcome.of_plans(problem, plans, "given"))
    return dataclasses.replace(
        best,
        exact=last.exact,
        algorithm="local-search" if last.algorithm == _FromStarts.__name__ else last.algorithm,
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
        numbers = layout.stage_numbers(plans)
        if _can_enumerate(unsized, search):
            solutions.append(quietly_solved(unsized, with_own_checkpoint(search, "together")))
        else:
            solutions.append(_climbed(unsized, numbers, with_own_checkpoint(search, "together")))
        found = vector_of(unsized, solutions[-1])[None]
        plans = np.vstack([plans, layout.from_stage_numbers(found)])
        solutions[-1] = dataclasses.replace(solutions[-1], exact=False)
    if layout.has_sizes and not (solutions and solutions[-1].stopped in CUT_SHORT):
        share = _SHARE_FOR_SIZES if solutions else 1
        solutions.append(_climbed(problem, plans, with_own_checkpoint(search, "sizes"), share))
        plans = np.vstack([plans, vector_of(problem, solutions[-1])])
    return plans, solutions


def _climbed(
    problem: SitingProblem, starts: Ints, search: Mapping[str, Any], share: float = 1
) -> Solution:
    counts = np.count_nonzero(starts, axis=1)
    starts = np.unique(starts[np.isin(counts, problem.scorer.space.counts)], axis=0)
    planned = search.get("max_evaluations") or min(Search(problem).planned, _USUAL_EVALUATIONS)
    if search.get("time_limit_s") and not search.get("max_evaluations") and share == 1:
        return quietly_solved(
            problem, {**search, "algorithm": _FromStarts(starts, termination=("n_eval", np.inf))}
        )
    most = max(int(share * planned), 1)
    algorithm = _FromStarts(starts, termination=("n_eval", most))
    return quietly_solved(problem, {**search, "algorithm": algorithm, "max_evaluations": most})


def _can_enumerate(problem: SitingProblem, search: Mapping[str, Any]) -> bool:
    return Search(problem, max_evaluations=search.get("max_evaluations")).method == "exhaustive"


def quietly_solved(problem: SitingProblem, search: Mapping[str, Any]) -> Solution:
    """For one part of a search, whose lack of a feasible plan is not the last word."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InfeasibleWarning)
        return solve(problem, **search)


def vector_of(problem: SitingProblem, solution: Solution) -> Ints:
    """The best plan, or else the nearest miss."""
    return solution.X[0] if solution.plans else problem.encode(solution.nearest or {})
