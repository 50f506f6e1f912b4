"""The terms in which a problem states its objectives, its constraints and its charts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from evcs_pymoo.arrays import Floats

Figures = Mapping[str, Any]  # name -> one value per plan


@dataclass(frozen=True)
class Objective:
    """A figure to optimise. `name` is its key in `describe`; `F` negates one that is maximised."""

    name: str
    label: str
    maximise: bool = False


@dataclass(frozen=True)
class Limit:
    """A constraint: the figure must lie between `low` and `high`."""

    title: str
    figure: str
    low: float = -np.inf
    high: float = np.inf
    scale: float = 1.0

    def excess(self, figures: Figures) -> Floats:
        """The column of `G`: how far outside the limit, in units of `scale`."""
        values = figures[self.figure]
        return np.maximum(self.low - values, values - self.high) / self.scale

    def explain(self, value: float) -> str:
        words, bound = ("at least", self.low) if value < self.low else ("at most", self.high)
        return f"{self.title}: {self.figure} is {value:,.6g} but must be {words} {bound:,.6g}"


@dataclass(frozen=True)
class Chart:
    """What a plot shows, as plain data that a saved result can hold.

    A "links" chart has one series, with a value for each link, and is drawn on the map.
    """

    name: str
    title: str
    kind: Literal["line", "area", "bar", "links"]
    y_label: str
    series: dict[str, list[float]]
    x_label: str = ""
    x: list[Any] = field(default_factory=list)
    x_marks: list[float] = field(default_factory=list)
    y_marks: list[float] = field(default_factory=list)
