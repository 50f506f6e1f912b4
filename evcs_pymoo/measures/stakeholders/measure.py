"""Four stakeholders' interests, with queues and substation regions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.queues.erlang import NEAR_SATURATION, queue_minutes
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.stakeholders.sums import (
    access,
    cheapest_sites,
    cluster_regions,
    node_flows,
)
from evcs_pymoo.measures.wording import idle_stations, saturated_queue
from evcs_pymoo.network.geometry import points_km
from evcs_pymoo.network.graph import distances_km, largest_strong_part, reverse
from evcs_pymoo.network.roads import RoadNetwork

SUMS = ("flow_share", "charging_time_min", "travel_distance", "grid_burden")
_ALMOST_NONE = 0.1  # of the mean over the nodes that have trips


class Stakeholders(Measure):
    """The traffic served, the charging time, the travel distance and the grid burden (Li et al.).

    Each is a sum over the open sites n:

        flow      f_n
        time      travel_n + queue_n + charge
        distance  Σ_m d_mn·f̂_mn
        grid      penalty · energy per charge · Σ f̂_m over n's region

    Beside them stand the rest of the paper's Table III: `mean_charging_time_min`,
    `charging_demand_mwh` (what the arrivals draw over the horizon) and `mean_station_distance_km`
    (from the other nodes to a station, as a mean over the stations).

    Every queue must be stable. The defaults are the paper's Table I. `roads.demand` is read as the
    trips made over `horizon_days`.

    Args:
        regions: `{node: region}`, a node column's name, or how many to cluster by position.
        charging_frequency: The paper's τ.
        charging_ratio: The paper's ω.
        chargers: At every station, whatever its size in the plan.
        service_rate_per_day: The vehicles that one charger serves.
        arrival_rates_per_day: One number, `{node: rate}` or a column, in place of equation (3).
        distance: "straight", "road", or "auto": straight where the coordinates have a crs.
    """

    figures = (
        Quantity("flow_share", "Share of traffic served", "share", "same"),
        Quantity("charging_time_min", "Charging time, summed over sites", "min", "same"),
        Quantity("travel_distance", "Flow-weighted travel distance", "", "same"),
        Quantity("grid_burden", "Grid burden", "", "same"),
        Quantity("mean_charging_time_min", "Mean charging time", "min", "same"),
        Quantity("charging_demand_mwh", "Charging demand", "MWh", "same"),
        Quantity("mean_station_distance_km", "Mean distance to the stations", "km", "same"),
        Quantity("overload", "Overload of unstable queues", "", "same", shown=False),
    )
    columns = (
        Quantity("traffic_share", "Traffic served", "share"),
        Quantity("utilisation", "Utilisation", "share"),
        Quantity("queue_min", "Queue", "min"),
    )
    zones_can_host = True  # trips end at zones, and this measure has no through traffic

    def __init__(
        self,
        *,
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
        self._regions, self._arrival_rates_per_day = regions, arrival_rates_per_day
        self._chargers, self._service_rate_per_day = chargers, service_rate_per_day
        self._charges_per_trip, self._horizon_days = (
            charging_frequency * charging_ratio,
            horizon_days,
        )
        self._speed_kmh, self._grid_penalty, self._charger_kw = speed_kmh, grid_penalty, charger_kw
        self._charge_kwh = (max_soc - arrival_soc) * battery_kwh / efficiency
        self._charge_min = 60 * self._charge_kwh / charger_kw

    def hosts(self, roads: RoadNetwork) -> Bools | None:
        if self._points_km(roads) is not None:
            return None
        graph = roads.indexed.graph
        return np.isfinite(distances_km(graph, np.flatnonzero(largest_strong_part(graph))))

    def prepare(self, sites: Sites) -> None:
        self._sites, roads, nodes = sites, sites.roads, sites.nodes
        flows = node_flows(roads.indexed.all_trips, len(roads.indexed.labels))
        if not flows.any():
            raise InputError("demand: the network has no trips")
        share, busyness = flows / flows.sum(), flows / flows.max()
        self._mean_share = 1 / np.count_nonzero(flows)
        if self._arrival_rates_per_day is None:
            charges = self._charges_per_trip * flows * share * busyness
            arrivals_per_day = charges[nodes] / self._horizon_days
        else:
            arrivals_per_day = sites.values(self._arrival_rates_per_day, "arrival_rates_per_day")
        queue_min = self._prepare_queues(arrivals_per_day)
        self._demand_mwh = arrivals_per_day * self._horizon_days * self._charge_kwh / 1000
        congested_km, travel, self._mean_km = access(
            roads.indexed.all_trips, flows, nodes, self._distances_to()
        )
        self._minutes = {
            "travel": 60 * congested_km / self._speed_kmh,
            "queue": queue_min,
            "charge": np.full(len(nodes), self._charge_min),
        }
        region = _region_of_nodes(roads, self._regions)
        burden = (
            self._grid_penalty * self._charge_kwh * np.bincount(region, busyness)[region[nodes]]
        )
        parts = share[nodes], sum(self._minutes.values()), travel, burden
        self._parts: dict[str, Any] = dict(zip(SUMS, parts, strict=True))
        self.effort_us = 1 + sites.n_candidates / 200

    def limits(self) -> list[Limit]:
        return [Limit("stable queues", "overload", high=0)]

    def evaluate(self, plans: Plans) -> Figures:
        sums = {name: plans.sum(part[plans.site]) for name, part in self._parts.items()}
        n_open = np.maximum(np.diff(plans.start), 1)
        return sums | {
            "mean_charging_time_min": sums["charging_time_min"] / n_open,
            "charging_demand_mwh": plans.sum(self._demand_mwh[plans.site]),
            "mean_station_distance_km": plans.sum(self._mean_km[plans.site]) / n_open,
            "overload": plans.sum(self._new_overload[plans.site]),
        }

    def best_plan(self, weights: Mapping[str, float], for_ties: Mapping[str, float]) -> Ints | None:
        if not {*weights, *for_ties} <= set(SUMS):
            return None
        stable = self._stable
        values, tie_values = (
            sum((w * self._parts[name][stable] for name, w in given.items()), np.zeros(len(stable)))
            for given in (weights, for_ties)
        )
        x = np.zeros(self._sites.n_candidates, np.int64)
        x[stable[cheapest_sites(values, tie_values, *self._sites.n_stations)]] = 1
        return x

    def span(self, figure: str) -> tuple[float, float]:
        """The least and the most that one of the sums can be in a feasible plan."""
        X = np.array([self.best_plan({figure: sign}, {}) for sign in (1, -1)])
        least, most = self.evaluate(Plans(self._sites, X))[figure]
        return least, most

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        return {
            "chargers": np.full(len(plan.site), self._chargers),
            "power_mw": np.full(len(plan.site), self._chargers * self._charger_kw / 1000),
            "traffic_share": self._parts["flow_share"][plan.site],
            "utilisation": self._utilisation[plan.site],
            "queue_min": self._minutes["queue"][plan.site],
        }

    def charts(self, plan: Plans) -> list[Chart]:
        new = plan.site[plan.is_new]
        return [
            Chart(
                "times",
                "Time to charge at each new station",
                "bar",
                "Minutes",
                {name: minutes[new].tolist() for name, minutes in self._minutes.items()},
                x=[str(self._sites.labels[site]) for site in new],
                x_label="Site",
            )
        ]

    def notes(self) -> list[str]:
        n_candidates, is_by_road = (
            self._sites.n_candidates,
            self._points_km(self._sites.roads) is None,
        )
        notes = [f"Distances are {'by road' if is_by_road else 'straight lines'}."]
        if n_unstable := n_candidates - len(self._stable):
            notes.append(f"The queue would be unstable at {n_unstable} sites; no plan uses them.")
        if (self._utilisation[n_candidates:] >= 1).any():
            notes.append("The queue at an existing station is unstable under every plan.")
        return notes

    def warnings(self, plan: Plans) -> list[str]:
        is_idle = self._parts["flow_share"][plan.site] < _ALMOST_NONE * self._mean_share
        cure = (
            "Time, distance and grid burden are all least where nobody drives: give flow_share "
            "more weight, or keep to busy nodes with candidates."
        )
        utilisation, queue_min = self._utilisation[plan.site], self._minutes["queue"][plan.site]
        is_saturated = utilisation >= NEAR_SATURATION
        return [
            *idle_stations(plan, is_idle, cure),
            *saturated_queue(plan, is_saturated, utilisation, queue_min, "Raise chargers."),
        ]

    def _prepare_queues(self, arrivals_per_day: Floats) -> Floats:
        """Returns each site's minutes in the queue."""
        n_candidates, (fewest, most) = self._sites.n_candidates, self._sites.n_stations
        load = arrivals_per_day / self._service_rate_per_day
        queue_min, overload = queue_minutes(
            load, np.full(len(load), self._chargers), 24 * 60 / self._service_rate_per_day
        )
        self._utilisation = load / self._chargers
        self._new_overload = overload * (np.arange(len(load)) < n_candidates)
        self._stable = np.flatnonzero(overload[:n_candidates] == 0)
        if (n_stable := len(self._stable)) < max(fewest, min(most, 1)):
            where = f"all but {n_stable} sites, too few" if n_stable else "every site"
            raise InputError(
                f"the queue is unstable at {where}: arrivals exceed the "
                f"{self._chargers * self._service_rate_per_day:g} vehicles a day that a station "
                "serves. Raise chargers or service_rate_per_day, or check horizon_days"
            )
        return queue_min

    def _points_km(self, roads: RoadNetwork) -> Floats | None:
        """The nodes' positions, if distances are to be straight lines."""
        xy = roads.indexed.xy()
        if xy is not None and roads.crs is not None and self._distance != "road":
            return points_km(xy, roads.crs)
        if self._distance == "straight":
            raise InputError("distance: straight lines need coordinates at every node, and a crs")
        return None

    def _distances_to(self) -> Callable[[int], Floats]:
        roads = self._sites.roads
        if (points := self._points_km(roads)) is not None:
            return lambda node: np.linalg.norm(points - points[node], axis=1)
        roads.indexed.check_routes()
        towards = reverse(roads.indexed.graph)
        return lambda node: distances_km(towards, np.array([node]))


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
