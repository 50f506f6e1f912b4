"""What the two models with traffic equilibrium share: costs, a budget, and stranded EVs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.goals import Chart, Limit, Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.sites import StationCount
from evcs_pymoo.traffic.assignment import station_mask, traffic_on
from evcs_pymoo.traffic.fleet import Fleet, split_demand
from evcs_pymoo.traffic.routing import stranded_volume

SYSTEM_COST = Objective("system_cost", "System cost")
TRAVEL_COST = Objective("travel_cost", "Travel cost")
INVESTMENT = Objective("investment", "Investment")


class ReroutingProblem(SitingProblem):
    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        candidates: Iterable[Label] | None,
        existing: Plan | None,
        fleet: Fleet,
        station_cost: float | str | Mapping[Any, float],
        value_of_time: float,
        budget: float | None,
        objectives: Sequence[Objective],
        limits: Sequence[Limit] = (),
        sizes: Sequence[float] = (1,),
    ) -> None:
        self._cost_per_min = checks.number("value_of_time", value_of_time, at_least=0) / 60
        self._fleet, self._traffic = fleet, traffic_on(roads, fleet)
        trips = roads.indexed.trips
        self._ev_trips = float(trips.volume.sum() * sum(fleet.shares[1:]))
        limits = [
            Limit("every EV has a route", "unserved", high=0, scale=self._ev_trips or 1),
            *limits,
        ]
        self._budget = np.inf
        if budget is not None:
            self._budget = checks.number("budget", budget, at_least=0)
            limits.append(Limit("budget", "investment", high=budget, scale=budget or 1))
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            objectives=objectives,
            limits=limits,
            sizes=sizes,
        )
        self._station_costs = roads.indexed.numbers_at(
            self._site_nodes, station_cost, "station_cost"
        )
        self._long_trips = split_demand(trips, fleet, roads.indexed.trip_km)
        # The work of one search for everyone's best routes.
        self._routing_us = 0.02 * len(self._traffic.demand.origin) * len(roads.indexed.graph.head)

    def _open_nodes(self, x: Ints | Bools) -> Ints:
        """The plan's stations, and then the existing ones."""
        return np.concatenate([self._site_nodes[x > 0], self._existing_nodes])

    def _is_station(self, x: Ints | Bools) -> Bools:
        return station_mask(self.roads, self._open_nodes(x))

    def _unserved(self, is_station: Bools) -> float:
        """The screen before any assignment: it looks only at trips longer than the range."""
        return stranded_volume(self.roads.indexed.graph, self._long_trips, is_station)

    def _stranded_minutes(self, unlimited_flows: Floats, unserved: float) -> float:
        """Vehicle-minutes for a plan that strands EVs, so that it never looks cheap: as if every
        EV drove every link on top of the usual traffic, and more with each one stranded."""
        flows = unlimited_flows + self._ev_trips
        return float(flows @ self._traffic.costs.times(flows)) * (1 + unserved / self._ev_trips)

    def _congestion_chart(self, flows: Floats) -> Chart:
        capacity = self.roads.indexed.links["capacity"].to_numpy()
        ratio = np.divide(flows, capacity, out=np.zeros_like(flows), where=capacity > 0)
        return Chart(
            "congestion", "Link congestion", "links", "Flow / capacity", {"ratio": ratio.tolist()}
        )

    def _notes(self) -> list[str]:
        if not self._ev_trips:
            return []
        share = self._long_trips.volume.sum() / self._ev_trips
        notes = [f"{share:.1%} of EV trips are longer than the range and need a station."]
        if hopeless := self._unserved(self._is_station(np.ones(self.n_var, bool))):
            notes.append(
                f"{hopeless:,.6g} EV trips have no route even with a station at every site, so no "
                "plan is feasible. Raise the range or add candidates."
            )
        return notes
