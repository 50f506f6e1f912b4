"""Trips captured against the strain on the feeder."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, without_noise
from evcs_pymoo.errors import FallbackWarning, InfeasibleWarning, InputError
from evcs_pymoo.grid.batch_power_flow import BatchPowerFlow
from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.grid.matrices import Unsupported
from evcs_pymoo.grid.power_flow import GridState, ReferencePowerFlow
from evcs_pymoo.measures.capture.cover import covered_share
from evcs_pymoo.measures.capture.refuelling import round_trip_cover
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.network.demand import merged_trips
from evcs_pymoo.network.graph import trip_distances_km
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.sites import StationCount


class FlowGridProblem(SitingProblem):
    """Maximise the captured trips, and minimise the feeder's loss and voltage deviation.

        max Σ f_q·y_q,  min P_loss,  min Σ |V_i − 1|

    subject to the power flow, the feeder's limits and Σ rating ≥ min_total_mw. y_q is 1 if round
    trip q passes a station and never runs out of charge.

    Wang et al. (2013), "Traffic-Constrained Multiobjective Planning of Electric-Vehicle Charging
    Stations".

    Args:
        ratings_mw: The sizes that a station may have. A station draws its rating.
        range_km: How far a full battery goes; inf for no limit.
        initial_soc: The charge that a trip starts with, unless its origin has a station.
        min_total_mw: The least total rating, existing stations included.
        power_factor: Of the stations, lagging.
        power_flow: "batch" for the fast solver where it applies, or "runpp".
        existing: As `{node: MW}` their load is added to the feeder; as a list it is taken to be
            in the feeder's model already.

    Attributes:
        power_flow: The back end that the search uses. Reported plans always get `runpp`.
    """

    _model = "flow-grid"
    _default_rule = "dea"
    _default_existing_size = 0.0

    def __init__(
        self,
        roads: RoadNetwork,
        feeder: Feeder,
        *,
        n_stations: StationCount,
        ratings_mw: Sequence[float],
        range_km: float,
        initial_soc: float = 0.5,
        min_total_mw: float = 0.0,
        power_factor: float = 1.0,
        power_flow: str = "batch",
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        if not isinstance(feeder, Feeder):
            raise InputError(f"feeder must be a Feeder, not {type(feeder).__name__}")
        self.feeder = feeder
        self.power_flow = checks.one_of("power_flow", power_flow, ("batch", "runpp"))
        range_km = checks.number("range_km", range_km, above=0, allow_inf=True)
        initial_soc = checks.share("initial_soc", initial_soc)
        min_total_mw = checks.number("min_total_mw", min_total_mw, at_least=0)
        power_factor = checks.number("power_factor", power_factor, above=0, at_most=1)
        ratings = _checked_ratings(ratings_mw)
        lowest, highest = feeder.voltage_limits
        self._grid_limits = [
            Limit("lowest voltage", "min_voltage_pu", low=lowest, scale=0.1),
            Limit("highest voltage", "max_voltage_pu", high=highest, scale=0.1),
            Limit("loading", "max_loading_percent", high=feeder.max_loading_percent, scale=100),
        ]
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            sizes=ratings,
            objectives=[
                Objective("captured_share", "Captured share of trips", maximise=True),
                Objective("loss_mw", "Loss (MW)"),
                Objective("voltage_deviation_pu", "Voltage deviation (pu)"),
            ],
            limits=[
                *self._grid_limits,
                Limit("total rating", "total_mw", low=min_total_mw, scale=max(ratings)),
                Limit("the power flow converges", "diverged_mw", high=0, scale=max(ratings)),
            ],
        )
        _check_return_routes(roads)
        self._cover = round_trip_cover(
            roads.indexed.graph,
            roads.indexed.trips,
            self._site_nodes,
            self._existing_nodes,
            range_km,
            initial_soc,
        )
        self._option_mw = np.array([0.0, *ratings])
        self._connect(np.tan(np.arccos(power_factor)))

    def voltages(self, plan: Plan) -> pd.Series:
        """Each bus's voltage in pu under a plan, from `runpp`."""
        return self._reference.voltages_pu(self._loads_mw(self.encode(plan)[None])[0])

    @cached_property
    def _connections(self) -> pd.DataFrame:
        return self.feeder.connections(self.roads)

    def _connect(self, mvar_per_mw: float) -> None:
        """Join the sites to their buses, look at the bare feeder, and pick the back end."""
        drawing = {node: size for node, size in self.existing.items() if size}
        self._existing_mw = np.array(list(drawing.values()), dtype=float)
        bus_of = self._connections["bus"].to_dict()
        stations = [*self.sites, *drawing]
        if lacking := [node for node in stations if node not in bus_of]:
            raise InputError(f"bus_of: no bus for node {checks.some(lacking)}")
        buses = np.array([bus_of[node] for node in stations], dtype=np.int64)
        self._reference = ReferencePowerFlow(self.feeder._net, buses, mvar_per_mw)
        bare = self._reference.solved(np.zeros(len(buses)))
        if bare is None:
            raise InputError("feeder: its power flow diverges with no stations at all")
        self._bare_voltages = bare.res_bus["vm_pu"].dropna()
        self._bare_load_mw = float(bare.res_load["p_mw"].abs().sum())
        for node in stations:
            if bus_of[node] not in self._bare_voltages.index:
                raise InputError(f"bus_of: node {node!r} is on bus {bus_of[node]}, which is dead")
        state = self._reference.solve(np.zeros((1, len(buses))))._asdict()
        if broken := [limit for limit in self._grid_limits if limit.excess(state)[0] > 0]:
            causes = "; ".join(limit.explain(state[limit.figure][0]) for limit in broken)
            message = f"the feeder breaks its limits with no stations at all ({causes})"
            warnings.warn(message, InfeasibleWarning, stacklevel=3)
        self._solver: ReferencePowerFlow | BatchPowerFlow = self._reference
        if self.power_flow == "batch":
            probe_mw = np.full(len(buses), min(self.sizes) / max(len(buses), 1))
            try:
                self._solver = BatchPowerFlow(self._reference, probe_mw)
            except Unsupported as cause:
                self.power_flow = "runpp"
                message = f"the feeder falls back to runpp, thousands of times slower: {cause}"
                warnings.warn(message, FallbackWarning, stacklevel=3)
        self._effort_us = self._solver.effort_us + self._cover.effort_us

    def _hosts(self) -> Bools:
        has_bus = self.roads.indexed.nodes.index.isin(self._connections.index)
        return super()._hosts() & has_bus

    def _loads_mw(self, X: Ints) -> Floats:
        return np.hstack([self._option_mw[X], np.tile(self._existing_mw, (len(X), 1))])

    def _figures(self, X: Ints) -> Figures:
        return self._figures_by(self._solver, X)

    def _reference_figures(self, X: Ints) -> Figures:
        return self._figures_by(self._reference, X)

    def _figures_by(self, solver: ReferencePowerFlow | BatchPowerFlow, X: Ints) -> Figures:
        loads_mw = self._loads_mw(X)
        total_mw = without_noise(loads_mw.sum(axis=1))
        solved = np.array(solver.solve(loads_mw))
        diverged, n_buses = np.isnan(solved[0]), len(self._bare_voltages)
        # Stand-ins for a collapse: every voltage at zero and every megawatt lost.
        solved[:, diverged] = np.array([[self._bare_load_mw], [n_buses], [0], [0], [0]])
        solved[0, diverged] += total_mw[diverged]
        grid = GridState(*solved)
        return {
            "captured_share": covered_share(self._cover, X > 0),
            **grid._asdict(),
            "mean_voltage_deviation_percent": 100 * grid.voltage_deviation_pu / n_buses,
            "total_mw": total_mw,
            "diverged_mw": total_mw * diverged,
        }

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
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

    def _notes(self) -> list[str]:
        notes = [f"The search uses the {self.power_flow} power flow; runpp rechecks what is shown."]
        if (farthest_km := self._connections["distance_km"].max()) > 0:
            notes.append(f"Nodes take the nearest bus, up to {farthest_km:.3g} km away.")
        if not all(self.existing.values()):
            notes.append("Existing stations with no size are taken to be in the feeder's loads.")
        return notes


def _checked_ratings(ratings_mw: Any) -> list[float]:
    given = checks.listed("ratings_mw", ratings_mw)
    ratings = [checks.number("ratings_mw: each rating", rating, above=0) for rating in given]
    if not ratings or len(set(ratings)) < len(ratings):
        raise InputError(f"ratings_mw must list one or more different ratings, not {given}")
    return sorted(ratings)


def _check_return_routes(roads: RoadNetwork) -> None:
    trips = roads.indexed.trips
    back = merged_trips(trips.destination, trips.origin, trips.volume, len(roads.indexed.labels))
    for trip in np.flatnonzero(np.isinf(trip_distances_km(roads.indexed.graph, back)))[:1]:
        start, end = roads.indexed.labels.at([back.destination[trip], back.origin[trip]])
        raise InputError(
            f"demand from {start!r} to {end!r}: the origin is unreachable on the way back, and "
            "this model needs round trips"
        )
