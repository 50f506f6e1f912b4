"""The feeder's loss, voltages and loading under a plan."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InfeasibleWarning, InputError
from evcs_pymoo.grid.day import day_of
from evcs_pymoo.grid.feeder import Feeder, bus_places
from evcs_pymoo.grid.hosting import hosting_capacity
from evcs_pymoo.grid.power_flow import NO_STATIONS, Cases, Draws
from evcs_pymoo.grid.simulation import Simulation, mvar_per_mw
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.measures.grid_impact import figures as day_figures
from evcs_pymoo.measures.grid_impact.profile_files import read_if_file
from evcs_pymoo.measures.grid_impact.views import MOST_HOURS_RECHECKED, PlanView, hours_to_recheck
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.roads import RoadNetwork

_MOST_CASES_AT_ONCE = 250_000
_MOST_HOSTING_S = 10.0  # for a table that nobody asked for by name


class GridImpact(Measure):
    """The feeder's loss, voltages and loading, hour by hour. Its limits hold in every hour.

    A profile has an entry for each hour: a list, a table, or a table's file. With none there is
    one hour, in which each station draws its whole power.

    Args:
        load_profile: Factors on the feeder's loads. A table has a column `load`, or one for each
            load by its index, its name or its SimBench profile. Or MW and Mvar, as
            `{("load", "p_mw"): table, ...}`.
        station_profile: The share of its power that a station draws; in a table, `station`.
        generation_profile: As `load_profile`, for the generators; in a table, `generation`.
        power_factor: Of the stations, lagging.
        min_total_mw: The least total power, existing stations included.
        power_flow: "batch" for the fast solver where it applies, or "runpp".

    Attributes:
        power_flow: The back end that the search uses. `runpp` rechecks a plan that is asked for
            alone, and the reported plans that are near a limit.
    """

    columns = (
        Quantity("bus", "Bus"),
        Quantity("voltage_pu", "Lowest voltage", "pu"),
        Quantity("hour", "Hour of the lowest voltage"),
    )
    reads = ("chargers",)
    file_keywords = ("load_profile", "station_profile", "generation_profile")

    def __init__(
        self,
        feeder: Feeder,
        *,
        load_profile: Any = None,
        station_profile: Any = None,
        generation_profile: Any = None,
        power_factor: float = 1.0,
        min_total_mw: float = 0.0,
        power_flow: str = "batch",
    ) -> None:
        if not isinstance(feeder, Feeder):
            raise InputError(f"feeder must be a Feeder, not {type(feeder).__name__}")
        self.feeder, self.figures = feeder, day_figures.quantities(feeder.limits)
        self.power_flow = checks.one_of("power_flow", power_flow, ("batch", "runpp"))
        self._min_total_mw = checks.number("min_total_mw", min_total_mw, at_least=0)
        self._mvar_per_mw = mvar_per_mw(power_factor)
        profiles = map(read_if_file, (load_profile, station_profile, generation_profile))
        self._day = day_of(feeder.net, *profiles)
        self._connections: pd.DataFrame | None = None

    def hosts(self, roads: RoadNetwork) -> Bools:
        return roads.indexed.nodes.index.isin(self._connections_to(roads).index)

    def prepare(self, sites: Sites) -> None:
        """Join the sites to their buses, look at the bare feeder, and pick the back end."""
        self._sites, self._hosting, net = sites, None, self.feeder.net
        bus_of = self._connections_to(sites.roads)["bus"].to_dict()
        may_grow = sites.has("chargers") & (sites.standing_sizes < max(sites.sizes))
        draws = may_grow | (sites.standing_sizes > sites.metered_sizes)
        draws[: sites.n_candidates] = True
        stations = [sites.labels[site] for site in np.flatnonzero(draws)]
        if lacking := [node for node in stations if node not in bus_of]:
            raise InputError(f"bus_of: no bus for node {checks.some(lacking)}")
        self.site_buses = pd.array([bus_of.get(node) for node in sites.labels], dtype="Int64")
        self._bus_row = np.zeros(len(sites), np.int64)  # any row will do for one that draws nothing
        self._bus_row[draws] = net.bus.index.get_indexer([bus_of[node] for node in stations])
        self.simulation = simulation = Simulation(
            net,
            self.feeder.limits,
            self._day,
            self._bus_row[draws],
            self._mvar_per_mw,
            use_batch=self.power_flow == "batch",
        )
        for site in np.flatnonzero(draws & ~simulation.is_live[self._bus_row]):
            node = sites.labels[site]
            raise InputError(f"bus_of: node {node!r} is on bus {bus_of[node]}, which is dead")
        self.power_flow = "batch" if simulation.is_fast else "runpp"
        self.effort_us = simulation.solver.effort_us * simulation.n_hours
        goals = {*sites.goals.objectives, *sites.goals.at_most, *sites.goals.at_least}
        has_floor = self._min_total_mw > 0
        self.figures = day_figures.with_claims(self.figures, simulation, goals, has_floor)
        self._warn_if_broken()

    def limits(self) -> list[Limit]:
        largest_mw = float(self._sites.megawatts_in(self._sites.option_sizes).max())
        return [
            *day_figures.feeder_limits(self.feeder.limits),
            Limit("total rating", "total_mw", low=self._min_total_mw, scale=largest_mw),
            Limit("the power flow converges", "diverged_mw", high=0, scale=largest_mw),
        ]

    def evaluate(self, plans: Plans) -> Figures:
        return self._figures(plans, recheck=False)

    def recheck(self, plans: Plans) -> Figures:
        return self._figures(plans, recheck=self.simulation.is_fast)

    def voltages(self, plan: Plans) -> pd.Series:
        """Each bus's lowest voltage in pu under one plan, from `runpp`."""
        return self._view(plan).buses()["voltage_pu"].rename("vm_pu").rename_axis(None)

    def hosting_capacity(self) -> pd.DataFrame:
        """As the feeder's, with the measure's profiles: for every bus, or else for those of the
        candidates, or else for none, whichever is quick."""
        if self._hosting is None:
            simulation = self.simulation
            us_per_bus = simulation.solver.effort_us * (80 + 3 * simulation.n_hours)
            choices = [np.arange(len(simulation.is_live))] * simulation.is_fast
            choices.append(np.unique(self._bus_row[: self._sites.n_candidates]))
            quick = (rows for rows in choices if len(rows) * us_per_bus <= 1e6 * _MOST_HOSTING_S)
            self._hosting = hosting_capacity(simulation, next(quick, np.empty(0, np.int64)))
        return self._hosting

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        buses = self.site_buses[plan.site]
        at_buses = self._view(plan).buses().reindex(buses)
        columns = {"bus": buses, "voltage_pu": at_buses["voltage_pu"].to_numpy()}
        return columns | ({"hour": at_buses["hour"].array} if self.simulation.n_hours > 1 else {})

    def tables(self, plan: Plans) -> Mapping[str, pd.DataFrame]:
        view, index = self._view(plan), self.feeder.net.bus.index.rename("bus")
        places = pd.DataFrame(np.nan, index, ["x", "y"])
        with suppress(InputError):  # with bus_of, the coordinates need not match the roads'
            places[:] = bus_places(self.feeder, self._sites.roads)
        room = self.hosting_capacity()[["headroom_mw", "limit", "element"]]
        buses = places.assign(name=self.feeder.net.bus["name"]).join([view.buses(), room])
        return {"buses": buses.reindex(index), "branches": view.branches()}

    def charts(self, plan: Plans) -> list[Chart]:
        return self._view(plan).charts()

    def explain(self, limit: Limit, value: float, plan: Plans) -> str:
        return self._view(plan).explain(limit, value)

    def warnings(self, plan: Plans) -> list[str]:
        """This is where the chosen plan is rechecked, whether or not anyone describes it."""
        found = [self.simulation.imbalance] if self.simulation.imbalance else []
        checked = self.recheck(plan)
        for limit in self._limits_on(checked):
            if limit.excess(checked)[0] > 0 >= limit.excess(plan.figures)[0]:
                cause = self.explain(limit, checked[limit.figure][0], plan)
                found.append(f'By runpp the plan fails ({cause}). Search with power_flow="runpp".')
        return found

    def notes(self) -> list[str]:
        sites, n_hours = self._sites, self.simulation.n_hours
        method = f"The search uses the {self.power_flow} power flow"
        method += f", for each of {n_hours:,} hours" * (n_hours > 1)
        if self.simulation.is_fast:
            method += f"; {day_figures.RECHECK_RULE}"
            is_long = n_hours > MOST_HOURS_RECHECKED
            method += ". Of so many hours, a single plan's extreme ones are rechecked" * is_long
        notes = [f"{method}.", *self.feeder.limits.notes(), *self._day.notes]
        if (farthest_km := self._connections_to(sites.roads)["distance_km"].max()) > 0:
            notes.append(f"Nodes take the nearest bus, up to {farthest_km:.3g} km away.")
        if not (sites.standing_sizes > sites.metered_sizes)[sites.n_candidates :].all():
            notes.append(
                "Existing stations from a register, or with no size, are taken to be in the "
                "feeder's loads."
            )
        return notes

    def _connections_to(self, roads: RoadNetwork) -> pd.DataFrame:
        if self._connections is None:
            self._connections = self.feeder.connections(roads)
        return self._connections

    def _draws(self, plans: Plans) -> Draws:
        return Draws(plans.start, self._bus_row[plans.site], plans.power_mw)

    def _view(self, plan: Plans) -> PlanView:
        return PlanView(self.simulation, self._draws(plan))

    def _limits_on(self, figures: Figures) -> list[Limit]:
        limits = [*self.limits(), *self._sites.goals.limits()]
        return [limit for limit in limits if limit.figure in figures]

    def _figures(self, plans: Plans, *, recheck: bool) -> Figures:
        draws, step = self._draws(plans), max(_MOST_CASES_AT_ONCE // self.simulation.n_hours, 1)
        total_mw, options = plans.sum(draws.rating_mw), (recheck, len(plans) == 1)
        if len(plans) <= step:
            return self._slice(draws, total_mw, *options)
        parts = []
        for first in range(0, len(plans), step):
            some = draws._replace(start=draws.start[first : first + step + 1])
            parts.append(self._slice(some, total_mw[first : first + step], *options))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _slice(self, draws: Draws, total_mw: Floats, recheck: bool, is_alone: bool) -> Figures:
        simulation, n_plans = self.simulation, len(total_mw)
        states = simulation.solver.states(draws, simulation.cases(n_plans))
        states = states.reshape(-1, simulation.n_hours, n_plans)
        rechecked = (np.zeros if simulation.is_fast else np.ones)(n_plans, np.int64)
        if recheck:
            rechecked[self._recheck(draws, states, total_mw, is_alone=is_alone)] = 1
        figures = {**day_figures.over_the_day(simulation, states, total_mw), "rechecked": rechecked}
        return {quantity.name: figures[quantity.name] for quantity in self.figures}

    def _recheck(self, draws: Draws, states: Floats, total_mw: Floats, *, is_alone: bool) -> Ints:
        """Put `runpp`'s results into `states` where they matter, and say for which plans."""
        figures = day_figures.over_the_day(self.simulation, states, total_mw)
        is_due = day_figures.near_a_limit(states, figures, self._limits_on(figures))
        if is_alone:
            is_due[hours_to_recheck(states[:, :, 0])] = True
        hours, plans = np.nonzero(is_due)
        states[:, hours, plans] = self.simulation.reference.states(draws, Cases(plans, hours))
        return plans

    def _warn_if_broken(self) -> None:
        simulation, causes = self.simulation, []
        bare = day_figures.over_the_day(
            simulation, np.array(simulation.bare)[..., None], np.zeros(1)
        )
        view = PlanView(simulation, NO_STATIONS)
        for limit in day_figures.feeder_limits(self.feeder.limits):
            if limit.excess(bare)[0] > 0:
                causes.append(view.explain(limit, bare[limit.figure][0]))
        if causes:
            message = f"the feeder breaks its limits with no stations at all ({'; '.join(causes)})"
            warnings.warn(message, InfeasibleWarning, stacklevel=3)
