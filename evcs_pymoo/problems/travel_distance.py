"""Investment against the distance that drivers go to charge."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, site_sums, without_noise
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.measures.travel_distance.links import DistanceDistribution, DistanceModel
from evcs_pymoo.network.graph import largest_strong_part
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.routes import all_or_nothing
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.sites import StationCount


class TravelDistanceProblem(SitingProblem):
    """Minimise the mean distance to a station and the investment.

    With T the distance from a vehicle, anywhere on the roads, to its nearest station:

        min E[T],  min Σ cost_j·y_j   subject to   P(T ≤ max_distance_km) ≥ confidence

    Guo et al. (2023), "Multiobjective Electric Vehicle Charging Network Planning Considering
    Chance-Constraint on the Travel Distance for Charging".

    Args:
        costs: The cost of a station: one number, `{node: cost}`, or a node column's name.
        max_distance_km: The limit of the chance constraint; None for no limit.
        confidence: The share of vehicles that must be within the limit.
        link_flows: Measured flows: an array that follows `roads.links`, a link column's name,
            or `{(source, target): flow}`. By default trips take their shortest routes.
    """

    _model = "travel-distance"
    _default_rule = "max-gradient"

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        costs: float | str | Mapping[Any, float] = 1.0,
        max_distance_km: float | None = None,
        confidence: float = 0.95,
        link_flows: Any = None,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        self._confidence = checks.number("confidence", confidence, above=0, at_most=1)
        self._limit_km = np.inf
        if max_distance_km is not None:
            self._limit_km = checks.number(
                "max_distance_km", max_distance_km, above=0, allow_inf=True
            )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            objectives=[
                Objective("mean_distance_km", "Mean distance (km)"),
                Objective("investment", "Investment"),
            ],
            limits=[
                Limit("distance limit", "within_limit", low=confidence, scale=confidence),
                Limit("every vehicle reaches a station", "stranded_share", high=0),
            ],
        )
        self._costs = roads.indexed.numbers_at(self._site_nodes, costs, "costs")
        self._distances = DistanceModel(
            roads.indexed.graph,
            _arc_flows(roads, link_flows),
            self._site_nodes,
            self._existing_nodes,
        )
        self._effort_us = self._distances.effort_us

    def distribution(self, plan: Plan) -> DistanceDistribution:
        """The exact law of the distance under a plan, with `pdf(km)`, `cdf(km)` and `max_km`."""
        return self._distances.distribution(self.encode(plan) > 0)

    def _hosts(self) -> Bools:
        return largest_strong_part(self.roads.indexed.graph)

    def _figures(self, X: Ints) -> Figures:
        is_open = X > 0
        mean_km, beyond, stranded = self._distances.evaluate(is_open, self._limit_km).T
        return {
            "mean_distance_km": without_noise(mean_km),
            "investment": site_sums(is_open, self._costs),
            "within_limit": np.round(1 - beyond, 12).clip(0, 1),
            "stranded_share": stranded,
            "left_out_share": np.full(len(X), self._distances.left_out_share),
        }

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        law = self.distribution(plan)
        km = np.linspace(0, law.max_km * 1.02, 400)
        has_limit = np.isfinite(self._limit_km)
        axis: dict[str, Any] = {
            "x": km.tolist(),
            "x_label": "Distance to the nearest station (km)",
            "x_marks": [self._limit_km] if has_limit else [],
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

    def _notes(self) -> list[str]:
        share = self._distances.left_out_share
        note = (
            f"{100 * share:.2g}% of the flow is on dead ends that reach no site, and is left out."
        )
        return [note] if share else []


def _arc_flows(roads: RoadNetwork, link_flows: Any) -> Floats:
    if link_flows is None:
        return all_or_nothing(roads.indexed.graph, roads.indexed.trips)
    links = roads.indexed.links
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
