"""A problem's measures, prepared and run in an order in which each finds what it reads."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.labels import label_index

N_STATIONS = Quantity("n_stations", "New stations", with_chargers="same")
_OWN_COLUMNS = (
    Quantity("is_new", "New"),
    Quantity("chargers", "Chargers"),
    Quantity("power_mw", "Power", "MW"),
)
_RESERVED = ("n_stations", "feasible", "plan", "evaluations")


class Chain:
    """
    Attributes:
        measures: In the order given.
        quantities: Every figure by name, and `columns` every described column.
        owners: The measure behind each figure.
    """

    def __init__(self, sites: Sites, measures: Sequence[Measure]) -> None:
        self.sites, self.measures = sites, tuple(measures)
        self._steps = _in_running_order(measures)
        for measure in self._steps:
            measure.prepare(sites)
        self._discover_figures()
        self.owners: dict[str, Measure] = {}
        self.quantities: dict[str, Quantity] = {}
        for measure in measures:
            for quantity in measure.figures:
                self._enter(measure, quantity)
        self.quantities[N_STATIONS.name] = N_STATIONS
        described = (*(q for measure in measures for q in measure.columns), *_OWN_COLUMNS)
        self.columns = {quantity.name: quantity for quantity in described}
        self.effort_us = float(sum(measure.effort_us for measure in measures))

    def run(self, plans: Plans, *, recheck: bool = False, until: Measure | None = None) -> Plans:
        """Fill in the plans' figures and columns."""
        for measure in self._steps:
            if len(plans):
                figures = measure.recheck(plans) if recheck else measure.evaluate(plans)
                plans.figures |= _checked(measure, figures, plans)
            else:
                plans.figures |= {quantity.name: np.empty(0) for quantity in measure.figures}
            if measure is until:
                break
        plans.figures[N_STATIONS.name] = plans.n_stations
        return plans

    def station_table(self, plan: Plans) -> pd.DataFrame:
        """For one plan that has been run."""
        columns: dict[str, Any] = {"is_new": plan.is_new}
        if not self.sites.sized_in_mw:
            columns["chargers"] = plan.chargers
        columns["power_mw"] = self.sites.megawatts_in(plan.size)
        columns |= plan.columns
        for measure in self.measures:
            columns |= measure.station_columns(plan)
        table = pd.DataFrame(columns, index=label_index(plan.labels).rename("site"))
        if "chargers" in table and (table["chargers"] % 1 == 0).all():
            table["chargers"] = table["chargers"].astype(int)
        nodes = self.sites.roads.indexed.nodes
        if "name" in nodes:
            table.insert(0, "name", nodes["name"].to_numpy()[self.sites.nodes[plan.site]])
        return table

    def _discover_figures(self) -> None:
        """Evaluate one plan for the measures that do not declare their figures."""
        undeclared = [measure for measure in self._steps if not measure.figures]
        if not undeclared:
            return
        fewest, most = self.sites.n_stations
        X: Ints = np.zeros((1, self.sites.n_candidates), np.int64)
        X[0, : min(max(fewest, 1), most)] = 1
        plan = Plans(self.sites, X)
        for measure in self._steps[: self._steps.index(undeclared[-1]) + 1]:
            figures = _checked(measure, measure.evaluate(plan), plan)
            measure.figures = measure.figures or tuple(map(Quantity.named, figures))
            plan.figures |= figures

    def _enter(self, measure: Measure, quantity: Quantity) -> None:
        name = quantity.name
        if name in _RESERVED:
            raise InputError(f"{measure.name}: the name {name!r} is taken; choose another")
        if name in self.owners:
            raise InputError(
                f"{self.owners[name].name} and {measure.name} both give the figure {name!r}; "
                "a problem can have only one"
            )
        self.owners[name], self.quantities[name] = measure, quantity


def _in_running_order(measures: Sequence[Measure]) -> list[Measure]:
    """As given, but with each measure moved ahead of those that read from it."""
    ordered: list[Measure] = []

    def place(measure: Measure, waiting: tuple[Measure, ...]) -> None:
        if any(measure is other for other in waiting):
            names = " and ".join(other.name for other in waiting)
            raise InputError(f"measures: {names} each read from another, so none can run first")
        if not any(measure is other for other in ordered):
            for source in _sources(measure, measures):
                place(source, (*waiting, measure))
            ordered.append(measure)

    for measure in measures:
        place(measure, ())
    return ordered


def _sources(reader: Measure, measures: Sequence[Measure]) -> Iterator[Measure]:
    for measure in measures:
        given = {quantity.name for quantity in (*measure.figures, *measure.columns)}
        if measure is not reader and given.intersection(reader.reads):
            yield measure


def _checked(measure: Measure, figures: Any, plans: Plans) -> Figures:
    if not isinstance(figures, Mapping):
        raise InputError(f"{measure.name}.evaluate must return {{name: values}}, not {figures!r}")
    declared = [quantity.name for quantity in measure.figures]
    if declared and figures.keys() != set(declared):
        raise InputError(f"{measure.name} returned the figures {list(figures)}, not {declared}")
    result, shape = {}, (len(plans),)
    for name, given in figures.items():
        values = np.asarray(given)
        if values.shape != shape or values.dtype.kind not in "fiub":
            raise InputError(
                f"{measure.name}: {name} must hold one number for each of {len(plans)} plans, "
                f"not {values.dtype} of the shape {values.shape}"
            )
        result[name] = values.astype(np.int64) if values.dtype.kind in "ub" else values
    if result and not (is_finite := np.isfinite(list(result.values()))).all():
        number, row = np.argwhere(~is_finite)[0]
        name = list(result)[number]
        raise InputError(
            f"{measure.name}: {name} is {result[name][row]} for the plan "
            f"{plans.new_stations(row)}; give such a plan a poor but finite value, and rule it "
            "out with a limit"
        )
    return result
