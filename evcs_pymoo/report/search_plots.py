"""How searches went."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evcs_pymoo.experiments.comparison import Comparison
from evcs_pymoo.experiments.indicators import FrontYardstick, ValueYardstick, front_after
from evcs_pymoo.report.style import COLOURS, literal, new_axes
from evcs_pymoo.search.solution import Solution

_MOST_SITES = 40


def plot_comparison(comparison: Comparison) -> Figure:
    """Each algorithm's median over the seeds as the budget is spent, with its quartiles."""
    is_volume = comparison.metric == "hypervolume"
    y_label = "Hypervolume (share of the reference)" if is_volume else "Best value"
    figure, axes = new_axes(
        "Convergence", comparison.budget.replace("_", " ").capitalize(), y_label
    )
    figure.set_size_inches(7.6, 4.4)
    late = []
    for number, name in enumerate(comparison.table.index):
        scores = comparison.curves[comparison.curves["algorithm"] == name].groupby(
            comparison.budget
        )
        low, middle, high = (scores["score"].quantile(q) for q in (0.25, 0.5, 0.75))
        style, colour = divmod(number, len(COLOURS))
        dashes = ("-", "--", ":")[style % 3]
        axes.plot(middle, color=COLOURS[colour], linestyle=dashes, label=literal(name, 24))
        axes.fill_between(middle.index, low, high, color=COLOURS[colour], alpha=0.15, linewidth=0)
        late += [band.iloc[len(band) // 8 :] for band in (low, high)]
    # The first few poor plans would squash all that follows.
    bottom, top = pd.concat(late).agg(["min", "max"])
    if top > bottom:
        axes.set_ylim(bottom - 0.08 * (top - bottom), top + 0.08 * (top - bottom))
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def plot_convergence(solution: Solution) -> Figure:
    history = solution.history.to_numpy(dtype=float)
    final = front_after(history, solution.n_evaluations)
    yardstick: FrontYardstick | ValueYardstick = ValueYardstick(
        final, solution.weights, solution.bounds
    )
    sign, first = 1, solution.outline.objectives[0]
    if len(solution.objectives) == 1:
        yardstick = ValueYardstick(final, None, None)
        sign, y_label = -1 if first.maximise else 1, first.label
    elif solution.weights is not None:
        y_label = "Weighted sum"
    else:
        yardstick, y_label = (
            FrontYardstick(final, history[:, 1:]),
            "Hypervolume (share of the final front)",
        )
    figure, axes = new_axes("Convergence", "Evaluations", y_label)
    marks = np.unique(np.geomspace(history[0, 0], solution.n_evaluations, 50).round())
    axes.step(marks, [sign * yardstick.score(front_after(history, n)) for n in marks], where="post")
    axes.set_xscale("log")
    return figure


def plot_probabilities(probabilities: pd.DataFrame, names: Mapping[Any, str]) -> Figure:
    """Cross-entropy's table over the iterations, for the sites that it favoured most."""
    favoured = np.sort(np.argsort(-probabilities.sum().to_numpy())[:_MOST_SITES])
    shown = probabilities.iloc[:, favoured]
    figure, axes = new_axes("Cross-entropy: the chance of a station", "Iteration", "Site")
    figure.set_size_inches(6.4, 2.2 + 0.11 * len(favoured))
    axes.grid(False)
    figure.colorbar(axes.imshow(shown.T, aspect="auto", cmap="Blues", vmin=0, vmax=1))
    axes.set_yticks(
        range(len(favoured)), [literal(names.get(site, site), 28) for site in shown], fontsize=7
    )
    return figure
