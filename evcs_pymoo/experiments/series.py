"""What a sweep or a roll-out returns: its steps, each with a chosen plan."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from evcs_pymoo.formatting import figure_texts
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import weighted_sum
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.choosing import warnings_about
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution


@dataclass(frozen=True, eq=False)
class Step:
    """One solve of a series. `index` is the chosen plan in `solution`; None if there is none."""

    value: Any
    problem: SitingProblem
    solution: Solution
    index: int | None

    @property
    def plan(self) -> dict[Label, Any] | None:
        return None if self.index is None else self.solution.plans[self.index]

    @property
    def stations(self) -> dict[Label, Any]:
        """Every station that stands after this step."""
        return (
            self.problem.existing if self.plan is None else self.problem.scorer.stations(self.plan)
        )

    @cached_property
    def warnings(self) -> list[str]:
        """As in `Solution`, but about this step's chosen plan."""
        return [] if self.index is None else warnings_about(self.problem, self.solution, self.index)


@dataclass(frozen=True, eq=False)
class Series:
    """The steps of a sweep or a roll-out, in order.

    Attributes:
        stopped: "finished", "interrupted" or "failed".
        notes: What befell the searches, and which steps are missing.
    """

    parameter: str
    steps: list[Step]
    stopped: str = "finished"
    notes: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """Those about each step's chosen plan, with the steps that they apply to."""
        return _with_their_steps(self.parameter, self.steps, lambda step: step.warnings)

    @property
    def table(self) -> pd.DataFrame:
        """One row per step: its value, its chosen `plan` with its figures, and all `stations`."""
        table = pd.DataFrame([step_figures(step) for step in self.steps])
        # In a sweep over n_stations, the value asked for and the count built are both wanted.
        table = table.rename(columns={self.parameter: f"{self.parameter}_built"})
        table.insert(0, self.parameter, pd.Series([step.value for step in self.steps]))
        table.insert(2, "stations", pd.Series([step.stations for step in self.steps]))
        return table.assign(exact=[step.solution.exact for step in self.steps])

    def summary(self) -> str:
        first = self.steps[0].solution
        shown = self.table.reindex(columns=[self.parameter, *first.objectives]).apply(figure_texts)
        shown[self.parameter] = [str(step.value) for step in self.steps]
        shown["plan"] = [
            "none feasible" if step.plan is None else first.outline.text(step.plan)
            for step in self.steps
        ]
        remarks = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join([shown.to_string(index=False), *remarks])


def series_of(parameter: str, steps: list[Step], setbacks: Setbacks) -> Series:
    endings = [setbacks.stopped, *(step.solution.stopped for step in steps)]
    stopped = next((ending for ending in CUT_SHORT if ending in endings), "finished")
    notes = _with_their_steps(parameter, steps, lambda step: step.solution.notes)
    return Series(parameter, steps, stopped, [*notes, *setbacks.notes])


def step_name(parameter: str, value: Any) -> str:
    return str(value) if parameter == "scenario" else f"{parameter} {value}"


def _with_their_steps(
    parameter: str, steps: list[Step], sentences_of: Callable[[Step], list[str]]
) -> list[str]:
    """Each sentence once, after the names of its steps unless it holds for all."""
    names_of: dict[str, list[str]] = {}
    for step in steps:
        for sentence in sentences_of(step):
            names_of.setdefault(sentence, []).append(step_name(parameter, step.value))
    return [
        sentence if len(names) == len(steps) else f"{', '.join(names)}: {sentence}"
        for sentence, names in names_of.items()
    ]


def step_figures(step: Step) -> dict[str, Any]:
    solution = step.solution
    if step.index is None:
        return {"plan": None}
    figures: dict[str, Any] = solution.table.iloc[step.index].to_dict()
    if solution.weights is not None and solution.bounds is not None:
        score = weighted_sum(solution.F[[step.index]], solution.weights, solution.bounds)
        figures["weighted_sum"] = float(score[0])
    return figures
