"""One look for all plots. They bypass pyplot, so no backend or global state is touched."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from evcs_pymoo.report.fonts import fit_fonts

BLUE, ORANGE, GREEN, SOFT, INK = "#2166ac", "#d95f02", "#1b9e77", "#667080", "#222b36"
COLOURS = (BLUE, ORANGE, GREEN, "#7570b3", "#e7298a", "#66a61e", "#e6ab02", "#a6761d", "#666666")


def literal(text: Any, most: int = 70) -> str:
    """A user's name as plain text: matplotlib would typeset anything between dollar signs."""
    text = "".join(c if c.isprintable() else " " for c in str(text))
    return (text if len(text) <= most else f"{text[: most - 1]}…").replace("$", r"\$")


class Picture(Figure):
    """A figure that finds fonts for its names, and that a notebook shows without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        fit_fonts(self.findobj(Text))
        with warnings.catch_warnings():  # fit_fonts has said so, once and with the cure
            warnings.filterwarnings(
                "ignore", "Glyph .* missing|Matplotlib currently does not support"
            )
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return png(self, 100)


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    return Picture(figsize=(width, height), layout="constrained")


def new_axes(title: str, x_label: str = "", y_label: str = "") -> tuple[Figure, Axes]:
    figure = new_figure()
    return figure, dressed(figure.add_subplot(), title, x_label, y_label)


def dressed(axes: Axes, title: str, x_label: str = "", y_label: str = "") -> Axes:
    axes.set_title(literal(title), loc="left", fontsize=11, fontweight="bold", color=INK)
    axes.set(xlabel=literal(x_label), ylabel=literal(y_label), axisbelow=True)
    axes.set_prop_cycle(color=COLOURS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8ebef")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    return axes


def png(figure: Figure, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
