"""A solution together with the choice made, the map and the inputs: what gets saved."""

import dataclasses
import os
import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.sweeps import Series, step_figures
from evcs_pymoo.io.text import read_text
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report import storage
from evcs_pymoo.report.files import RESULT, check_free, replace_result
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLANS_CHARTED = 12
_LIBRARIES = ("pymoo", "numpy", "scipy", "numba", "pandas", "pandapower", "networkx", "deap")


class Result(Record):
    """Make one with `Result.of`, `Result.of_series` or `load_result`.

    Attributes:
        solution: The front; for a series, each step's chosen plan.
        choice: The pick under `rule`; None for a series, or if no plan is feasible.
        steps: For a series, the name of each plan's step; otherwise None.
        notes: How the input was taken, and any warnings.
        inputs: The problem's parameters, the study and its files, and the versions in use.
    """

    @classmethod
    def of(
        cls,
        problem: SitingProblem,
        solution: Solution,
        rule: str | None = None,
        *,
        title: str | None = None,
        **options: Any,
    ) -> Self:
        """`rule` and `options` are those of `Solution.choose`."""
        plans = solution.plans
        choice = solution.choose(rule, **options) if plans else None
        spread = np.linspace(0, len(plans) - 1, min(len(plans), _MOST_PLANS_CHARTED)).round()
        charted = sorted({*spread.astype(int).tolist(), choice.index}) if choice else []
        return cls(
            **_about(problem, title),
            solution=solution,
            choice=choice,
            rule=rule or solution.outline.default_rule,
            steps=None,
            _rule_options=options,
            _existing=[_standing(problem, plan) for plan in plans],
            _charts={index: problem.scorer.charts(plans[index]) for index in charted},
        )

    @classmethod
    def of_series(cls, series: Series, *, title: str | None = None) -> Self:
        """The chosen plan of each step of a sweep or a roll-out."""
        first, about = series.steps[0], _about(series.steps[0].problem, title)
        names = [series._name(step) for step in series.steps]
        solved = [
            (name, s, s.plan)
            for name, s in zip(names, series.steps, strict=True)
            if s.plan is not None
        ]
        for name, step in zip(names, series.steps, strict=True):
            if step.plan is None:
                about["notes"].append(
                    f"{name}: no feasible plan ({'; '.join(step.solution.violations)})."
                )
        about["_sites"] = list(
            dict.fromkeys(site for s in series.steps for site in s.problem.sites)
        )
        return cls(
            **about,
            solution=_one_plan_a_step(series, about["_sites"]) if solved else first.solution,
            choice=None,
            rule=None,
            steps=[name for name, _, _ in solved],
            _rule_options={},
            _existing=[_standing(step.problem, plan) for _, step, plan in solved],
            _charts={
                n: step.problem.scorer.charts(plan) for n, (_, step, plan) in enumerate(solved)
            },
        )

    def with_rule(self, rule: str, **options: Any) -> Self:
        """The same front under another decision rule. No search is needed."""
        if self.steps is not None:
            raise InputError("this result is a series of plans, not a front to choose from")
        choice = self.solution.choose(rule, **options)
        return dataclasses.replace(self, choice=choice, rule=rule, _rule_options=options)

    def figures(self) -> "dict[str, Figure]":
        """The plots by name, as matplotlib figures."""
        from evcs_pymoo.report.plots import all_figures

        return dict(all_figures(self))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write result.json, front.csv, the plots, report.html and, where it can, GeoJSON."""
        check_free(Path(folder), overwrite=overwrite)
        return replace_result(Path(folder), self._contents())

    def _contents(self) -> Iterator[tuple[str, str | bytes]]:
        from evcs_pymoo.report.plots import all_figures
        from evcs_pymoo.report.style import png
        from evcs_pymoo.report.tables import front_csv

        yield RESULT, storage.to_json(self)  # first, so that nothing after it can lose the search
        yield "front.csv", front_csv(self)
        images = {name: png(figure) for name, figure in all_figures(self)}
        yield from ((f"{name}.png", image) for name, image in images.items())
        yield from self._reports()

    def _reports(self) -> Iterator[tuple[str, str]]:
        from evcs_pymoo.report.geojson import geojson_files
        from evcs_pymoo.report.html import report_html

        yield "report.html", report_html(self)
        yield from geojson_files(self)


def load_result(path: str | os.PathLike[str]) -> Result:
    """A saved result, from its folder or its result.json."""
    file = Path(path, RESULT) if Path(path).is_dir() else Path(path)
    return Result(**storage.from_json(read_text(file), str(file)))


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
        "notes": problem.scorer.notes(),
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
        stopped=solutions[-1].stopped,
        violations=[violation for solution in solutions for violation in solution.violations],
        weights=None,
        history=solutions[0].history[:0],
        site_probabilities=None,
    )
