"""Stations that change the routes EVs take, and so the congestion for everyone."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Ints, site_sums, without_noise
from evcs_pymoo.measures.goals import Chart, Figures
from evcs_pymoo.memo import Memo
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan
from evcs_pymoo.problems.rerouting import INVESTMENT, SYSTEM_COST, TRAVEL_COST, ReroutingProblem
from evcs_pymoo.problems.sites import StationCount
from evcs_pymoo.traffic.assignment import (
    MAX_ITERATIONS,
    Assignment,
    as_assignment,
    station_mask,
    warn_if_short,
)
from evcs_pymoo.traffic.equilibrium import Equilibrium
from evcs_pymoo.traffic.fleet import PerClass, checked_fleet
from evcs_pymoo.traffic.set_cover import greedy_cover


class EquilibriumProblem(ReroutingProblem):
    """Minimise the system cost at the user equilibrium that the stations bring about.

        min value_of_time · Σ q_a·t_a / 60 + Σ station_cost_k·x_k

    subject to every EV having a route on which no stretch between refills exceeds its range.

    Tran et al. (2020), "A user equilibrium-based fast-charging location model considering
    heterogeneous vehicles in urban networks". The default prices are the paper's.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        range_km: One range, or one per class in the same form.
        station_cost: One number, `{node: cost}`, or a node column's name.
        value_of_time: Money per vehicle-hour.
        budget: The most that may be invested.
        separate_objectives: Travel cost and investment as two objectives, in place of their sum.
            Travel time is then rounded to the digits that `gap` supports.
        gap: The relative gap that each plan's assignment reaches.
    """

    _model = "equilibrium"

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        ev_share: PerClass,
        range_km: PerClass,
        station_cost: float | str | Mapping[Any, float] = 500_000.0,
        value_of_time: float = 18.0,
        budget: float | None = None,
        separate_objectives: bool = False,
        gap: float = 1e-6,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        self._gap = checks.number("gap", gap, above=0)
        is_separate = checks.flag("separate_objectives", separate_objectives)
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            fleet=checked_fleet(ev_share, range_km),
            station_cost=station_cost,
            value_of_time=value_of_time,
            budget=budget,
            objectives=[TRAVEL_COST, INVESTMENT] if is_separate else [SYSTEM_COST],
        )
        self._memo: Memo[tuple[float, float]] = Memo()
        self._effort_us = 300 + 20 * self._routing_us

    def assignment(self, plan: Plan) -> Assignment:
        """The equilibrium under a plan."""
        result = self._equilibrium(self._is_station(self.encode(plan)))
        return as_assignment(self.roads, self._fleet, self._traffic, result)

    def set_cover_plan(self, *, routes: int = 1) -> dict[Label, Any]:
        """A baseline that ignores congestion: greedy set cover on each trip's shortest routes.

        One route is the paper's FSCM, and 100 its MRLM. It heeds neither `n_stations` nor the
        budget; `describe` costs it at equilibrium.
        """
        nodes = greedy_cover(
            self.roads.indexed.graph,
            self._long_trips,
            station_mask(self.roads, self._site_nodes),
            station_mask(self.roads, self._existing_nodes),
            checks.whole("routes", routes, at_least=1),
        )
        return dict.fromkeys(self.roads.indexed.labels.at(nodes), 1)

    @cached_property
    def _unlimited(self) -> Equilibrium:
        """The equilibrium with a station everywhere. Every plan starts from it, and not from the
        plan before, so a plan's cost never depends on the order of evaluation."""
        everywhere = np.ones(len(self.roads.indexed.labels), bool)
        return self._traffic.path_based(everywhere, self._gap / 10, MAX_ITERATIONS)

    def _equilibrium(self, is_station: Bools) -> Equilibrium:
        start = self._unlimited.paths
        result = self._traffic.path_based(is_station, self._gap, MAX_ITERATIONS, start)
        warn_if_short(result, self._gap)
        return result

    def _minutes_and_unserved(self, x: Ints) -> tuple[float, float]:
        is_station = self._is_station(x)
        if unserved := self._unserved(is_station):
            flows = self._unlimited.class_flows.sum(axis=0)
            return self._stranded_minutes(flows, unserved), unserved
        flows = self._equilibrium(is_station).class_flows.sum(axis=0)
        minutes = float(flows @ self._traffic.costs.times(flows))
        if self.n_obj > 1:  # or the solver's last digits would put useless stations on the front
            minutes = float(f"{minutes:.{max(round(-np.log10(self._gap)), 1) - 1}e}")
        return minutes, 0.0

    def _figures(self, X: Ints) -> Figures:
        rows = [self._memo.recall(x, self._minutes_and_unserved) for x in X]
        minutes, unserved = np.reshape(rows, (-1, 2)).T
        travel_cost = without_noise(minutes * self._cost_per_min)
        investment = site_sums(X > 0, self._station_costs)
        return {
            "system_cost": travel_cost + investment,
            "travel_cost": travel_cost,
            "investment": investment,
            "travel_time_min": minutes,
            "unserved": unserved,
        }

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        return [self._congestion_chart(self.assignment(plan).flows)]
