"""The terms in which a problem states its objectives, its constraints and its charts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError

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
        if self.low == -np.inf:
            return (values - self.high) / self.scale
        if self.high == np.inf:
            return (self.low - values) / self.scale
        return np.maximum(self.low - values, values - self.high) / self.scale

    def rule(self) -> str:
        low = f"{self.low:,.6g} ≤ " if self.low > -np.inf else ""
        return low + self.figure + (f" ≤ {self.high:,.6g}" if self.high < np.inf else "")

    def explain(self, value: float) -> str:
        words, bound = ("at least", self.low) if value < self.low else ("at most", self.high)
        return f"{self.title}: {self.figure} is {value:,.6g} but must be {words} {bound:,.6g}"


@dataclass(frozen=True)
class Goals:
    """What a problem asks for, by the names of figures.

    Attributes:
        objectives: `{figure: whether it is maximised}`, in the order of `F`.
    """

    objectives: Mapping[str, bool] = field(default_factory=dict)
    at_most: Mapping[str, float] = field(default_factory=dict)
    at_least: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def checked(
        cls, minimise: Any = (), maximise: Any = (), at_most: Any = None, at_least: Any = None
    ) -> "Goals":
        lowered, raised = _names("minimise", minimise), _names("maximise", maximise)
        _refuse_repeats([*lowered, *raised])
        objectives = dict.fromkeys(lowered, False) | dict.fromkeys(raised, True)
        return cls(objectives, _bounds("at_most", at_most), _bounds("at_least", at_least))

    @classmethod
    def of(cls, objectives: "Goals | Sequence[Objective]", limits: Sequence[Limit]) -> "Goals":
        if not isinstance(objectives, Goals):
            objectives = cls({objective.name: objective.maximise for objective in objectives})
        at_most = {limit.figure: limit.high for limit in limits if limit.high < np.inf}
        at_least = {limit.figure: limit.low for limit in limits if limit.low > -np.inf}
        return objectives.joined(cls({}, at_most, at_least))

    def joined(self, more: "Goals") -> "Goals":
        """Of two limits on one figure, the tighter holds."""
        _refuse_repeats([*self.objectives, *more.objectives])
        at_most, at_least = dict(self.at_most), dict(self.at_least)
        for name, bound in more.at_most.items():
            at_most[name] = min(bound, at_most.get(name, bound))
        for name, bound in more.at_least.items():
            at_least[name] = max(bound, at_least.get(name, bound))
        return Goals({**self.objectives, **more.objectives}, at_most, at_least)

    def limits(self) -> list[Limit]:
        limits = []
        for name, bound in self.at_most.items():
            if bound < self.at_least.get(name, bound):
                raise InputError(
                    f"{name} cannot be at least {self.at_least[name]:g} and at most {bound:g}"
                )
            title = "budget" if name == "investment" else f"most {name}"
            limits.append(Limit(title, name, high=bound, scale=abs(bound) or 1))
        for name, bound in self.at_least.items():
            limits.append(Limit(f"least {name}", name, low=bound, scale=abs(bound) or 1))
        return limits


def _names(keyword: str, names: Any) -> list[str]:
    names = [names] if isinstance(names, str) else checks.listed(keyword, names or ())
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"{keyword} takes the names of figures, not {name!r}")
    return names


def _refuse_repeats(objectives: list[str]) -> None:
    for name in objectives:
        if objectives.count(name) > 1:
            raise InputError(f"{name!r} is named twice as an objective")


def _bounds(keyword: str, bounds: Any) -> dict[str, float]:
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"{keyword} must map each figure's name to its limit, not {bounds!r}")
    return {name: checks.number(f"{keyword}: {name}", v) for name, v in (bounds or {}).items()}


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
