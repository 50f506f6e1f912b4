"""One problem solved again and again: over a parameter's values, or stage by stage."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InfeasibleWarning, InputError
from evcs_pymoo.formatting import figure_texts
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import weighted_sum
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.sites import count_bounds
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.search.workers import workers_with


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


@dataclass(frozen=True, eq=False)
class Series:
    """The steps of a sweep or a roll-out, in order."""

    parameter: str
    steps: list[Step]

    @property
    def table(self) -> pd.DataFrame:
        """One row per step: its value, its chosen `plan` with its figures, and all `stations`."""
        table = pd.DataFrame([step_figures(step) for step in self.steps])
        # In a sweep over n_stations, the value asked for and the count built are both wanted.
        table = table.rename(columns={self.parameter: f"{self.parameter}_built"})
        table.insert(0, self.parameter, pd.Series([step.value for step in self.steps]))
        table.insert(2, "stations", pd.Series([step.stations for step in self.steps]))
        return table.assign(exact=[step.solution.exact for step in self.steps])

    def _name(self, step: Step) -> str:
        return f"{self.parameter} {step.value}" if self.parameter != "scenario" else str(step.value)

    def summary(self) -> str:
        first = self.steps[0].solution
        shown = self.table.reindex(columns=[self.parameter, *first.objectives]).apply(figure_texts)
        shown[self.parameter] = [str(step.value) for step in self.steps]
        shown["plan"] = [
            "none feasible" if step.plan is None else first.outline.text(step.plan)
            for step in self.steps
        ]
        return str(shown.to_string(index=False))


def step_figures(step: Step) -> dict[str, Any]:
    solution = step.solution
    if step.index is None:
        return {"plan": None}
    figures: dict[str, Any] = solution.table.iloc[step.index].to_dict()
    if solution.weights is not None and solution.bounds is not None:
        score = weighted_sum(solution.F[[step.index]], solution.weights, solution.bounds)
        figures["weighted_sum"] = float(score[0])
    return figures


def sweep(
    problem: SitingProblem,
    parameter: str,
    values: Iterable[Any],
    *,
    rule: str | Mapping[str, Any] | None = None,
    workers: int = 1,
    client: Any = None,
    **search: Any,
) -> Series:
    """Solve afresh for each value of one of the problem's arguments.

    Args:
        rule: What picks each step's plan from its front: a rule of `Solution.choose`, by name or
            as `{"rule": name, option: value}`.
        workers: Local processes, which share out the values; `client` is for a Dask cluster.
        **search: The other arguments of `solve`.
    """
    values, choose = _checked_values(values), _chooser(problem, rule)
    problems = [problem.replace(**{parameter: value}) for value in values]
    solutions = list(solve_each(problems, [search] * len(values), workers, client))
    steps = zip(values, problems, solutions, strict=False)
    return Series(parameter, [Step(*step, choose(step[2])) for step in steps])


def roll_out(
    problem: SitingProblem,
    parameter: str,
    values: Iterable[Any],
    *,
    rule: str | Mapping[str, Any] | None = None,
    **search: Any,
) -> Series:
    """Solve for each value in turn, keeping what the earlier stages built.

    `n_stations` counts all stages together; a `budget`, and the investment reported, are each
    stage's own. The arguments are those of `sweep`, but workers share the evaluations.
    """
    values, choose = _checked_values(values), _chooser(problem, rule)
    if parameter == "existing":
        raise InputError("roll_out sets the existing stations itself; vary another parameter")
    steps: list[Step] = []
    for number, value in enumerate(values):
        changes = {"n_stations": problem.n_stations, parameter: value}
        if steps:
            n_built = len(steps[-1].stations) - len(problem.existing)
            in_all = count_bounds(changes["n_stations"], problem.n_var, len(problem.existing))
            changes["n_stations"] = [max(count - n_built, 0) for count in in_all]
            changes["existing"] = steps[-1].stations
        stage = problem.replace(**changes)
        solution = solve(stage, **_for_step(search, number))
        steps.append(Step(value, stage, solution, choose(solution)))
        if solution.stopped == "interrupted":
            break
    return Series(parameter, steps)


def solve_each(
    problems: list[SitingProblem], searches: list[dict[str, Any]], workers: int, client: Any
) -> Iterator[Solution]:
    """Each problem with its own arguments for `solve`, up to an interruption."""
    with workers_with(problems, workers, client) as pool:
        jobs = [(number, _for_step(search, number)) for number, search in enumerate(searches)]
        if client is not None or workers > 1:  # a worker cannot report to this process
            jobs = [(number, search | {"progress": None}) for number, search in jobs]
        for solution in pool.map(_solve_one, jobs):
            if not solution.plans:
                warnings.warn(solution.summary(), InfeasibleWarning, stacklevel=3)
            yield solution
            if solution.stopped == "interrupted":
                return


def _solve_one(problems: list[SitingProblem], job: tuple[int, dict[str, Any]]) -> Solution:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InfeasibleWarning)  # raised again where it is seen
        return solve(problems[job[0]], **job[1])


def _for_step(search: dict[str, Any], number: int) -> dict[str, Any]:
    """Each step has a checkpoint file of its own."""
    if search.get("checkpoint") is None:
        return search
    path = Path(search["checkpoint"])
    return search | {"checkpoint": path.with_stem(f"{path.stem}-{number + 1}")}


def _checked_values(values: Iterable[Any]) -> list[Any]:
    if not (values := checks.listed("values", values)):
        raise InputError("values: give at least one")
    return values


def _chooser(
    problem: SitingProblem, rule: str | Mapping[str, Any] | None
) -> Callable[[Solution], int | None]:
    options = dict(rule) if isinstance(rule, Mapping) else {"rule": rule}
    name = options.pop("rule", None) or problem.scorer.default_rule
    check_rule_for(problem, name, options)
    return partial(_chosen, name, options)


def _chosen(rule: str, options: dict[str, Any], solution: Solution) -> int | None:
    return choice_or_knee(solution, rule, options)[1].index if solution.plans else None
