"""Investment against the distance that drivers go to charge."""

from collections.abc import Iterable
from typing import Any

from evcs_pymoo.measures import TravelDistance
from evcs_pymoo.measures.cost import Price, cost_named
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import StationCount
from evcs_pymoo.measures.travel_distance.links import DistanceDistribution
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.scorer import Model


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

    _model = Model("travel-distance", default_rule="max-gradient")

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        costs: Price = 1.0,
        max_distance_km: float | None = None,
        confidence: float = 0.95,
        link_flows: Any = None,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        distance = TravelDistance(
            max_distance_km=max_distance_km, confidence=confidence, link_flows=link_flows
        )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[distance, cost_named("costs", station=costs)],
            objectives=Goals.checked(minimise=["mean_distance_km", "investment"]),
        )

    def distribution(self, plan: Plan) -> DistanceDistribution:
        """The exact law of the distance under a plan, with `pdf(km)`, `cdf(km)` and `max_km`."""
        return self._measure(TravelDistance).distribution(self._unevaluated(plan))
