"""Results for people: plots, tables, an HTML report and GeoJSON."""

from evcs_pymoo.report.result import Result
from evcs_pymoo.report.search_plots import plot_comparison

__all__ = ["Result", "plot_comparison"]
