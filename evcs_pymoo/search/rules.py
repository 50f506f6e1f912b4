"""Decision rules by name, fed from a solution's table."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evcs_pymoo import checks, decision
from evcs_pymoo.decision import Choice
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.pareto import checked_weights
from evcs_pymoo.problems import SitingProblem

if TYPE_CHECKING:
    from evcs_pymoo.search.solution import Solution


def apply_rule(solution: "Solution", rule: str, options: Mapping[str, Any]) -> Choice:
    check_rule(rule, options, solution._objectives)
    if not solution.plans:
        raise InputError("there is no feasible plan to choose from")
    return RULES[rule].choose(solution, **options)


def choice_or_knee(
    solution: "Solution", rule: str | None, options: Mapping[str, Any]
) -> tuple[str | None, Choice]:
    """For a rule that can fail on the front it meets, such as limits: a search must not be lost."""
    try:
        return rule, solution.choose(rule, **options)
    except InputError as error:
        message = f"the decision rule failed, so the knee stands in: {error}"
        warnings.warn(message, EvcsWarning, stacklevel=3)
        return "knee", solution.choose("knee")


def check_rule_for(problem: SitingProblem, rule: str, options: Mapping[str, Any]) -> None:
    """All that can be checked before there is a front."""
    check_rule(rule, options, problem.scorer.objectives)
    if rule == "limits":
        _limited_figures(problem.scorer.reported(np.zeros((0, problem.n_var), np.int64)), **options)


def check_rule(rule: str, options: Mapping[str, Any], objectives: Sequence[Objective]) -> None:
    known = list(inspect.signature(RULES[checks.one_of("rule", rule, RULES)].choose).parameters)[1:]
    for name in options.keys() - set(known):
        hint = checks.suggestion(name, known) if known else "it takes none"
        raise InputError(f"the rule {rule!r} has no option {name!r}; {hint}")
    names = [objective.name for objective in objectives]
    if rule in ("max-gradient", "cheapest", "shortest-distance"):
        if len(names) != 2 or "investment" not in names:
            raise InputError(f"the rule {rule!r} needs investment and one other objective")
    elif rule == "dea" and len({objective.maximise for objective in objectives}) < 2:
        raise InputError("the rule 'dea' needs an objective to maximise and one to minimise")
    elif rule == "weights":
        checked_weights(options.get("weights"), names)
    elif rule == "limits" and ("minimise" in options) == ("maximise" in options):
        raise InputError("the rule 'limits' needs a figure to minimise or one to maximise")


def _against_investment(rule: Callable[..., Choice], solution: "Solution") -> Choice:
    column = solution.objectives.index("investment")
    return rule(solution.F[:, column], solution.F[:, 1 - column])


def _dea(solution: "Solution") -> Choice:
    is_output = np.array([objective.maximise for objective in solution._objectives])
    figures = solution.table[list(solution.objectives)].to_numpy(dtype=float)
    # A plan that achieves nothing has no efficiency, and would be refused as bad input.
    rated = np.flatnonzero((figures[:, is_output] > 0).all(axis=1))
    scores = np.zeros(len(figures))
    if len(rated) > 1:
        scores[rated] = decision.dea(
            figures[rated][:, ~is_output], figures[rated][:, is_output]
        ).scores
    else:
        scores[rated] = np.inf
    return Choice(int(scores.argmax()), scores)


def _weights(solution: "Solution", weights: Any) -> Choice:
    weights = checked_weights(weights, solution.objectives)
    return decision.by_weights(solution.F, weights, bounds=solution.bounds)


def _limited_figures(
    known: Iterable[str],
    minimise: Any = None,
    maximise: Any = None,
    at_least: Any = None,
    at_most: Any = None,
) -> list[str]:
    """The figure to optimise, and then those with limits."""
    if not all(isinstance(limits or {}, Mapping) for limits in (at_least, at_most)):
        raise InputError("at_least and at_most must each map a figure's name to its limit")
    names = minimise or maximise, *{**(at_least or {}), **(at_most or {})}
    return [checks.one_of("figure", name, known) for name in names]


def _limits(
    solution: "Solution",
    minimise: str | None = None,
    maximise: str | None = None,
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
) -> Choice:
    table, at_least, at_most = solution.table.drop(columns="plan"), at_least or {}, at_most or {}
    goal, *limited = _limited_figures(table.columns, minimise, maximise, at_least, at_most)
    limited, sign = limited or [goal], 1 if minimise else -1
    index, scores = decision.within_limits(
        sign * table[goal],
        table[limited],
        at_least=[at_least.get(name) for name in limited],
        at_most=[at_most.get(name) for name in limited],
    )
    return Choice(index, sign * scores)


class Rule(NamedTuple):
    choose: Callable[..., Choice]
    score: str  # what its scores are called


RULES = {
    "max-gradient": Rule(partial(_against_investment, decision.max_gradient), "gradient"),
    "cheapest": Rule(partial(_against_investment, decision.cheapest), "investment"),
    "shortest-distance": Rule(partial(_against_investment, decision.shortest_distance), "distance"),
    "dea": Rule(_dea, "efficiency"),
    "knee": Rule(lambda solution: decision.knee(solution.F), "bulge"),
    "weights": Rule(_weights, "weighted sum"),
    "limits": Rule(_limits, "value"),
}
