"""What the stations do to the feeder."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats
from evcs_pymoo.errors import FallbackWarning, InfeasibleWarning, InputError
from evcs_pymoo.grid.batch_power_flow import BatchPowerFlow
from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.grid.matrices import Unsupported
from evcs_pymoo.grid.power_flow import GridState, ReferencePowerFlow
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.roads import RoadNetwork


class GridImpact(Measure):
    """The feeder's loss, voltages and loading, with each station drawing its whole power.

    The feeder's limits are constraints.

    Args:
        power_factor: Of the stations, lagging.
        min_total_mw: The least total power, existing stations included.
        power_flow: "batch" for the fast solver where it applies, or "runpp".

    Attributes:
        power_flow: The back end that the search uses. Reported plans always get `runpp`.
    """

    # Within the limits, less load stays within them, which is all that "rises" is trusted for.
    figures = (
        Quantity("loss_mw", "Loss", "MW"),
        Quantity("voltage_deviation_pu", "Voltage deviation", "pu"),
        Quantity("min_voltage_pu", "Lowest voltage", "pu", "falls"),
        Quantity("max_voltage_pu", "Highest voltage", "pu", "rises"),
        Quantity("max_loading_percent", "Highest loading", "%", "rises"),
        Quantity("mean_voltage_deviation_percent", "Mean voltage deviation", "%"),
        Quantity("total_mw", "Total power", "MW", "rises"),
        Quantity("diverged_mw", "Power beyond collapse", "MW", "rises", shown=False),
    )
    columns = (Quantity("bus", "Bus"), Quantity("voltage_pu", "Voltage", "pu"))
    reads = ("chargers",)

    def __init__(
        self,
        feeder: Feeder,
        *,
        power_factor: float = 1.0,
        min_total_mw: float = 0.0,
        power_flow: str = "batch",
    ) -> None:
        if not isinstance(feeder, Feeder):
            raise InputError(f"feeder must be a Feeder, not {type(feeder).__name__}")
        self.feeder = feeder
        self.power_flow = checks.one_of("power_flow", power_flow, ("batch", "runpp"))
        self._min_total_mw = checks.number("min_total_mw", min_total_mw, at_least=0)
        power_factor = checks.number("power_factor", power_factor, above=0, at_most=1)
        self._mvar_per_mw = float(np.tan(np.arccos(power_factor)))
        self._connections: pd.DataFrame | None = None

    def hosts(self, roads: RoadNetwork) -> Bools:
        return roads.indexed.nodes.index.isin(self._connections_to(roads).index)

    def prepare(self, sites: Sites) -> None:
        """Join the sites to their buses, look at the bare feeder, and pick the back end."""
        self._sites, self._option_mw = sites, sites.megawatts_in(sites.option_sizes[1:])
        bus_of = self._connections_to(sites.roads)["bus"].to_dict()
        may_grow = sites.has("chargers") & (sites.standing_sizes < max(sites.sizes))
        self._draws = may_grow | (sites.standing_sizes > sites.metered_sizes)
        self._draws[: sites.n_candidates] = True
        stations = [sites.labels[site] for site in np.flatnonzero(self._draws)]
        if lacking := [node for node in stations if node not in bus_of]:
            raise InputError(f"bus_of: no bus for node {checks.some(lacking)}")
        self._bus_of, self._load_of_site = bus_of, np.cumsum(self._draws) - 1
        buses = np.array([bus_of[node] for node in stations], dtype=np.int64)
        self._reference = ReferencePowerFlow(self.feeder._net, buses, self._mvar_per_mw)
        bare = self._reference.solved(np.zeros(len(buses)))
        if bare is None:
            raise InputError("feeder: its power flow diverges with no stations at all")
        self._bare_voltages = bare.res_bus["vm_pu"].dropna()
        self._bare_load_mw = float(bare.res_load["p_mw"].abs().sum())
        for node in stations:
            if bus_of[node] not in self._bare_voltages.index:
                raise InputError(f"bus_of: node {node!r} is on bus {bus_of[node]}, which is dead")
        self._warn_if_broken(self._reference.solve(np.zeros((1, len(buses)))))
        self.solver: ReferencePowerFlow | BatchPowerFlow = self._reference
        if self.power_flow == "batch":
            probe_mw = np.full(len(buses), self._option_mw.min() / max(len(buses), 1))
            try:
                self.solver = BatchPowerFlow(self._reference, probe_mw)
            except Unsupported as cause:
                self.power_flow = "runpp"
                message = f"the feeder falls back to runpp, thousands of times slower: {cause}"
                warnings.warn(message, FallbackWarning, stacklevel=3)
        self.effort_us = self.solver.effort_us

    def limits(self) -> list[Limit]:
        largest_mw = float(self._option_mw.max())
        return [
            *self._feeder_limits(),
            Limit("total rating", "total_mw", low=self._min_total_mw, scale=largest_mw),
            Limit("the power flow converges", "diverged_mw", high=0, scale=largest_mw),
        ]

    def evaluate(self, plans: Plans) -> Figures:
        return self._figures_by(self.solver, plans)

    def recheck(self, plans: Plans) -> Figures:
        return self._figures_by(self._reference, plans)

    def voltages(self, plan: Plans) -> pd.Series:
        """Each bus's voltage in pu under one plan, from `runpp`."""
        return self._reference.voltages_pu(self.loads_mw(plan)[0])

    def loads_mw(self, plans: Plans) -> Floats:
        """`[plan, site that can draw]`."""
        loads_mw = np.zeros((len(plans), np.count_nonzero(self._draws)))
        rows = slice(None) if self._draws.all() else self._draws[plans.site]
        loads_mw[plans.plan[rows], self._load_of_site[plans.site[rows]]] = plans.power_mw[rows]
        return loads_mw

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        buses = pd.array([self._bus_of.get(label) for label in plan.labels], dtype="Int64")
        return {"bus": buses, "voltage_pu": self.voltages(plan).reindex(buses).to_numpy()}

    def charts(self, plan: Plans) -> list[Chart]:
        bare = self._bare_voltages.sort_index()
        loaded = self.voltages(plan)[bare.index].fillna(0)
        return [
            Chart(
                "voltages",
                "Voltage profile",
                "line",
                "Voltage (pu)",
                {"with the plan": loaded.tolist(), "no stations": bare.tolist()},
                x=bare.index.tolist(),
                x_label="Bus",
                y_marks=[self.feeder.voltage_limits[0]],
            )
        ]

    def notes(self) -> list[str]:
        notes = [f"The search uses the {self.power_flow} power flow; runpp rechecks what is shown."]
        if (farthest_km := self._connections_to(self._sites.roads)["distance_km"].max()) > 0:
            notes.append(f"Nodes take the nearest bus, up to {farthest_km:.3g} km away.")
        sites = self._sites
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

    def _feeder_limits(self) -> list[Limit]:
        lowest, highest = self.feeder.voltage_limits
        most_percent = self.feeder.max_loading_percent
        return [
            Limit("lowest voltage", "min_voltage_pu", low=lowest, scale=0.1),
            Limit("highest voltage", "max_voltage_pu", high=highest, scale=0.1),
            Limit("loading", "max_loading_percent", high=most_percent, scale=100),
        ]

    def _warn_if_broken(self, bare: GridState) -> None:
        state = bare._asdict()
        if broken := [limit for limit in self._feeder_limits() if limit.excess(state)[0] > 0]:
            causes = "; ".join(limit.explain(state[limit.figure][0]) for limit in broken)
            message = f"the feeder breaks its limits with no stations at all ({causes})"
            warnings.warn(message, InfeasibleWarning, stacklevel=3)

    def _figures_by(self, solver: ReferencePowerFlow | BatchPowerFlow, plans: Plans) -> Figures:
        total_mw = plans.sum(plans.power_mw)
        solved = np.array(solver.solve(self.loads_mw(plans)))
        diverged, n_buses = np.isnan(solved[0]), len(self._bare_voltages)
        # Stand-ins for a collapse: every voltage at zero and every megawatt lost.
        solved[:, diverged] = np.array([[self._bare_load_mw], [n_buses], [0], [0], [0]])
        solved[0, diverged] += total_mw[diverged]
        grid = GridState(*solved)
        return {
            **grid._asdict(),
            "mean_voltage_deviation_percent": 100 * grid.voltage_deviation_pu / n_buses,
            "total_mw": total_mw,
            "diverged_mw": total_mw * diverged,
        }
