"""The distance that drivers go to charge."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, without_noise
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Cuts, Measure, Quantity
from evcs_pymoo.measures.goals import Chart, Figures, Limit
from evcs_pymoo.measures.nearest import NearestStation
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.travel_distance.cuts import mean_distance_cuts
from evcs_pymoo.measures.travel_distance.links import (
    DistanceDistribution,
    Links,
    distribution,
    summaries_from_table,
    summary,
)
from evcs_pymoo.network.graph import distances_km, is_road, largest_strong_part
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.routes import all_or_nothing

_MUCH_LEFT_OUT = 0.1


class TravelDistance(Measure):
    """The distance from a vehicle, anywhere on the roads, to its nearest station (Guo et al.).

    Every vehicle must reach a station, and `confidence` of them within `max_distance_km`.

    Args:
        max_distance_km: None for no limit.
        link_flows: Measured flows: an array that follows `roads.links`, a link column's name,
            or `{(source, target): flow}`. By default trips take their shortest routes; with no
            trips, the links' `flow` column serves.
    """

    figures = (
        Quantity("mean_distance_km", "Mean distance", "km", "same"),
        Quantity("within_limit", "Vehicles within the distance limit", "share", "same"),
        Quantity("stranded_share", "Vehicles that reach no station", "share", "same", shown=False),
        Quantity("left_out_share", "Flow left out", "share", "same", shown=False),
    )
    zones_can_host = False

    def __init__(
        self,
        *,
        max_distance_km: float | None = None,
        confidence: float = 0.95,
        link_flows: Any = None,
    ) -> None:
        self._confidence = checks.number("confidence", confidence, above=0, at_most=1)
        self.limit_km, self._link_flows = np.inf, link_flows
        if max_distance_km is not None:
            self.limit_km = checks.number(
                "max_distance_km", max_distance_km, above=0, allow_inf=True
            )

    def hosts(self, roads: RoadNetwork) -> Bools:
        return largest_strong_part(roads.indexed.graph)

    def prepare(self, sites: Sites) -> None:
        graph, flows = sites.roads.indexed.graph, _arc_flows(sites.roads, self._link_flows)
        road = is_road(graph)
        self.nearest = NearestStation(sites, float(2 * graph.length_km[road].sum()))
        reaches_a_site = np.isfinite(distances_km(self.nearest.towards, sites.nodes))
        counted = road & reaches_a_site[graph.head] & (flows > 0)
        if not counted.any():
            raise InputError("no flow uses a road that leads to a candidate site")
        self._left_out_share = float(flows[road & ~counted].sum() / flows[road].sum())
        tail, head, n_nodes = graph.tail.astype(int), graph.head.astype(int), len(graph.is_zone)
        self.links = Links(
            graph.tail[counted],
            graph.head[counted],
            graph.length_km[counted],
            np.isin(head * n_nodes + tail, tail * n_nodes + head)[counted],
            flows[counted] / flows[counted].sum(),
        )
        per_link_us = 0.05 if self.nearest.table_km is None else 0.003
        self.effort_us = 0.2 + len(self.links.head) * per_link_us

    def limits(self) -> list[Limit]:
        return [
            Limit("distance limit", "within_limit", low=self._confidence, scale=self._confidence),
            Limit("every vehicle reaches a station", "stranded_share", high=0),
        ]

    def evaluate(self, plans: Plans) -> Figures:
        nearest, far_km = self.nearest, (self.limit_km, self.nearest.stranded_km)
        if nearest.table_km is None:
            each_km = (nearest.node_km(plans, plan) for plan in range(len(plans)))
            rows = np.array([summary(self.links, node_km, *far_km) for node_km in each_km])
        else:
            rows = summaries_from_table(
                self.links, nearest.table_km, nearest.existing_km, plans.start, plans.site, *far_km
            )
        mean_km, beyond, stranded = rows.T
        return {
            "mean_distance_km": without_noise(mean_km),
            "within_limit": np.round(1 - beyond, 12).clip(0, 1),
            "stranded_share": stranded,
            "left_out_share": np.full(len(plans), self._left_out_share),
        }

    def distribution(self, plan: Plans) -> DistanceDistribution:
        return distribution(self.links, self.nearest.node_km(plan, 0))

    def cuts(self, figure: str) -> Cuts | None:
        is_mean = figure == "mean_distance_km"
        return mean_distance_cuts(self.nearest, self.links) if is_mean else None

    def charts(self, plan: Plans) -> list[Chart]:
        law = self.distribution(plan)
        km = np.linspace(0, law.max_km * 1.02, 400)
        has_limit = np.isfinite(self.limit_km)
        axis: dict[str, Any] = {
            "x": km.tolist(),
            "x_label": "Distance to the nearest station (km)",
            "x_marks": [self.limit_km] if has_limit else [],
        }
        return [
            Chart(
                "pdf",
                "Density of the distance",
                "area",
                "Density (per km)",
                {"density": law.pdf(km).tolist()},
                **axis,
            ),
            Chart(
                "cdf",
                "Vehicles within a distance",
                "line",
                "Share of vehicles",
                {"share": law.cdf(km).tolist()},
                y_marks=[self._confidence] if has_limit else [],
                **axis,
            ),
        ]

    def notes(self) -> list[str]:
        if not 0 < self._left_out_share < _MUCH_LEFT_OUT:
            return []
        percent = 100 * self._left_out_share
        return [f"{percent:.2g}% of the flow is on dead ends that reach no site, and is left out."]

    def warnings(self, plan: Plans) -> list[str]:
        if self._left_out_share < _MUCH_LEFT_OUT:
            return []
        return [
            f"{self._left_out_share:.0%} of the flow is on roads that lead to no candidate site, "
            "and the figures leave it out. To count it, name sites there in candidates."
        ]


def _arc_flows(roads: RoadNetwork, link_flows: Any) -> Floats:
    links = roads.indexed.links
    if link_flows is None and "flow" in links and not len(roads.indexed.all_trips.volume):
        link_flows = "flow"
    if link_flows is None:
        return all_or_nothing(roads.indexed.graph, roads.indexed.trips)
    ends = list(zip(links["source"].tolist(), links["target"].tolist(), strict=True))
    if isinstance(link_flows, str):
        link_flows = links[checks.one_of("link column", link_flows, map(str, links.columns))]
    elif isinstance(link_flows, Mapping):
        for pair in link_flows.keys() - set(ends):
            raise InputError(f"link_flows: there is no link {pair!r}")
        if len(set(ends)) < len(ends):
            raise InputError("link_flows: with parallel links, give an array, not a mapping")
        link_flows = [link_flows.get(pair, 0.0) for pair in ends]
    link_flows = checks.listed("link_flows", link_flows)
    if len(link_flows) != len(ends):
        raise InputError(f"link_flows: got {len(link_flows)} flows for {len(ends)} directed links")
    flows = [
        checks.number(f"link_flows: the flow on {source!r} -> {target!r}", flow, at_least=0)
        for (source, target), flow in zip(ends, link_flows, strict=True)
    ]
    return np.array(flows)[roads.indexed.graph.link]
