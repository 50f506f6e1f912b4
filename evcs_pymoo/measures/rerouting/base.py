"""What the two equilibria share: stranded EVs, arrivals at the stations, and a memory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.rerouting.system_cost import SystemCost
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.wording import idle_stations
from evcs_pymoo.memo import Memo, plan_key
from evcs_pymoo.threads import in_threads
from evcs_pymoo.traffic.assignment import station_mask, traffic_on
from evcs_pymoo.traffic.fleet import Fleet, split_demand
from evcs_pymoo.traffic.routing import stranded_volume

TRAVEL_TIME = Quantity("travel_time_min", "Travel time", "vehicle-min", "same")
UNSERVED = Quantity("unserved", "EV trips with no route", "per hour", "same", shown=False)
_WORTH_A_THREAD_US = 5000
_ALMOST_NONE = 0.01  # of the mean arrivals at a station


class Loading(NamedTuple):
    figures: tuple[float, ...]  # in the order of the measure's own
    arrivals_per_hour: Floats  # at each station


class Rerouting(Measure):
    """Subclasses give `_loading` and `assignment`. Both depend on the sites alone."""

    columns = (Quantity("arrivals_per_hour", "Arrivals", "per hour"),)
    zones_can_host = False
    fleet: Fleet
    _system_cost: SystemCost

    def parts(self) -> Sequence[Measure]:
        return self, self._system_cost.replace()

    def prepare(self, sites: Sites) -> None:
        self.sites, roads = sites, sites.roads.indexed
        self.traffic = traffic_on(sites.roads, self.fleet)
        self._ev_trips = float(roads.trips.volume.sum() * sum(self.fleet.shares[1:]))
        self.long_trips = split_demand(roads.trips, self.fleet, roads.trip_km)
        # The work of one search for everyone's best routes.
        self._routing_us = 0.02 * len(self.traffic.demand.origin) * len(roads.graph.head)
        self._memo: Memo[Loading] = Memo()

    def limits(self) -> list[Limit]:
        return [Limit("every EV has a route", "unserved", high=0, scale=self._ev_trips or 1)]

    def evaluate(self, plans: Plans) -> Figures:
        keys = [plan_key(is_open) for is_open in plans.is_open]
        known = {key: self._memo.get(key) for key in keys}
        new = {key: row for key, row in zip(keys, plans.is_open, strict=True) if not known[key]}
        for key, loading in zip(new, self._loadings(list(new.values())), strict=True):
            known[key] = loading
            self._memo.put(key, loading)
        loadings = [found for found in map(known.get, keys) if found is not None]
        plans.columns["arrivals_per_hour"] = np.concatenate([n.arrivals_per_hour for n in loadings])
        columns = np.array([loading.figures for loading in loadings]).T
        return {q.name: values for q, values in zip(self.figures, columns, strict=True)}

    def assignment(self, plan: Plans) -> Any:
        raise NotImplementedError

    def unlimited_traffic(self) -> tuple[Floats, Floats]:
        """Each arc's flow and minutes when no range binds."""
        raise NotImplementedError

    def charts(self, plan: Plans) -> list[Chart]:
        flows = self.assignment(plan).flows
        capacity = self.sites.roads.indexed.links["capacity"].to_numpy()
        ratio = np.divide(flows, capacity, out=np.zeros_like(flows), where=capacity > 0)
        series = {"ratio": ratio.tolist()}
        return [Chart("congestion", "Link congestion", "links", "Flow / capacity", series)]

    def notes(self) -> list[str]:
        if not self._ev_trips:
            return []
        share = self.long_trips.volume.sum() / self._ev_trips
        notes = [f"{share:.1%} of EV trips are longer than the range and need a station."]
        if hopeless := self._unserved(self._is_station(self.sites.nodes)):
            notes.append(
                f"{hopeless:,.6g} EV trips have no route even with a station at every site, so no "
                "plan is feasible. Raise the range or add candidates."
            )
        return notes

    def warnings(self, plan: Plans) -> list[str]:
        arrivals = plan.columns["arrivals_per_hour"]
        if plan.figures["unserved"][0] or not len(arrivals):
            return []
        return idle_stations(plan, arrivals <= _ALMOST_NONE * arrivals.mean())

    def _loading(self, stations: Ints) -> Loading:
        """For the nodes of a plan's stations."""
        raise NotImplementedError

    def _loadings(self, plans: list[Bools]) -> list[Loading]:
        if len(plans) < 2 or self.effort_us < _WORTH_A_THREAD_US:
            return [self._of_plan(is_open) for is_open in plans]
        self.unlimited_traffic()  # which they all start from
        return in_threads(self._of_plan, plans)

    def _of_plan(self, is_open: Bools) -> Loading:
        sites = self.sites
        return self._loading(np.concatenate([sites.candidate_nodes[is_open], sites.existing_nodes]))

    def _is_station(self, nodes: Ints) -> Bools:
        return station_mask(self.sites.roads, nodes)

    def _unserved(self, is_station: Bools) -> float:
        """The screen before any assignment: it looks only at trips longer than the range."""
        return stranded_volume(self.traffic.graph, self.long_trips, is_station)

    def _stranded_minutes(self, unlimited_flows: Floats, unserved: float) -> float:
        """Vehicle-minutes for a plan that strands EVs, so that it never looks cheap: as if every
        EV drove every link on top of the usual traffic, and more with each one stranded."""
        flows = unlimited_flows + self._ev_trips
        return float(flows @ self.traffic.costs.times(flows)) * (1 + unserved / self._ev_trips)
