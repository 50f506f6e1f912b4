"""What a sweep or a roll-out returns: its steps, each with a chosen plan."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.experiments.variants import step_name as step_name
from evcs_pymoo.formatting import figure_texts
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import weighted_sum
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.choosing import warnings_about
from evcs_pymoo.search.display import Shown
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution

Kind = Literal["sweep", "roll-out", "regret"]


@dataclass(frozen=True, eq=False)
class Step:
    """One solve of a series. `index` is the chosen plan in `solution`; None if there is none."""

    value: Any
    problem: SitingProblem
    solution: Solution
    index: int | None
    name: str = ""

    @property
    def plan(self) -> dict[Label, Any] | None:
        return None if self.index is None else self.solution.plans[self.index]

    @property
    def stations(self) -> dict[Label, Any]:
        """Every station that stands after this step."""
        return (
            self.problem.existing if self.plan is None else self.problem.scorer.stations(self.plan)
        )

    @property
    def built(self) -> dict[Label, Any]:
        """The new stations."""
        existing = self.problem.existing
        return {site: size for site, size in (self.plan or {}).items() if site not in existing}

    @cached_property
    def enlarged(self) -> dict[Label, Any]:
        """The stations that stood before and have grown, at their new sizes."""
        before, after = self.problem.existing, self.stations
        return {site: after[site] for site, size in before.items() if after[site] != size}

    @property
    def text(self) -> str:
        """What the step builds, in words."""
        if self.plan is None:
            return "none feasible"
        new = self.solution.outline.text(self.built)
        if not self.enlarged:
            return new
        before, in_chargers = self.problem.existing, self.problem.scorer.chain.sites.chargers_in
        added = int(sum(in_chargers(k) - in_chargers(before[s]) for s, k in self.enlarged.items()))
        places = [self.solution.outline.names.get(site, site) for site in self.enlarged]
        more = f"{added:,} more charger{'s' * (added > 1)} at {checks.some(places, text=str)}"
        return f"{new}; {more}" if self.built else more

    @cached_property
    def warnings(self) -> list[str]:
        """As in `Solution`, but about this step's chosen plan."""
        return [] if self.index is None else warnings_about(self.problem, self.solution, self.index)


@dataclass(frozen=True, eq=False)
class Series(Shown):
    """The steps of a sweep or a roll-out, in order.

    Attributes:
        stopped: "finished", "interrupted" or "failed".
        notes: What befell the searches, and which steps are missing.
        kind: In a "regret" series one plan is scored in each scenario.
        tables: Further tables by title, such as what each stage builds and spends.
        sentences: Findings in words, such as what foresight gained.
    """

    parameter: str
    steps: list[Step]
    stopped: str = "finished"
    notes: list[str] = field(default_factory=list)
    kind: Kind = "sweep"
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)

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
        tables = [f"{title}:\n{table_text(table)}" for title, table in self.tables.items()]
        if self.kind != "roll-out" or not tables:  # a roll-out's first table has its steps
            tables.insert(0, table_text(self._in_brief()))
        remarks = [*self.sentences, *self.notes, *(f"Warning: {text}" for text in self.warnings)]
        return "\n".join(["\n\n".join(tables), *remarks])

    def _in_brief(self) -> pd.DataFrame:
        shown = self.table.reindex(columns=[self.parameter, *self.steps[0].solution.objectives])
        shown[self.parameter] = [str(step.value) for step in self.steps]
        return shown if self.kind == "regret" else shown.assign(plan=[s.text for s in self.steps])


def table_text(table: pd.DataFrame) -> str:
    columns = {name: figure_texts(table[name].tolist()) for name in table}
    return pd.DataFrame(columns).to_string(index=False)


def series_of(
    parameter: str, steps: list[Step], setbacks: Setbacks, kind: Kind = "sweep"
) -> Series:
    steps = [dataclasses.replace(step, name=step_name(parameter, step.value)) for step in steps]
    endings = [setbacks.stopped, *(step.solution.stopped for step in steps)]
    stopped = next((ending for ending in CUT_SHORT if ending in endings), "finished")
    notes = _with_their_steps(parameter, steps, lambda step: step.solution.notes)
    return Series(parameter, steps, stopped, [*notes, *setbacks.notes], kind)


def with_own_checkpoint(search: Mapping[str, Any], tag: object) -> dict[str, Any]:
    """The arguments of `solve` for one of several searches, each with a file of its own."""
    if search.get("checkpoint") is None:
        return dict(search)
    path = Path(search["checkpoint"])
    return {**search, "checkpoint": path.with_stem(f"{path.stem}-{tag}")}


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
