"""What a measure is: the contract that ours and the user's own both follow."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.network.roads import RoadNetwork

if TYPE_CHECKING:
    from evcs_pymoo.measures.plans import Plans
    from evcs_pymoo.measures.sites import Sites

# For a point x, whole or fractional, one cut per group of demand: the group's value under any plan
# y is at least constant − slopes·y, and equal to it at a whole x.
Cuts = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Quantity:
    """How to name and show a figure of a plan, or a column of its stations.

    Attributes:
        unit: Such as "km". "share" is a fraction, and "money" is in the user's own unit.
        with_chargers: What more chargers at the same sites do to it. Where they can improve no
            goal, the search need only pick sites.
        shown: False for a figure that only serves a constraint or a check.
    """

    name: str
    label: str
    unit: str = ""
    with_chargers: Literal["same", "rises", "falls", "unknown"] = "unknown"
    shown: bool = True

    @classmethod
    def named(cls, name: str) -> Self:
        """The best guess for a name that nobody described."""
        words, _, unit = name.rpartition("_")
        if not words or unit not in _UNIT_SUFFIXES:
            words, unit = name, ""
        return cls(name, words.replace("_", " ").capitalize(), _UNIT_SUFFIXES.get(unit, ""))

    @property
    def title(self) -> str:
        return self.label if self.unit in ("", "share", "money") else f"{self.label} ({self.unit})"


_UNIT_SUFFIXES = {"km": "km", "min": "min", "mw": "MW", "kw": "kW", "mwh": "MWh", "kwh": "kWh"}


class Measure:
    """Turns a batch of plans into named figures. Only `evaluate` is required.

    A problem prepares its own copy, so one measure can serve many problems. A plan's figures must
    be finite, and must not depend on the other plans in its batch or on what came before.

    Attributes:
        figures: What `evaluate` returns. If left empty, one plan is evaluated to find out.
        columns: What it writes to `plans.columns`, or returns from `station_columns`.
        reads: The figures and columns of other measures that it uses. Those measures run first.
        effort_us: Roughly the microseconds that one plan takes. It sets the default budget.
        zones_can_host: Whether a station may stand at a zone; None if it does not matter.
        keywords: The arguments that it was made with.
    """

    figures: Sequence[Quantity] = ()
    columns: Sequence[Quantity] = ()
    reads: Sequence[str] = ()
    effort_us: float = 50.0
    zones_can_host: bool | None = None
    keywords: dict[str, Any]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        measure = super().__new__(cls)
        object.__setattr__(measure, "keywords", given_arguments(cls, args, kwargs))
        return measure

    def prepare(self, sites: "Sites") -> None:
        """Work out, once for a problem, all that does not depend on the plan."""

    def evaluate(self, plans: "Plans") -> Figures:
        """`{name: one value for each plan}`."""
        raise NotImplementedError(f"{type(self).__name__} needs an evaluate(plans) method")

    def limits(self) -> list[Limit]:
        """The constraints that come with the measure, once it is prepared."""
        return []

    def swaps(self, stations: Ints, entering: Ints) -> Mapping[str, tuple[float, Floats]]:
        """Optional help for the search: `{figure: (value, values)}`, for a plan of the candidates
        at the positions `stations`, and for that plan with each of `entering` added alone."""
        raise NotImplementedError

    def estimate(self, plans: "Plans") -> Figures:
        """Optional help for the search: some of the figures roughly, far faster than `evaluate`."""
        raise NotImplementedError

    def station_columns(self, plan: "Plans") -> Mapping[str, Any]:
        """Further columns for the table of one evaluated plan: `{name: one value a station}`."""
        return {}

    def tables(self, plan: "Plans") -> Mapping[str, pd.DataFrame]:
        """Other tables about one evaluated plan, by name."""
        return {}

    def notes(self) -> list[str]:
        """What the user should know about how the input was taken."""
        return []

    def warnings(self, plan: "Plans") -> list[str]:
        """What a planner would object to in one evaluated plan, and the keyword that cures it."""
        return []

    def replace(self, **changes: Any) -> Self:
        """The same measure with some arguments changed."""
        for name in changes:
            checks.one_of(f"keyword of {self.name}", name, parameters_of(type(self)))
        return type(self)(**(self.keywords | changes))

    @property
    def name(self) -> str:
        """What messages call it."""
        return type(self).__name__

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={_brief(value)}" for name, value in self.keywords.items())
        return f"{self.name}({given})"

    # The hooks below serve the package's own measures, and are not in the manual.

    file_keywords: Sequence[str] = ()  # those that may name a file, which a study must locate

    def parts(self) -> "Sequence[Measure]":
        """Itself, and any steps of its own that must wait for other measures."""
        return (self,)

    def hosts(self, roads: RoadNetwork) -> Bools | None:
        """Which nodes are candidates by default; None for any."""
        return None

    def recheck(self, plans: "Plans") -> Figures:
        """The figures of plans that are reported, if a slower method should confirm them."""
        return self.evaluate(plans)

    def explain(self, limit: Limit, value: float, plan: "Plans") -> str:
        """A sentence on a limit that one evaluated plan breaks, by one of the measure's figures."""
        return limit.explain(value)

    def front_warnings(self, figures: Figures, is_open: Bools) -> list[str]:
        """As `warnings`, about all the plans of a front together."""
        return []

    def charts(self, plan: "Plans") -> list[Chart]:
        return []

    def cuts(self, figure: str) -> Cuts | None:
        """For a proof: cuts on the figure, or on 1 less it if it is a share to maximise."""
        return None

    def best_plan(self, weights: Mapping[str, float], for_ties: Mapping[str, float]) -> Ints | None:
        """The plan with the least weighted sum of its figures, if it needs no search."""
        return None


def parameters_of(cls: type) -> Mapping[str, inspect.Parameter]:
    """The named arguments of a class, with those of its base if it passes keywords on."""
    named: dict[str, inspect.Parameter] = {}
    for owner in cls.__mro__[:-1]:
        if "__init__" in vars(owner):
            _, *own = inspect.signature(vars(owner)["__init__"]).parameters.values()
            for parameter in own:
                if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                    named.setdefault(parameter.name, parameter)
            if all(parameter.kind != parameter.VAR_KEYWORD for parameter in own):
                break
    return named


def given_arguments(cls: type, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
    """A call's arguments by name. They are copies, so `replace` does not see later changes."""
    given = dict(zip(parameters_of(cls), args, strict=False)) if args else {}
    mutable = dict | list | set | np.ndarray | pd.Series
    return {
        name: value.copy() if isinstance(value, mutable) else value
        for name, value in (given | dict(kwargs)).items()
    }


def _brief(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple | np.ndarray | pd.Series) and len(value) > 12:
        return f"<{len(value):,} values>"
    return getattr(value, "__name__", None) or repr(value)
