"""Decision rules around a search: checked before it, and not allowed to lose it afterwards."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import check_rule, limited_figures
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.setbacks import cause_of
from evcs_pymoo.search.solution import Solution


def check_rule_for(problem: SitingProblem, rule: str, options: Mapping[str, Any]) -> None:
    """All that can be checked before there is a front."""
    check_rule(rule, options, problem.scorer.objectives)
    if rule == "limits":
        limited_figures(problem.scorer.reported(np.zeros((0, problem.n_var), np.int64)), **options)


def choice_or_knee(
    solution: Solution, rule: str | None, options: Mapping[str, Any]
) -> tuple[str | None, Choice]:
    """For a rule that can fail on the front it meets, such as limits: a search must not be lost."""
    try:
        return rule, solution.choose(rule, **options)
    except InputError as error:
        message = f"the decision rule failed, so the knee stands in: {error}"
        warnings.warn(message, EvcsWarning, stacklevel=3)
        return "knee", solution.choose("knee")


def warnings_about(problem: SitingProblem, solution: Solution, chosen: int) -> list[str]:
    """The problem's warnings about the solution's plans, of which one is chosen."""
    try:
        return list(problem.scorer.warnings(solution.X, chosen))
    except Exception as error:  # the plans must still be shown and saved
        return [f"The plans could not be checked for weaknesses ({cause_of(error)})."]


def warnings_by_default_rule(problem: SitingProblem, solution: Solution) -> list[str]:
    return warnings_about(problem, solution, default_pick(solution)) if solution.plans else []


def default_pick(solution: Solution) -> int:
    """Quietly, since the user has not asked for this rule."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvcsWarning)
        return choice_or_knee(solution, None, {})[1].index
