"""Plots of a result: the front, the choice, and each model's own charts."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evcs_pymoo.decision import Choice
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.map_plots import plot_links, plot_plan
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.search_plots import plot_convergence, plot_probabilities
from evcs_pymoo.report.style import BLUE, INK, ORANGE, dressed, literal, new_axes, new_figure

_SCORE_PLOTS = {
    "max-gradient": ("gradients", "Gain per unit invested beyond the cheapest plan"),
    "dea": ("efficiency", "DEA super-efficiency"),
}
_MOST_NAMED_BARS = 25


def all_figures(record: Record) -> Iterator[tuple[str, Figure]]:
    solution = record.solution
    if not solution.plans:
        return
    if record.steps is not None:
        for row in range(len(solution.plans)):
            yield f"plan-{row + 1}", plot_plan(record, row)
    else:
        if len(solution.objectives) > 1:
            yield "front", _plot_front(record)
        yield "plan", plot_plan(record, record._shown)
    for chart in record._charts.get(record._shown, []):
        yield chart.name, plot_chart(record, record._shown, chart)
    yield from overview_figures(record)


def overview_figures(record: Record) -> Iterator[tuple[str, Figure]]:
    """Those about the result as a whole."""
    solution = record.solution
    if record.steps:
        yield "steps", _plot_steps(record, record.steps)
    if record._score_name and record.choice is not None and record.rule in _SCORE_PLOTS:
        name, title = _SCORE_PLOTS[record.rule]
        yield name, _plot_scores(record, record.choice, title)
    if len(solution.history) and not solution.exact:
        yield "convergence", plot_convergence(solution)
    if solution.site_probabilities is not None:
        yield "probabilities", plot_probabilities(solution.site_probabilities)


def _plot_front(record: Record) -> Figure:
    """One panel for each pair of objectives."""
    solution = record.solution
    pairs = list(itertools.combinations(record._axes, 2))
    n_columns = min(len(pairs), 3)
    n_rows = -(-len(pairs) // n_columns)
    figure = new_figure() if len(pairs) == 1 else new_figure(4.2 * n_columns, 3.7 * n_rows)
    for panel, (across, up) in enumerate(pairs, 1):
        title = "The front" if panel == 1 else ""
        axes = dressed(figure.add_subplot(n_rows, n_columns, panel), title, across.label, up.label)
        x, y = solution.table[across.name], solution.table[up.name]
        if len(pairs) == 1:
            axes.step(x, y, where="post", color=BLUE, alpha=0.3, linewidth=1)
        axes.scatter(x, y, s=float(np.clip(3000 / len(x), 3, 30)), color=BLUE, linewidths=0)
        chosen = literal(f"chosen: {record._text(solution.plans[record._shown])}", 45)
        axes.scatter(
            x[record._shown], y[record._shown], 190, ORANGE, marker="*", label=chosen, zorder=3
        )
        if panel == 1:
            axes.legend(fontsize=8, loc="upper right" if len(pairs) == 1 else "upper left")
    return figure


def _plot_scores(record: Record, choice: Choice, title: str) -> Figure:
    figure, axes = new_axes(title, "Plan", str(record._score_name).capitalize())
    numbers = np.arange(1, len(choice.scores) + 1)
    heights = np.nan_to_num(choice.scores, nan=0, posinf=0)
    if len(numbers) <= _MOST_NAMED_BARS:
        bars = axes.bar(numbers, heights, color=np.where(numbers == choice.index + 1, ORANGE, BLUE))
        labels = ["" if np.isnan(score) else f"{score:.4g}" for score in choice.scores]
        axes.bar_label(bars, labels, fontsize=8)
        axes.set_xticks(numbers)
    else:
        axes.scatter(numbers, heights, 8, BLUE)
        axes.scatter(choice.index + 1, heights[choice.index], 190, ORANGE, marker="*")
    return figure


def _plot_steps(record: Record, steps: list[str]) -> Figure:
    table = record.solution.table
    shown = {o.name: o.label for o in record.solution.outline.objectives} | {
        "n_stations": "New stations"
    }
    if "system_cost" in shown and {"travel_cost", "investment"} <= set(table):
        shown = {
            "travel_cost": "Travel cost",
            "investment": "Investment",
            "n_stations": "New stations",
        }
    figure = new_figure(6.4, 1.2 + 1.3 * len(shown))
    for panel, (name, label) in enumerate(shown.items(), 1):
        axes = dressed(figure.add_subplot(len(shown), 1, panel), label)
        axes.bar(range(len(steps)), table[name], color=BLUE)
        _name_bars(axes, steps if panel == len(shown) else [""] * len(steps))
    return figure


def plot_chart(record: Record, row: int, chart: Chart) -> Figure:
    if chart.kind == "links":
        return plot_links(record, row, chart)
    figure, axes = new_axes(chart.title, chart.x_label, chart.y_label)
    stacked = np.zeros(len(chart.x))
    for name, values in chart.series.items():
        if chart.kind == "bar":
            axes.bar(range(len(values)), values, bottom=stacked, label=literal(name))
            stacked = stacked + values
        else:
            axes.plot(chart.x, values, label=literal(name), linewidth=1.6)
        if chart.kind == "area":
            axes.fill_between(chart.x, values, alpha=0.2, color=BLUE)
    if chart.kind == "bar":
        _name_bars(axes, chart.x)
    for draw, marks in ((axes.axvline, chart.x_marks), (axes.axhline, chart.y_marks)):
        for mark in marks:
            draw(mark, color=INK, linestyle="--", linewidth=0.9)
    if len(chart.series) > 1:
        figure.legend(loc="outside lower center", ncols=len(chart.series), frameon=False)
    return figure


def _name_bars(axes: Axes, names: list[str]) -> None:
    labels = [literal(name, 20) for name in names]
    is_crowded = sum(len(label) + 1 for label in labels) > 60
    slant: dict[str, Any] = {"rotation": 60, "ha": "right", "fontsize": 8} if is_crowded else {}
    axes.set_xticks(range(len(labels)), labels, **slant)
    axes.grid(False, axis="x")
