"""Decision rules by name, for a front given as plain data."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.decision.choice import Choice
from evcs_pymoo.decision.compromise import by_weights, knee, within_limits
from evcs_pymoo.decision.efficiency import dea
from evcs_pymoo.decision.gradient import cheapest, max_gradient, shortest_distance
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.pareto import Bounds, checked_weights, made_finite


class Front(NamedTuple):
    """One row per plan: `F`, all minimised, and the `figures` in their natural signs."""

    F: Floats
    figures: pd.DataFrame
    objectives: Sequence[Objective]
    bounds: Bounds | None = None

    @property
    def names(self) -> list[str]:
        return [objective.name for objective in self.objectives]


def apply_rule(front: Front, rule: str, options: Mapping[str, Any]) -> Choice:
    check_rule(rule, options, front.objectives)
    if not len(front.F):
        raise InputError("there is no feasible plan to choose from")
    return RULES[rule].choose(front, **options)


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


def _against_investment(rule: Callable[..., Choice], front: Front) -> Choice:
    column = front.names.index("investment")
    return rule(front.F[:, column], front.F[:, 1 - column])


def _dea(front: Front) -> Choice:
    is_output = np.array([objective.maximise for objective in front.objectives])
    figures = front.figures[front.names].to_numpy(dtype=float)
    # A plan that achieves nothing has no efficiency, and would be refused as bad input.
    rated = np.flatnonzero((figures[:, is_output] > 0).all(axis=1))
    scores = np.zeros(len(figures))
    if len(rated) > 1:
        scores[rated] = dea(figures[rated][:, ~is_output], figures[rated][:, is_output]).scores
    else:
        scores[rated] = np.inf
    return Choice(int(scores.argmax()), scores)


def _weights(front: Front, weights: Any) -> Choice:
    weights = checked_weights(weights, front.names)
    return by_weights(made_finite(front.F), weights, bounds=front.bounds)


def limited_figures(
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
    front: Front,
    minimise: str | None = None,
    maximise: str | None = None,
    at_least: Mapping[str, float] | None = None,
    at_most: Mapping[str, float] | None = None,
) -> Choice:
    table, at_least, at_most = front.figures, at_least or {}, at_most or {}
    goal, *limited = limited_figures(table.columns, minimise, maximise, at_least, at_most)
    limited, sign = limited or [goal], 1 if minimise else -1
    index, scores = within_limits(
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
    "max-gradient": Rule(partial(_against_investment, max_gradient), "gradient"),
    "cheapest": Rule(partial(_against_investment, cheapest), "investment"),
    "shortest-distance": Rule(partial(_against_investment, shortest_distance), "distance"),
    "dea": Rule(_dea, "efficiency"),
    "knee": Rule(lambda front: knee(made_finite(front.F)), "bulge"),
    "weights": Rule(_weights, "weighted sum"),
    "limits": Rule(_limits, "value"),
}
