"""All that a saved result holds. Nothing in it needs the problem or its input files."""

from dataclasses import dataclass, field
from typing import Any

from evcs_pymoo.decision import Choice
from evcs_pymoo.network.labels import Label
from evcs_pymoo.report.scene import Scene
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
    rule_options: dict[str, Any] = field(default_factory=dict)
    scene: Scene

    @property
    def plan(self) -> dict[Label, Any] | None:
        """The chosen plan."""
        return None if self.choice is None else self.solution.plans[self.choice.index]

    def __repr__(self) -> str:
        return f"<Result {self.title!r}: {headline(self.solution)}{warning_count(self.warnings)}>"
