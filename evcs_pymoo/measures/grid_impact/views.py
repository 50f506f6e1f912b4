"""One plan on the feeder, bus by bus and hour by hour: its tables, charts and sentences."""

from functools import cached_property

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.grid.power_flow import NO_STATIONS, Draws, Flows, GridState
from evcs_pymoo.grid.simulation import Simulation
from evcs_pymoo.measures.goals import Chart, Limit
from evcs_pymoo.measures.grid_impact.figures import WORST_OF

MOST_HOURS_RECHECKED = 168


def hours_to_recheck(states: Floats) -> Ints:
    """For one plan's `[field, hour]`: all of a week, and of a longer time the extreme ones."""
    if states.shape[1] <= MOST_HOURS_RECHECKED:
        return np.arange(states.shape[1])
    return np.unique([states.argmin(axis=1), states.argmax(axis=1)])


class PlanView:
    """From `runpp` in the hours that it rechecks, but for the charts: a report draws many."""

    def __init__(self, simulation: Simulation, draws: Draws) -> None:
        self._simulation, self._draws = simulation, draws

    @cached_property
    def flows(self) -> Flows:
        simulation, every_hour = self._simulation, self._simulation.cases(1)
        flows = simulation.solver.flows(self._draws, every_hour)
        if simulation.is_fast:
            hours = hours_to_recheck(simulation.solver.states(self._draws, every_hour))
            checked = simulation.reference.flows(self._draws, simulation.cases(1, hours))
            flows.voltage_pu[hours], flows.loading_percent[hours] = checked
        return flows

    def buses(self) -> pd.DataFrame:
        """Each bus's lowest voltage and its hour; NaN without supply, or if a flow diverges."""
        voltage_pu, index = self.flows.voltage_pu, self._simulation.net.bus.index
        lowest_pu = voltage_pu.min(axis=0)
        hour = self._hour_names(voltage_pu.argmin(axis=0), lowest_pu)
        return pd.DataFrame({"voltage_pu": lowest_pu, "hour": hour}, index.rename("bus"))

    def branches(self) -> pd.DataFrame:
        loading, branches = self.flows.loading_percent, self._simulation.limits.branches
        highest = loading.max(axis=0)
        hour = self._hour_names(loading.argmax(axis=0), highest)
        return branches.assign(loading_percent=highest, hour=hour)

    def explain(self, limit: Limit, value: float) -> str:
        simulation, sentence = self._simulation, limit.explain(value)
        diverged = np.flatnonzero(np.isnan(self.flows.voltage_pu).all(axis=1))
        if len(diverged) and limit.figure in (*WORST_OF, "diverged_mw"):
            return f"{sentence}; the voltage collapses{simulation.day.when(diverged[0])}"
        if limit.figure not in WORST_OF:
            return sentence
        title, by_own_limit = WORST_OF[limit.figure], limit.figure in GridState._fields[5:]
        culprit = simulation.culprit(self.flows, title, by_own_limit=by_own_limit)
        when = simulation.day.when(culprit.case)
        if not by_own_limit or limit.title != title:
            return f"{sentence}, at {culprit.element}{when}"
        unit, words = "%" if title == "loading" else "pu", "least" if "lowest" in title else "most"
        return (
            f"{title}: {culprit.element} is at {culprit.value:,.6g} {unit}{when} but must be at "
            f"{words} {culprit.limit:g}"
        )

    def charts(self) -> list[Chart]:
        simulation, limits = self._simulation, self._simulation.limits
        index = simulation.net.bus.index
        rows = np.flatnonzero(simulation.is_live)[index[simulation.is_live].argsort()]
        both = {
            name: simulation.solver.flows(draws, simulation.cases(1))
            for name, draws in (("with the plan", self._draws), ("no stations", NO_STATIONS))
        }
        by_bus = {name: _listed(f.voltage_pu[:, rows].min(axis=0)) for name, f in both.items()}
        lowest_pu = np.unique(limits.lowest_pu[rows]).tolist()[-3:]
        words = "Voltage profile" + ", in each bus's worst hour" * (simulation.n_hours > 1)
        buses = index[rows].tolist()
        charts = [
            Chart("voltages", words, "line", "Voltage (pu)", by_bus, "Bus", buses, [], lowest_pu)
        ]
        if simulation.n_hours == 1:
            return charts
        hours = simulation.day.hours.tolist()
        if (np.diff(hours) <= 0).any():  # a night, or several days
            hours = list(range(len(hours)))
        voltages = {name: _listed(f.voltage_pu[:, rows].min(axis=1)) for name, f in both.items()}
        loadings = {
            name: _listed(flows.loading_percent.max(axis=1, initial=0))
            for name, flows in both.items()
        }
        most_percent = np.unique(limits.limit_percent).tolist()[:3]
        for name, words, unit, series, marks in (
            ("voltage_by_hour", "Lowest voltage", "pu", voltages, lowest_pu),
            ("loading_by_hour", "Highest loading", "%", loadings, most_percent),
        ):
            title, label = f"{words} through the day", f"{words} ({unit})"
            charts.append(Chart(name, title, "line", label, series, "Hour", hours, [], marks))
        return charts

    def _hour_names(self, hours: Ints, values: Floats) -> pd.arrays.IntegerArray:
        names = self._simulation.day.hours[hours].astype(np.int64)
        return pd.arrays.IntegerArray(names, np.isnan(values))


def _listed(values: Floats) -> list[float]:
    return np.nan_to_num(values).tolist()
