"""The fields of a result, gathered while the problem is at hand.

Details, charts and warnings take time and can fail. Without them (`in_full=False`) a search can
still be saved.
"""

import dataclasses
import platform
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.experiments.series import Series, step_figures, step_name
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report.absence import brief_of
from evcs_pymoo.report.details import detail_of, residents
from evcs_pymoo.report.plain import table_of
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.scene import Scene, Story, Table
from evcs_pymoo.search.choosing import warnings_about
from evcs_pymoo.search.setbacks import CUT_SHORT, cause_of
from evcs_pymoo.search.solution import KnownWarnings, Outline, Solution
from evcs_pymoo.version import __version__

_MOST_PLANS_DETAILED = 24
_MOST_LINKS_DETAILED = 200_000  # over all plans, since a chart or a layer may have a value for each
_SECONDS_FOR_SHOWN, _SECONDS_FOR_OTHERS = 10.0, 8.0
_LIBRARIES = ("pymoo", "numpy", "scipy", "numba", "pandas", "pandapower", "networkx", "deap")

Posed = tuple[SitingProblem, Mapping[Label, Any]]


def front_fields(
    problem: SitingProblem,
    solution: Solution,
    rule: str | None,
    options: dict[str, Any],
    title: str | None = None,
    *,
    in_full: bool = True,
    only_chosen: bool = False,
) -> dict[str, Any]:
    about = _about(problem, title)
    about["notes"] += solution.notes
    choice = solution.choose(rule, **options) if solution.plans else None
    posed = [(problem, plan) for plan in solution.plans]
    scene = _bare_scene(problem, problem.sites, posed)
    warnings, warnings_by_default = [], []
    if choice is not None and in_full:
        most = np.clip(_MOST_LINKS_DETAILED // len(scene.roads.source), 4, _MOST_PLANS_DETAILED)
        others = [] if only_chosen else _spread(len(posed), most)
        rows = list(dict.fromkeys([choice.index, *others]))
        scene = _detailed(scene, posed, rows, about["notes"], is_series=False)
        warnings = warnings_about(problem, solution, choice.index)
        warnings_by_default = warnings if rule is None else solution.warnings
    return about | {
        "solution": _parted_from_problem(solution, warnings_by_default, scene),
        "choice": choice,
        "rule": rule or solution.outline.default_rule,
        "steps": None,
        "warnings": warnings,
        "rule_options": options,
        "scene": scene,
    }


def series_fields(
    series: Series, title: str | None = None, *, in_full: bool = True
) -> dict[str, Any]:
    first = series.steps[0]
    about = _about(first.problem, title)
    about["notes"] += series.notes
    sites = list(dict.fromkeys(site for step in series.steps for site in step.problem.sites))
    names, posed = [], []
    for step in series.steps:
        name = step.name or step_name(series.parameter, step.value)
        if step.plan is None:
            causes = "; ".join(step.solution.violations)
            about["notes"].append(f"{name}: no feasible plan ({causes}).")
        else:
            names.append(name)
            posed.append((step.problem, step.plan))
    solution = _one_plan_a_step(series, sites) if posed else first.solution
    scene = _bare_scene(posed[-1][0] if posed else first.problem, sites, posed)
    scene = dataclasses.replace(scene, story=_story(series, solution, names))
    if in_full and posed:
        rows = sorted(range(len(posed)), reverse=series.kind == "roll-out")
        scene = _detailed(scene, posed, rows, about["notes"], is_series=True)
    warnings = series.warnings if in_full else []
    return about | {
        "solution": _parted_from_problem(solution, warnings, scene),
        "choice": None,
        "rule": None,
        "steps": names,
        "warnings": warnings,
        "scene": scene,
    }


def _about(problem: SitingProblem, title: str | None) -> dict[str, Any]:
    versions = {"evcs_pymoo": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    defaults = {name: parameter.default for name, parameter in problem.scorer.parameters().items()}
    parameters = {
        name: _in_short(value) for name, value in (defaults | problem.scorer.arguments).items()
    }
    return {
        "title": title or problem.scorer.name,
        "model": problem.scorer.name,
        "notes": list(problem.scorer.notes()),
        "inputs": {"parameters": parameters, "versions": versions},
    }


def _in_short(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple | np.ndarray | pd.Series) and len(value) > 30:
        return f"{len(value):,} values"
    if hasattr(value, "dist"):
        return f"{value.dist.name}{value.args or ''}{value.kwds or ''}"
    return str(getattr(value, "__name__", value))


def _parted_from_problem(solution: Solution, warnings: list[str], scene: Scene) -> Solution:
    return dataclasses.replace(solution, find_warnings=KnownWarnings(warnings), drawn_from=scene)


def _bare_scene(problem: SitingProblem, sites: list[Label], posed: Sequence[Posed]) -> Scene:
    standing = [_standing(*pair) for pair in posed]
    return Scene(
        roads=RoadMap.of(problem.roads),
        sites=sites,
        existing=[existing for existing, _ in standing],
        enlarged=[enlarged for _, enlarged in standing],
    )


def _standing(
    problem: SitingProblem, plan: Mapping[Label, Any]
) -> tuple[dict[Label, Any], dict[Label, Any]]:
    """The existing stations' sizes under the plan, and the former sizes of those that grow."""
    if not problem.existing:
        return {}, {}
    stations = problem.scorer.stations(plan)
    enlarged = {
        site: size
        for site, size in problem.existing.items()
        if size is not None and stations[site] > size
    }
    return {**problem.existing, **{site: stations[site] for site in enlarged}}, enlarged


def _spread(n_plans: int, most: int) -> list[int]:
    """Rows along the whole front, in such an order that the first few are spread out too."""
    rows = np.linspace(0, n_plans - 1, min(n_plans, most)).round().astype(int).tolist()
    return [rows[0], rows[-1], *rows[::8], *rows[::4], *rows[::2], *rows]


def _detailed(
    scene: Scene, posed: Sequence[Posed], rows: list[int], notes: list[str], *, is_series: bool
) -> Scene:
    """The first of `rows` is the plan shown. Those of a front follow as long as there is time."""
    problem, plan = posed[rows[0]]
    people, far_km = residents(problem, plan)
    charts, details, deadline = {}, {}, None
    for row in rows:
        seconds = _SECONDS_FOR_SHOWN if deadline is None else deadline - time.perf_counter()
        if seconds <= 0 and not is_series:
            break
        its_problem, its_plan = posed[row]
        charts[row] = its_problem.scorer.charts(its_plan)
        try:
            details[row] = detail_of(
                its_problem, scene.roads, its_plan, far_km, seconds, recheck=row == rows[0]
            )
        except Exception as error:  # the plans must still be shown and saved
            note = f"A plan's stations could not be described ({cause_of(error)})."
            notes += [note] * (note not in notes)
        deadline = deadline or time.perf_counter() + _SECONDS_FOR_OTHERS
    return dataclasses.replace(
        scene,
        roads=scene.roads.with_flow(problem.roads),
        charts={row: charts[row] for row in sorted(charts) if charts[row]},
        details=dict(sorted(details.items())),
        briefs=[brief_of(its_problem) for its_problem, _ in posed[: None if is_series else 1]],
        people=people,
        far_km=far_km,
    )


def _story(series: Series, solution: Solution, steps: list[str]) -> Story:
    tables = [_series_table(*titled, solution.outline) for titled in series.tables.items()]
    return Story(series.kind, steps, list(series.sentences), tables)


def _series_table(title: str, frame: pd.DataFrame, outline: Outline) -> Table:
    """Where the columns are scenarios, only the title tells what their numbers are."""
    frame = frame.map(lambda value: outline.text(value) if isinstance(value, Mapping) else value)
    numbers, quantities = list(frame.select_dtypes(float)), dict(outline.quantities)
    shares = [q.label for q in quantities.values() if q.unit == "share"]
    if "in %" in title:
        frame[numbers] /= 100
    if "in %" in title or (title.startswith(tuple(shares)) and "summed" not in title):
        quantities |= {str(name): Quantity(str(name), str(name), "share") for name in numbers}
    return table_of(title, frame, quantities)


def _one_plan_a_step(series: Series, sites: list[Any]) -> Solution:
    steps = [step for step in series.steps if step.plan is not None]
    solutions = [step.solution for step in series.steps]
    table = pd.DataFrame(map(step_figures, steps))
    X, column = np.zeros((len(steps), len(sites)), np.int64), {s: n for n, s in enumerate(sites)}
    for x, step in zip(X, steps, strict=True):
        x[[column[site] for site in step.problem.sites]] = step.solution.X[step.index]
    names = {site: name for s in solutions for site, name in s.outline.names.items()}
    return dataclasses.replace(
        steps[0].solution,
        outline=dataclasses.replace(steps[0].solution.outline, names=names),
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
