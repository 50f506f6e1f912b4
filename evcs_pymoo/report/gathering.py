"""The fields of a result, gathered while the problem is at hand.

Charts and warnings take time and can fail. Without them (`in_full=False`) a search can still be
saved.
"""

import dataclasses
import platform
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.experiments.series import Series, step_figures, step_name
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.search.choosing import warnings_about
from evcs_pymoo.search.setbacks import CUT_SHORT
from evcs_pymoo.search.solution import KnownWarnings, Solution
from evcs_pymoo.version import __version__

_MOST_PLANS_CHARTED = 12
_LIBRARIES = ("pymoo", "numpy", "scipy", "numba", "pandas", "pandapower", "networkx", "deap")


def front_fields(
    problem: SitingProblem,
    solution: Solution,
    rule: str | None,
    options: dict[str, Any],
    title: str | None = None,
    *,
    in_full: bool = True,
) -> dict[str, Any]:
    plans, about = solution.plans, _about(problem, title)
    about["notes"] += solution.notes
    choice = solution.choose(rule, **options) if plans else None
    charts, warnings, warnings_by_default = {}, [], []
    if choice is not None and in_full:
        spread = np.linspace(0, len(plans) - 1, min(len(plans), _MOST_PLANS_CHARTED)).round()
        charted = sorted({*spread.astype(int).tolist(), choice.index})
        charts = {index: problem.scorer.charts(plans[index]) for index in charted}
        warnings = warnings_about(problem, solution, choice.index)
        warnings_by_default = warnings if rule is None else solution.warnings
    return about | {
        "solution": dataclasses.replace(solution, find_warnings=KnownWarnings(warnings_by_default)),
        "choice": choice,
        "rule": rule or solution.outline.default_rule,
        "steps": None,
        "warnings": warnings,
        "_rule_options": options,
        "_existing": [_standing(problem, plan) for plan in plans],
        "_charts": charts,
    }


def series_fields(
    series: Series, title: str | None = None, *, in_full: bool = True
) -> dict[str, Any]:
    first = series.steps[0]
    about = _about(first.problem, title)
    about["notes"] += series.notes
    about["_sites"] = list(dict.fromkeys(site for s in series.steps for site in s.problem.sites))
    solved = []
    for step in series.steps:
        name = step_name(series.parameter, step.value)
        if step.plan is None:
            about["notes"].append(
                f"{name}: no feasible plan ({'; '.join(step.solution.violations)})."
            )
        else:
            solved.append((name, step.problem, step.plan))
    solution = _one_plan_a_step(series, about["_sites"]) if solved else first.solution
    warnings = series.warnings if in_full else []
    charted = solved if in_full else []
    return about | {
        "solution": dataclasses.replace(solution, find_warnings=KnownWarnings(warnings)),
        "choice": None,
        "rule": None,
        "steps": [name for name, _, _ in solved],
        "warnings": warnings,
        "_rule_options": {},
        "_existing": [_standing(problem, plan) for _, problem, plan in solved],
        "_charts": {n: problem.scorer.charts(plan) for n, (_, problem, plan) in enumerate(charted)},
    }


def _about(problem: SitingProblem, title: str | None) -> dict[str, Any]:
    versions = {"evcs_pymoo": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    defaults = {name: parameter.default for name, parameter in problem.scorer.parameters().items()}
    parameters = {
        name: _brief(value) for name, value in (defaults | problem.scorer.arguments).items()
    }
    return {
        "title": title or problem.scorer.name,
        "model": problem.scorer.name,
        "notes": list(problem.scorer.notes()),
        "inputs": {"parameters": parameters, "versions": versions},
        "_sites": problem.sites,
        "_map": RoadMap.of(problem.roads),
    }


def _brief(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple | np.ndarray | pd.Series) and len(value) > 30:
        return f"{len(value):,} values"
    if hasattr(value, "dist"):
        return f"{value.dist.name}{value.args or ''}{value.kwds or ''}"
    return str(getattr(value, "__name__", value))


def _standing(problem: SitingProblem, plan: Mapping[Any, Any]) -> dict[Any, Any]:
    """The existing stations, at the sizes that they have under the plan."""
    if not problem.existing:
        return {}
    return {site: size for site, size in problem.scorer.stations(plan).items() if site not in plan}


def _one_plan_a_step(series: Series, sites: list[Any]) -> Solution:
    steps = [step for step in series.steps if step.plan is not None]
    solutions = [step.solution for step in series.steps]
    table = pd.DataFrame(map(step_figures, steps))
    X, column = np.zeros((len(steps), len(sites)), np.int64), {s: n for n, s in enumerate(sites)}
    for x, step in zip(X, steps, strict=True):
        x[[column[site] for site in step.problem.sites]] = step.solution.X[step.index]
    return dataclasses.replace(
        steps[0].solution,
        plans=table["plan"].tolist(),
        X=X,
        F=np.array([step.solution.F[step.index] for step in steps]),
        table=table,
        exact=all(solution.exact for solution in solutions),
        n_evaluations=sum(solution.n_evaluations for solution in solutions),
        seconds=sum(solution.seconds for solution in solutions),
        stopped=series.stopped if series.stopped in CUT_SHORT else solutions[-1].stopped,
        notes=series.notes,
        violations=[violation for solution in solutions for violation in solution.violations],
        weights=None,
        history=solutions[0].history[:0],
        site_probabilities=None,
    )
