"""All that a saved result holds. Nothing in it needs the problem or its input files."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import RULES
from evcs_pymoo.measures.goals import Chart, Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.search.solution import Solution, headline, warning_count


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    title: str
    model: str
    solution: Solution
    choice: Choice | None
    rule: str | None
    steps: list[str] | None
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    inputs: dict[str, Any]
    _rule_options: dict[str, Any]
    _sites: list[Label]
    _existing: list[dict[Label, Any]]  # for each plan
    _charts: dict[int, list[Chart]]  # for some of the plans
    _map: RoadMap

    @property
    def plan(self) -> dict[Label, Any] | None:
        """The chosen plan."""
        return None if self.choice is None else self.solution.plans[self.choice.index]

    def __repr__(self) -> str:
        return f"<Result {self.title!r}: {self._headline()}{warning_count(self.warnings)}>"

    def _headline(self) -> str:
        return headline(self.solution)

    @property
    def _shown(self) -> int:
        """The plan to show first: the chosen one, or the last of a series."""
        return len(self.solution.plans) - 1 if self.choice is None else self.choice.index

    @property
    def _score_name(self) -> str | None:
        """What the rule's scores are called; None where there was nothing to choose among."""
        if self.rule is None or self.choice is None:
            return None
        scores = self.choice.scores
        return RULES[self.rule].score if len(scores) > 1 and not np.isnan(scores).all() else None

    @property
    def _axes(self) -> list[Objective]:
        """The objectives in the order to plot them: investment goes across."""
        return sorted(self.solution.outline.objectives, key=lambda o: o.name != "investment")

    def _name(self, index: int) -> str:
        return f"Plan {index + 1}" if self.steps is None else self.steps[index]

    def _text(self, plan: dict[Label, Any]) -> str:
        return self.solution.outline.text(plan)
