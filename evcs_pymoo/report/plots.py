"""Plots of a result: the front, the choice, and each model's own charts."""

import itertools
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator

from evcs_pymoo.decision import Choice
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.map_plots import draw_plan, map_inches, plot_links, plot_plan
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.search_plots import plot_convergence, plot_probabilities
from evcs_pymoo.report.style import BLUE, INK, ORANGE, dressed, literal, new_axes, new_figure
from evcs_pymoo.report.view import View
from evcs_pymoo.search.solution import Solution

_SCORE_PLOTS = {
    "max-gradient": ("gradients", "Gain per unit invested beyond the cheapest plan"),
    "dea": ("efficiency", "DEA super-efficiency"),
}
_MOST_NAMED_BARS = 25
_MOST_NAMES_BELOW = 40

_Figure = TypeVar("_Figure", bound=FigureBase)


def all_figures(record: Record) -> Iterator[tuple[str, Figure]]:
    view = View(record)
    if not view.n_plans:
        return
    if view.is_series:
        for row in range(view.n_plans):
            yield f"plan-{row + 1}", plot_plan(record, row)
    else:
        if len(view.axes) > 1:
            yield "front", plot_front(view.solution, view.shown)
        yield "plan", plot_plan(record, view.shown)
    for chart in view.scene.charts.get(view.shown, []):
        yield chart.name, plot_chart(view, view.shown, chart)
    yield from overview_figures(view)


def overview_figures(view: View) -> Iterator[tuple[str, Figure]]:
    """Those about the result as a whole."""
    record, solution = view.record, view.solution
    if view.is_series:
        figure = new_figure(6.4, 1.2 + 1.3 * len(_step_figures(view)))
        yield "steps", _draw_steps(figure, view)
    if view.score_name and record.choice is not None and record.rule in _SCORE_PLOTS:
        name, title = _SCORE_PLOTS[record.rule]
        yield name, _plot_scores(record.choice, title, view.score_name)
    if len(solution.history) and not solution.exact:
        yield "convergence", plot_convergence(solution)
    if solution.site_probabilities is not None:
        yield "probabilities", plot_probabilities(solution.site_probabilities, view.outline.names)


def plot_overview(view: View) -> Figure:
    """The chosen plan on the map, beside the front if there is one."""
    if view.n_plans < 2 or len(view.axes) < 2:
        return plot_plan(view.record, view.shown)
    figure, panel = _map_and_panel(view)
    pairs = [(view.axes[0], other) for other in view.axes[1:]]
    _draw_front(panel, view.solution, view.shown, pairs, n_columns=1)
    return figure


def plot_series(view: View) -> Figure:
    """The last step on the map, beside the figures of all."""
    figure, panel = _map_and_panel(view)
    _draw_steps(panel, view)
    return figure


def _map_and_panel(view: View) -> tuple[Figure, FigureBase]:
    width, height = map_inches(view.roads)
    figure = new_figure(width + 4.6, max(height, 4.6))
    grid = figure.add_gridspec(1, 2, width_ratios=[width, 4.6])
    left, right = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    draw_plan(left, view, view.shown)
    return figure, right


def plot_front(solution: Solution, chosen: int) -> Figure:
    """One panel for each pair of objectives. A lone objective goes against the stations built."""
    names = sorted(solution.objectives, key=lambda name: name != "investment")
    names = ["n_stations", *names] if len(names) == 1 else names
    pairs = list(itertools.combinations(map(solution.outline.quantity, names), 2))
    n_columns = min(len(pairs), 3)
    n_rows = -(-len(pairs) // n_columns)
    figure = new_figure() if len(pairs) == 1 else new_figure(4.2 * n_columns, 3.7 * n_rows)
    _draw_front(figure, solution, chosen, pairs, n_columns)
    return figure


def _draw_front(
    figure: FigureBase,
    solution: Solution,
    chosen: int,
    pairs: list[tuple[Quantity, Quantity]],
    n_columns: int,
) -> None:
    for panel, (across, up) in enumerate(pairs, 1):
        axes = figure.add_subplot(-(-len(pairs) // n_columns), n_columns, panel)
        dressed(axes, "The trade-off" * (panel == 1), across.title, up.title)
        _in_units(axes.xaxis, across)
        _in_units(axes.yaxis, up)
        axes.locator_params(axis="x", nbins=5)
        x, y = solution.table[across.name], solution.table[up.name]
        if len(solution.objectives) == 2:
            axes.step(x, y, where="post", color=BLUE, alpha=0.3, linewidth=1)
        axes.scatter(x, y, s=float(np.clip(3000 / len(x), 3, 30)), color=BLUE, linewidths=0)
        label = f"chosen: plan {chosen + 1}"
        axes.scatter(x[chosen], y[chosen], 190, ORANGE, marker="*", label=label, zorder=3)
        if panel == 1:
            axes.legend(fontsize=8, loc="best")


def _in_units(axis: Axis, quantity: Quantity) -> None:
    def text(value: float, _: Any) -> str:
        if quantity.unit == "share":
            return f"{100 * value:.6g}%"
        return f"{value / 1e6:,.8g} M" if abs(value) >= 1e6 else f"{value:,.10g}"

    axis.set_major_formatter(FuncFormatter(text))
    if quantity.name == "n_stations":
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _plot_scores(choice: Choice, title: str, score_name: str) -> Figure:
    figure, axes = new_axes(title, "Plan", score_name.capitalize())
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


def _step_figures(view: View) -> list[Quantity]:
    names = [*view.solution.objectives, *["investment"] * view.is_roll_out, "n_stations"]
    if "system_cost" in names:
        names = ["travel_cost", "investment", "n_stations"]
    return [view.outline.quantity(n) for n in dict.fromkeys(names) if n in view.solution.table]


def _draw_steps(figure: _Figure, view: View) -> _Figure:
    shown, steps = _step_figures(view), [view.name(row) for row in range(view.n_plans)]
    for panel, quantity in enumerate(shown, 1):
        axes = dressed(figure.add_subplot(len(shown), 1, panel), quantity.title)
        axes.bar(range(len(steps)), view.solution.table[quantity.name], color=BLUE)
        _in_units(axes.yaxis, quantity)
        _name_bars(axes, steps if panel == len(shown) else [""] * len(steps))
    return figure


def bar_names(view: View, chart: Chart) -> list[str]:
    """A bar that stands for a site is called by its name."""
    names = {str(site): name for site, name in view.outline.names.items()}
    return [names.get(x, x) if chart.x_label == "Site" else x for x in map(str, chart.x)]


def plot_chart(view: View, row: int, chart: Chart) -> Figure:
    if chart.kind == "links":
        return plot_links(view, row, chart)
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
        _name_bars(axes, bar_names(view, chart))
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
    every = -(-len(labels) // _MOST_NAMES_BELOW) or 1
    axes.set_xticks(range(len(labels))[::every], labels[::every], **slant)
    axes.grid(False, axis="x")
