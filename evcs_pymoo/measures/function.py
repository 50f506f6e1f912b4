"""A plain function of one plan, as a measure."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.plans import Plans

PlanFunction = Callable[[dict[Any, Any]], Any]


class FunctionMeasure(Measure):
    """The function gets `{site: size}` and returns `{figure: number}`, or one number that then
    takes the function's name."""

    reads = ("chargers",)

    def __init__(self, function: PlanFunction) -> None:
        self._function = function

    @property
    def name(self) -> str:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        if name == "<lambda>":
            return f"the lambda on line {self._function.__code__.co_firstlineno}"
        return name

    def __repr__(self) -> str:
        return str(getattr(self._function, "__name__", self.name))

    def evaluate(self, plans: Plans) -> Figures:
        rows = [self._figures_of(plans, number) for number in range(len(plans))]
        names = [q.name for q in self.figures] or list(rows[0])
        for number, row in enumerate(rows):
            if row.keys() != set(names):
                raise InputError(
                    f"{self.name} returned {list(row)} for the plan {plans.new_stations(number)}, "
                    f"but {names} for another; every plan needs the same figures"
                )
        return {name: np.array([row[name] for row in rows]) for name in names}

    def _figures_of(self, plans: Plans, number: int) -> Mapping[str, Any]:
        try:
            result = self._function(plans.new_stations(number))
        except Exception as error:
            raise InputError(
                f"{self.name} failed on the plan {plans.new_stations(number)}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if isinstance(result, Real | np.bool_) and self.name.isidentifier():
            result = {self.name: result}
        is_figures = isinstance(result, Mapping) and all(
            isinstance(name, str) and isinstance(value, Real | np.bool_)
            for name, value in result.items()
        )
        if not (is_figures and result):
            raise InputError(
                f"{self.name} returned {result!r} for the plan {plans.new_stations(number)}; "
                "it must return {figure's name: number}"
            )
        return result


def as_measures(measures: Any) -> tuple[Measure, ...]:
    """From a list of measures and functions, or from one alone."""
    if isinstance(measures, Measure) or callable(measures):
        measures = [measures]
    if not isinstance(measures, list | tuple):
        raise InputError(f"measures must be a list of measures and functions, not {measures!r}")
    for measure in measures:
        if isinstance(measure, type):
            raise InputError(f"measures: {measure.__name__} is a class; call it to make a measure")
        if not (isinstance(measure, Measure) or callable(measure)):
            raise InputError(f"measures: {measure!r} is neither a Measure nor a function of a plan")
    return tuple(m if isinstance(m, Measure) else FunctionMeasure(m) for m in measures)
