"""A solution together with the choice made, the map and the inputs: what gets saved."""

import dataclasses
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.series import Series
from evcs_pymoo.io.text import read_text
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report import storage
from evcs_pymoo.report.answer import answer
from evcs_pymoo.report.files import RESULT, digest, start_result, write_file, write_files
from evcs_pymoo.report.gathering import front_fields, series_fields
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.view import View
from evcs_pymoo.search.choosing import default_pick
from evcs_pymoo.search.display import Shown
from evcs_pymoo.search.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record, Shown):
    """Make one with `Result.of`, `Result.of_series` or `load_result`.

    Attributes:
        solution: The front; for a series, each step's chosen plan.
        choice: The pick under `rule`; None for a series, or if no plan is feasible.
        steps: For a series, the name of each plan's step; otherwise None.
        notes: How the input was taken, and what befell the search.
        warnings: What a planner should know about the plans, and the chosen one above all.
        inputs: The problem's parameters, the study and its files, and the versions in use.
        scene: The map and the details that the report draws on; for the package's own use.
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
        return cls(**front_fields(problem, solution, rule, options, title))

    @classmethod
    def of_series(cls, series: Series, *, title: str | None = None) -> Self:
        """The chosen plan of each step of a sweep or a roll-out."""
        return cls(**series_fields(series, title))

    def with_rule(self, rule: str, **options: Any) -> Self:
        """The same front under another decision rule. No search is needed."""
        if self.steps is not None:
            raise InputError("this result is a series of plans, not a front to choose from")
        choice = self.solution.choose(rule, **options)
        warnings = self._warnings_about(choice.index)
        return dataclasses.replace(
            self, choice=choice, rule=rule, warnings=warnings, rule_options=options
        )

    def summary(self) -> str:
        """The answer in a few sentences, and any warnings."""
        return "\n".join([*answer(View(self)), *(f"Warning: {text}" for text in self.warnings)])

    def figures(self) -> "dict[str, Figure]":
        """The plots by name, as matplotlib figures."""
        from evcs_pymoo.report.plots import all_figures

        return dict(all_figures(self))

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write result.json, the tables, the plots, report.html and, where it can, GeoJSON."""
        start_saving(self, Path(folder), overwrite=overwrite)
        return finish_saving(self, Path(folder))

    def _warnings_about(self, index: int) -> list[str]:
        """Without the problem there are only those at hand, so say which plan they are for."""
        if self.choice is not None and index == self.choice.index:
            return self.warnings
        if not self.solution.warnings or index == (default := default_pick(self.solution)):
            return self.solution.warnings
        return [f"With plan {default + 1} chosen: {text}" for text in self.solution.warnings]


def start_saving(result: Result, folder: Path, *, overwrite: bool) -> None:
    """Write result.json alone. From then on, nothing can lose the search."""
    start_result(folder, storage.to_json(result), overwrite=overwrite)


def finish_saving(result: Result, folder: Path) -> list[Path]:
    """Write all that is made from result.json, and list it there."""
    written = write_files(folder, _views(result, folder))
    listed = storage.to_json(result, {path.name: digest(path) for path in written})
    return [write_file(folder / RESULT, listed), *written]


def rebuild(result: Result, folder: Path) -> list[Path]:
    """Write the report and the GeoJSON afresh, and any table or plot that is missing."""
    made = _tables_and_plots(result, folder)
    missing = ((name, view) for name, view in made if not (folder / name).exists())
    return write_files(folder, itertools.chain(missing, _reports(result)))


def _views(result: Result, folder: Path) -> Iterator[tuple[str, str | bytes]]:
    yield from _tables_and_plots(result, folder)
    yield from _reports(result)


def _tables_and_plots(result: Result, folder: Path) -> Iterator[tuple[str, str | bytes]]:
    from evcs_pymoo.report.plots import all_figures
    from evcs_pymoo.report.style import png
    from evcs_pymoo.report.tables import front_csv, stations_csv

    yield "front.csv", front_csv(result)
    if result.solution.plans:
        is_taken = _is_an_input(folder / "stations.csv", result)
        yield "plan-stations.csv" if is_taken else "stations.csv", stations_csv(result)
    yield from ((f"{name}.png", png(figure)) for name, figure in all_figures(result))


def _is_an_input(path: Path, result: Result) -> bool:
    """A register of standing stations is likely to have the name of our table of them."""
    digests = result.inputs.get("files (SHA-256)", {}).values()
    return path.is_file() and digest(path) in {whole[:16] for whole in digests}


def _reports(result: Result) -> Iterator[tuple[str, str]]:
    from evcs_pymoo.report.geojson import geojson_files
    from evcs_pymoo.report.html import report_html

    yield "report.html", report_html(result)
    yield from geojson_files(result)


def load_result(path: str | os.PathLike[str]) -> Result:
    """A saved result, from its folder or its result.json."""
    file = Path(path, RESULT) if Path(path).is_dir() else Path(path)
    return Result(**storage.from_json(read_text(file), str(file)))
