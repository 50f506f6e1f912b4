"""Results as the terminal shows them."""

from pathlib import Path

import numpy as np

from evcs_pymoo.cli import terminal
from evcs_pymoo.experiments.comparison import Comparison, headline
from evcs_pymoo.formatting import figure_text, figure_texts
from evcs_pymoo.report.result import Result
from evcs_pymoo.search.solution import why_no_plan

_MOST_ROWS = 30
_MOST_SITES_SPELT_OUT = 12
# Figures worth a column beside the objectives, where a model has them.
_ALSO_SHOWN = ("within_limit", "weighted_sum", "travel_cost", "investment", "new_chargers")


def show_result(result: Result) -> None:
    solution = result.solution
    terminal.say(f"{result.title}: {result._headline()}")
    for line in why_no_plan(solution):
        terminal.say(line)
    if solution.plans:
        _show_plans(result)
    for note in result.notes:
        if note not in terminal.heard:
            terminal.say(note)
    if result.plan is not None and result.choice is not None:
        why = ""
        if result._score_name:
            score = figure_text(float(result.choice.scores[result.choice.index]))
            why = f" by {result.rule} ({result._score_name} {score})"
        terminal.say(f"Chosen{why}: {result._text(result.plan)}")
    for warning in result.warnings:
        terminal.say(f"Warning: {warning}")


def _show_plans(result: Result) -> None:
    solution, n_plans = result.solution, len(result.solution.plans)
    extra = [n for n in _ALSO_SHOWN if n in solution.table and n not in solution.objectives]
    if "within_limit" in extra and (solution.table["within_limit"] == 1).all():
        extra.remove("within_limit")
    figures = solution.table[[*solution.objectives, *extra]].copy()
    if result._score_name and result.choice is not None and result._score_name not in figures:
        figures[result._score_name] = result.choice.scores
    most = n_plans if result.steps else min(n_plans, _MOST_ROWS)
    rows = sorted({*np.linspace(0, n_plans - 1, most).round().astype(int).tolist(), result._shown})
    chosen = result._shown if result._score_name else None
    texts = [figure_texts(figures[name]) for name in figures]
    lines = [
        [
            result.steps[row] if result.steps else f"{'* ' * (row == chosen)}{row + 1}",
            result._text(plan) if len(plan) <= _MOST_SITES_SPELT_OUT else f"{len(plan)} sites",
            *(column[row] for column in texts),
        ]
        for row in rows
        for plan in [solution.plans[row]]
    ]
    terminal.table(
        ["", "new stations", *(name.replace("_", " ") for name in figures)],
        lines,
        left=(1,),
        marked=None if chosen is None else rows.index(chosen),
    )
    if len(rows) < n_plans:
        terminal.say(f"{len(rows)} of {n_plans:,} plans are shown; front.csv has them all.")


def show_comparison(comparison: Comparison) -> None:
    table = comparison.table
    terminal.say(headline(comparison))
    rows = [
        [name, *("–" if np.isnan(value) else f"{value:.6g}" for value in values)]
        for name, values in table.round({"seconds": 2, "p_value": 4}).iterrows()
    ]
    terminal.table(["algorithm", *(name.replace("_", " ") for name in table)], rows)
    for note in comparison.notes:
        if note not in terminal.heard:
            terminal.say(note)


def show_written(folder: Path, paths: list[Path]) -> None:
    names = [path.name for path in paths if path.suffix != ".png"]
    if n_plots := len(paths) - len(names):
        names.append(f"{n_plots} plot{'s' * (n_plots > 1)}")
    terminal.say(f"Wrote to {folder}: {', '.join(names)}")
