"""What `extend` and `replace` lay over a problem's own arguments."""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.measures.contract import Measure, parameters_of
from evcs_pymoo.measures.function import FunctionMeasure, as_measures
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.network.roads import RoadNetwork

_FOR_ANY_PROBLEM = ("at_most", "at_least", "demand", "demand_scale")


@dataclass(frozen=True)
class Overlay:
    """
    Attributes:
        measures, goals: Added to the problem's own.
        keywords: For a preset's own measures, where it has no argument of that name.
    """

    measures: tuple[Measure, ...] = ()
    goals: Goals = field(default_factory=Goals)
    keywords: Mapping[str, Any] = field(default_factory=dict)
    demand_scale: float = 1.0

    def extended(self, measures: Any, goals: Goals) -> "Overlay":
        added = (*self.measures, *as_measures(measures))
        return dataclasses.replace(self, measures=added, goals=self.goals.joined(goals))

    def roads(self, given: RoadNetwork) -> RoadNetwork:
        if self.demand_scale == 1:
            return given
        demand = given.demand
        return given.replace(demand=demand.assign(trips=demand["trips"] * self.demand_scale))

    def all_measures(self, own: Sequence[Measure]) -> tuple[Measure, ...]:
        return (*with_keywords(own, self.keywords), *self.measures)

    def arguments(self) -> dict[str, Any]:
        """What a record of the problem must hold beside its own arguments."""
        goals = {f"added {name}": value for name, value in vars(self.goals).items()}
        parts = {"added measures": self.measures, **goals}
        scale = {"demand_scale": self.demand_scale} if self.demand_scale != 1 else {}
        return {name: part for name, part in parts.items() if part} | dict(self.keywords) | scale


def changed(
    arguments: Mapping[str, Any],
    overlay: Overlay,
    changes: Mapping[str, Any],
    parameters: Collection[str],
    measures: Sequence[Measure],
) -> tuple[dict[str, Any], Overlay]:
    """Hand each change to the problem's argument of that name, and to every measure that has one.

    `parameters` are those of the problem's class, and `measures` all that it has now.
    """
    own = {name: value for name, value in changes.items() if name in parameters}
    arguments = {**arguments, **own}
    if "measures" in own:
        measures = [*as_measures(own["measures"]), *overlay.measures]
    of_measures = [name for measure in measures for name in _keywords_of(measure)]
    for name in changes:
        checks.one_of(
            "parameter", name, dict.fromkeys([*parameters, *of_measures, *_FOR_ANY_PROBLEM])
        )
    keywords = {name: value for name, value in changes.items() if name in of_measures}
    if "chargers" in own:  # a problem's list of sizes, which is not a measure's one count
        keywords.pop("chargers", None)
    of_preset = {name: value for name, value in keywords.items() if name not in own}
    if "measures" in parameters:
        arguments["measures"] = with_keywords(as_measures(arguments["measures"]), keywords)
        of_preset = {}
    if "demand" in changes and "demand" not in (*own, *keywords):
        arguments["roads"] = arguments["roads"].replace(demand=changes["demand"])
    scale = changes.get("demand_scale", overlay.demand_scale)
    return arguments, Overlay(
        with_keywords(overlay.measures, keywords),
        _changed_goals(overlay.goals, changes, own),
        {**overlay.keywords, **of_preset},
        1.0 if "demand_scale" in own else checks.number("demand_scale", scale, above=0),
    )


def with_keywords(measures: Sequence[Measure], keywords: Mapping[str, Any]) -> tuple[Measure, ...]:
    changed = []
    for measure in measures:
        its = {name: keywords[name] for name in _keywords_of(measure) if name in keywords}
        changed.append(measure.replace(**its) if its else measure)
    return tuple(changed)


def _keywords_of(measure: Measure) -> list[str]:
    if isinstance(measure, FunctionMeasure):
        return []
    return [*parameters_of(type(measure)), *measure.keywords]


def _changed_goals(added: Goals, changes: Mapping[str, Any], own: Collection[str]) -> Goals:
    """A goal that is given anew replaces all of its kind, those that `extend` added too."""
    objectives = {
        name: maximise
        for name, maximise in added.objectives.items()
        if ("maximise" if maximise else "minimise") not in own
    }
    limits = {}
    for keyword in ("at_most", "at_least"):
        limits[keyword] = {} if keyword in own else changes.get(keyword, getattr(added, keyword))
    return dataclasses.replace(Goals.checked(**limits), objectives=objectives)
