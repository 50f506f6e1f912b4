"""The user equilibrium that a plan brings about."""

from functools import cached_property

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.rerouting.base import TRAVEL_TIME, UNSERVED, Loading, Rerouting
from evcs_pymoo.measures.rerouting.system_cost import SystemCost
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.labels import Label
from evcs_pymoo.traffic import equilibrium
from evcs_pymoo.traffic.assignment import MAX_ITERATIONS, Assignment, as_assignment, warn_if_short
from evcs_pymoo.traffic.fleet import PerClass, checked_fleet
from evcs_pymoo.traffic.paths import charging_stops
from evcs_pymoo.traffic.set_cover import greedy_cover

# Travel time errs by many times the gap, so a front needs a finer one than the digits it shows.
_FINER_ON_A_FRONT = 1e-3


class Equilibrium(Rerouting):
    """Travel time and its cost once petrol cars and EVs have found their best routes, on which no
    stretch between refills exceeds an EV's range (Tran et al. 2020). Every EV must have a route.

    `system_cost` is `travel_cost` and the `investment` of `Cost`. With `Queues`, the time at the
    stations counts as travel.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        range_km: One range, or one per class in the same form.
        value_of_time: Money per vehicle-hour.
        service_hours: The hours of this traffic that a station serves in its life; by default 1,
            as in the paper.
        gap: The relative gap that each plan's assignment reaches. With several objectives, travel
            time is rounded to as many digits, so that the solver's noise adds no plan to the front.
    """

    figures = (TRAVEL_TIME, UNSERVED)

    def __init__(
        self,
        *,
        ev_share: PerClass,
        range_km: PerClass,
        value_of_time: float = 18.0,
        service_hours: float | None = None,
        gap: float = 1e-6,
    ) -> None:
        self._gap = checks.number("gap", gap, above=0)
        self.fleet = checked_fleet(ev_share, range_km)
        self._system_cost = SystemCost(value_of_time, service_hours)

    def prepare(self, sites: Sites) -> None:
        super().prepare(sites)
        self._is_rounded = len(sites.goals.objectives) > 1
        self._target_gap = self._gap
        if self._is_rounded:
            self._target_gap = min(max(self._gap * _FINER_ON_A_FRONT, 1e-13), self._gap)
        self.effort_us = 300 + 20 * self._routing_us

    def assignment(self, plan: Plans) -> Assignment:
        result = self._equilibrium(self._is_station(self.sites.nodes[plan.site]))
        return as_assignment(self.sites.roads, self.fleet, self.traffic, result)

    def unlimited_traffic(self) -> tuple[Floats, Floats]:
        flows = self.unlimited.class_flows.sum(axis=0)
        return flows, self.traffic.costs.times(flows)

    def set_cover(self, n_routes: int) -> list[Label]:
        """The sites that greedy set cover picks on each trip's shortest routes."""
        sites = self.sites
        places = self._is_station(sites.candidate_nodes), self._is_station(sites.existing_nodes)
        nodes = greedy_cover(self.traffic.graph, self.long_trips, *places, n_routes)
        return sites.roads.indexed.labels.at(nodes)

    @cached_property
    def unlimited(self) -> equilibrium.Equilibrium:
        """The equilibrium with a station everywhere. Every plan starts from it, and not from the
        plan before, so a plan's cost never depends on the order of evaluation."""
        everywhere = np.ones(len(self.traffic.graph.is_zone), bool)
        return self.traffic.path_based(everywhere, self._target_gap / 10, MAX_ITERATIONS)

    def _equilibrium(self, is_station: Bools) -> equilibrium.Equilibrium:
        start = self.unlimited.paths
        result = self.traffic.path_based(is_station, self._target_gap, MAX_ITERATIONS, start)
        warn_if_short(result, self._gap)
        return result

    def _loading(self, stations: Ints) -> Loading:
        is_station = self._is_station(stations)
        if unserved := self._unserved(is_station):
            minutes = self._stranded_minutes(self.unlimited.class_flows.sum(axis=0), unserved)
            return Loading((minutes, unserved), np.zeros(len(stations)))
        result = self._equilibrium(is_station)
        assert result.paths is not None
        stops = charging_stops(result.paths, self.traffic.graph, self.traffic.demand, is_station)
        minutes = self._minutes(result.class_flows)
        return Loading(
            (self._rounded(minutes) if self._is_rounded else minutes, 0), stops[stations]
        )

    def _minutes(self, class_flows: Floats) -> float:
        flows = class_flows.sum(axis=0)
        return float(flows @ self.traffic.costs.times(flows))

    def _rounded(self, minutes: float) -> float:
        """Many plans leave the traffic as it is with no range limit. They all get that very time,
        even where it lies on the border between two roundings."""
        unlimited = self._minutes(self.unlimited.class_flows)
        if abs(minutes - unlimited) <= self._gap * unlimited / 2:
            minutes = unlimited
        return float(f"{minutes:.{max(round(-np.log10(self._gap)), 1) - 1}e}")
