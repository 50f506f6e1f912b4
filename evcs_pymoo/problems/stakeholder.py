"""Four stakeholders' interests, with queues and substation regions."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, site_sums
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.measures.queues.erlang import queue_minutes
from evcs_pymoo.measures.stakeholders.sums import (
    access,
    cheapest_sites,
    cluster_regions,
    node_flows,
)
from evcs_pymoo.network.geometry import points_km
from evcs_pymoo.network.graph import distances_km, largest_strong_part, reverse
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.pareto import Bounds, normalise
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.sites import StationCount

_SIGNS = np.array([-1.0, 1.0, 1.0, 1.0])
_SCENARIOS = {
    "baseline": (1, 1, 1, 1),
    "1: flow 0.5": (3, 1, 1, 1),
    "2: flow 0.7": (7, 1, 1, 1),
    "3: time 0.5": (1, 3, 1, 1),
    "4: time 0.7": (1, 7, 1, 1),
    "5: grid 0.5": (1, 1, 1, 3),
    "6: grid 0.7": (1, 1, 1, 7),
}


class StakeholderProblem(SitingProblem):
    """Maximise the traffic served; minimise charging time, travel distance and grid burden.

    Each objective is a sum over the open sites n, scaled in `F` to [0, 1] over the feasible plans:

        flow      f_n
        time      travel_n + queue_n + charge
        distance  Σ_m d_mn·f̂_mn
        grid      penalty · energy per charge · Σ f̂_m over n's region

    Li et al. (2023), "Cross-Entropy-Based Approach to Multi-Objective Electric Vehicle Charging
    Infrastructure Planning". The defaults are its Table I. `roads.demand` is read as the trips
    made over `horizon_days`.

    Args:
        regions: `{node: region}`, a node column's name, or how many to cluster by position.
        charging_frequency: The paper's τ.
        charging_ratio: The paper's ω.
        service_rate_per_day: The vehicles that one charger serves.
        arrival_rates_per_day: One number, `{node: rate}` or a column, in place of equation (3).
        distance: "straight", "road", or "auto": straight where the coordinates have a crs.
    """

    _model = "stakeholder"
    _scenarios = _SCENARIOS
    _zones_can_host = True  # trips end at zones, and this model has no through traffic

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        regions: int | str | Mapping[Any, Any],
        speed_kmh: float = 30.0,
        charging_frequency: float = 0.65,
        charging_ratio: float = 0.2,
        chargers: int = 12,
        service_rate_per_day: float = 40.0,
        max_soc: float = 0.95,
        arrival_soc: float = 0.5,
        efficiency: float = 0.95,
        battery_kwh: float = 60.0,
        charger_kw: float = 60.0,
        grid_penalty: float = 0.5,
        horizon_days: float = 7.0,
        arrival_rates_per_day: float | str | Mapping[Any, float] | None = None,
        distance: str = "auto",
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        for name, value in {
            "speed_kmh": speed_kmh,
            "service_rate_per_day": service_rate_per_day,
            "battery_kwh": battery_kwh,
            "charger_kw": charger_kw,
            "horizon_days": horizon_days,
        }.items():
            checks.number(name, value, above=0)
        checks.number("charging_frequency", charging_frequency, at_least=0)
        checks.share("charging_ratio", charging_ratio)
        checks.number("grid_penalty", grid_penalty, at_least=0)
        checks.number("efficiency", efficiency, above=0, at_most=1)
        checks.number(
            "arrival_soc", arrival_soc, at_least=0, below=checks.share("max_soc", max_soc)
        )
        chargers = checks.whole("chargers", chargers, at_least=1)
        checks.within_size_limit("chargers at a station", chargers, "chargers")
        self._distance = checks.one_of("distance", distance, ("auto", "straight", "road"))
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            objectives=[
                Objective("flow_share", "Share of traffic served", maximise=True),
                Objective("charging_time_min", "Charging time, summed over sites (min)"),
                Objective("travel_distance", "Flow-weighted travel distance"),
                Objective("grid_burden", "Grid burden"),
            ],
            limits=[Limit("stable queues", "overload", high=0)],
        )
        stations = np.concatenate([self._site_nodes, self._existing_nodes])
        flows = node_flows(roads.indexed.all_trips, len(roads.indexed.labels))
        if not flows.any():
            raise InputError("demand: the network has no trips")
        share, busyness = flows / flows.sum(), flows / flows.max()
        if arrival_rates_per_day is None:
            charging = charging_frequency * charging_ratio * flows * share * busyness
            arrivals = charging[stations] / horizon_days
        else:
            arrivals = roads.indexed.numbers_at(
                stations, arrival_rates_per_day, "arrival_rates_per_day"
            )
        queue_min, self._overload = queue_minutes(
            arrivals / service_rate_per_day,
            np.full(len(stations), chargers),
            24 * 60 / service_rate_per_day,
        )
        self._stable = np.flatnonzero(self._overload[: self.n_var] == 0)
        self._check_stable_sites(chargers * service_rate_per_day)
        charge_kwh = (max_soc - arrival_soc) * battery_kwh / efficiency
        congested_km, travel = access(
            roads.indexed.all_trips, flows, stations, self._distances_to()
        )
        region = _region_of_nodes(roads, regions)
        self._minutes = {
            "travel": 60 * congested_km / speed_kmh,
            "queue": queue_min,
            "charge": np.full(len(stations), 60 * charge_kwh / charger_kw),
        }
        burden = grid_penalty * charge_kwh * np.bincount(region, busyness)[region[stations]]
        # One row per objective, one column per site and then per existing station.
        self._parts = np.array([share[stations], sum(self._minutes.values()), travel, burden])
        self._effort_us = 1 + self.n_var / 200

    @cached_property
    def _points_km(self) -> Floats | None:
        """The nodes' positions, if distances are to be straight lines."""
        xy, crs = self.roads.indexed.xy(), self.roads.crs
        if xy is not None and crs is not None and self._distance != "road":
            return points_km(xy, crs)
        if self._distance == "straight":
            raise InputError("distance: straight lines need coordinates at every node, and a crs")
        return None

    def _distances_to(self) -> Callable[[int], Floats]:
        if (points := self._points_km) is not None:
            return lambda node: np.linalg.norm(points - points[node], axis=1)
        self.roads.indexed.check_routes()
        towards = reverse(self.roads.indexed.graph)
        return lambda node: distances_km(towards, np.array([node]))

    def _hosts(self) -> Bools:
        if self._points_km is not None:
            return super()._hosts()
        graph = self.roads.indexed.graph
        return np.isfinite(distances_km(graph, np.flatnonzero(largest_strong_part(graph))))

    def _check_stable_sites(self, capacity_per_day: float) -> None:
        n_stable, (fewest, most) = len(self._stable), self.n_stations
        if n_stable < max(fewest, min(most, 1)):
            where = f"all but {n_stable} sites, too few" if n_stable else "every site"
            raise InputError(
                f"the queue is unstable at {where}: arrivals exceed the {capacity_per_day:g} "
                "vehicles a day that a station serves. Raise chargers or service_rate_per_day, "
                "or check horizon_days"
            )

    def _figures(self, X: Ints) -> Figures:
        is_open = np.hstack([X > 0, np.ones((len(X), len(self.existing)), bool)])
        sums = [site_sums(is_open, part) for part in self._parts]
        return {
            **dict(zip(self.objectives, sums, strict=True)),
            "mean_charging_time_min": sums[1] / np.maximum(is_open.sum(axis=1), 1),
            "overload": site_sums(X > 0, self._overload),
        }

    def _objective_values(self, figures: Figures) -> Floats:
        return normalise(super()._objective_values(figures), self._sum_bounds).clip(0, 1)

    @cached_property
    def _sum_bounds(self) -> Bounds:
        """The best and the worst of each signed sum over the feasible plans."""
        signed = _SIGNS[:, None] * self._parts
        plans = np.array([self._cheapest(part) for part in (*signed, *-signed)])
        sums = super()._objective_values(self._figures(plans))
        return sums[:4].diagonal(), sums[4:].diagonal()

    def _cheapest(self, values: Floats) -> Ints:
        x = np.zeros(self.n_var, np.int64)
        x[self._stable[cheapest_sites(values[self._stable], *self.n_stations)]] = 1
        return x

    def _bounds(self) -> Bounds:
        return np.zeros(4), np.ones(4)

    def _weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints:
        best, worst = self._sum_bounds
        span = (worst - best) * (bounds[1] - bounds[0])
        return self._cheapest((_SIGNS * weights / np.where(span > 0, span, np.inf)) @ self._parts)

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        sites = np.flatnonzero(self.encode(plan))
        return [
            Chart(
                "times",
                "Time to charge at each new station",
                "bar",
                "Minutes",
                {name: minutes[sites].tolist() for name, minutes in self._minutes.items()},
                x=[str(self.sites[site]) for site in sites],
                x_label="Site",
            )
        ]

    def _notes(self) -> list[str]:
        notes = [f"Distances are {'by road' if self._points_km is None else 'straight lines'}."]
        if n_unstable := self.n_var - len(self._stable):
            notes.append(f"The queue would be unstable at {n_unstable} sites; no plan uses them.")
        if self._overload[self.n_var :].any():
            notes.append("The queue at an existing station is unstable under every plan.")
        return notes


def _region_of_nodes(roads: RoadNetwork, regions: Any) -> Ints:
    if isinstance(regions, str | Mapping | pd.Series):
        names = roads.indexed.values_at(range(len(roads.indexed.labels)), regions, "regions")
        return pd.factorize(pd.Series(names, dtype=object))[0]
    n_regions, xy = checks.whole("regions", regions, at_least=1), roads.indexed.xy()
    if n_regions == 1:
        return np.zeros(len(roads.indexed.labels), np.int64)
    if xy is None:
        raise InputError("regions: clustering needs coordinates at every node; give a mapping")
    if n_regions > (n_places := len(np.unique(xy, axis=0))):
        raise InputError(f"regions: {n_regions} regions, but only {n_places} node positions")
    return cluster_regions(points_km(xy, roads.crs) if roads.crs else xy, n_regions)
