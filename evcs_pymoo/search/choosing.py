"""Decision rules around a search: checked before it, and not allowed to lose it afterwards."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import check_rule, limited_figures
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.problems import SitingProblem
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
