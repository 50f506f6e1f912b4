"""Results as the terminal shows them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from evcs_pymoo.cli import terminal
from evcs_pymoo.experiments.comparison import Comparison
from evcs_pymoo.formatting import column_texts, figure_text
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.report.answer import answer
from evcs_pymoo.report.listings import comparison_texts, plan_texts
from evcs_pymoo.report.plain import table_of
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.view import Texts, View, as_texts
from evcs_pymoo.search.solution import Outline, headline

_MOST_ROWS = 30


def show_result(result: Result) -> None:
    view = View(result)
    terminal.say(f"{result.title}: {headline(result.solution)}")
    terminal.say()
    for sentence in answer(view):
        terminal.say(sentence)
    for warning in result.warnings:
        terminal.say(f"Warning: {warning}")
    terminal.say()
    if view.needs_list:
        plans, chosen = plan_texts(view, _MOST_ROWS)
        _show(plans, "front.csv", chosen)
    if result.choice is not None:
        why = f" by {result.rule}" if view.score_name else ""
        if view.score:
            score = figure_text(float(result.choice.scores[view.shown]))
            why += f" ({view.score_name} {score})"
        n_sites = len(result.solution.plans[view.shown])
        sites = view.text(view.shown) if n_sites <= _MOST_ROWS else f"{n_sites:,} sites"
        terminal.say(f"Chosen{why}: {sites}")
        if view.shown in view.scene.details:
            _show_stations(view)
    for table in view.scene.story.tables:
        _show(as_texts(table), "report.html")
    _show_notes(result.notes)


def show_figures(outline: Outline, figures: Mapping[str, Any]) -> None:
    """One plan's, as `describe` gives them."""
    quantities = [quantity for quantity in map(outline.quantity, figures) if quantity.shown]
    rows = [(q.title, *column_texts([figures[q.name]], q.unit, apart=True)) for q in quantities]
    terminal.table(["", ""], rows)


def show_frame(frame: pd.DataFrame, quantities: Mapping[str, Quantity]) -> None:
    table = as_texts(table_of("", frame, quantities))
    terminal.table(table.header, table.rows, left=table.left)


def _show_stations(view: View) -> None:
    table = as_texts(view.readable_stations(view.shown))
    if len(table.header) < 2:
        return
    if len(table.rows) > _MOST_ROWS:
        title = f"{_MOST_ROWS} of the {len(table.rows):,} stations"
        table = table._replace(title=title, rows=table.rows[:_MOST_ROWS])
    terminal.say()
    _show(table, "stations.csv")


def _show(table: Texts, file: str, marked: int | None = None) -> None:
    """With as many columns as the terminal has room for; `file` has them all."""
    n_columns = terminal.columns_that_fit(table.header, table.rows, table.left)
    terminal.say(table.title + f" ({file} has more columns)" * (n_columns < len(table.header)))
    rows = [row[:n_columns] for row in table.rows]
    terminal.table(table.header[:n_columns], rows, left=table.left, marked=marked)


def _show_notes(notes: list[str]) -> None:
    for note in notes:
        if note not in terminal.heard:
            terminal.say(note)


def show_comparison(comparison: Comparison) -> None:
    table = comparison_texts(comparison)
    terminal.say(table.title)
    terminal.table(table.header, table.rows)
    _show_notes(comparison.notes)


def show_written(folder: Path, paths: list[Path]) -> None:
    names = [path.name for path in paths if path.suffix != ".png"]
    if n_plots := len(paths) - len(names):
        names.append(f"{n_plots} plot{'s' * (n_plots > 1)}")
    terminal.say(f"Wrote to {folder}: {', '.join(names)}")
