"""Solutions, series and comparisons as a notebook shows them."""

import html
from typing import Any

from matplotlib.figure import Figure

from evcs_pymoo.experiments.comparison import Comparison
from evcs_pymoo.experiments.series import Series
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.search_plots import plot_comparison, plot_convergence


def figure_of(shown: Any) -> Figure:
    if isinstance(shown, Comparison):
        return plot_comparison(shown)
    if isinstance(shown, Series):
        return Result.of_series(shown).figures()["steps"]
    return plot_convergence(shown)


def html_of(shown: Any) -> str:
    return f"<pre>{html.escape(shown.summary())}</pre>"
