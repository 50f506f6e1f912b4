"""The classic node-based model: cover as much demand as possible."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evcs_pymoo.errors import InputError
from evcs_pymoo.measures import Access
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import StationCount
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork, checked_roads
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.scorer import Model


class MaximalCoveringProblem(SitingProblem):
    """Maximise the demand at nodes within `radius_km` of a station by road.

        max Σ d_i·Z_i   subject to   Z_i ≤ Σ_j c_ij·X_j

    Equations (1) to (3) of Wang et al. (2013), who credit it to Church and ReVelle (1974).

    Args:
        node_demand: One number, `{node: demand}`, or a node column's name. By default the trips
            that start at each node.
    """

    _model = Model("maximal-covering")

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        radius_km: float,
        node_demand: float | str | Mapping[Any, float] | None = None,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        indexed = checked_roads(roads).indexed
        nodes, trips = np.arange(len(indexed.labels)), indexed.all_trips
        if node_demand is None:
            demand = np.bincount(trips.origin, trips.volume, len(nodes)).astype(float)
        else:
            demand = indexed.numbers_at(nodes, node_demand, "node_demand")
        if not demand.any():
            raise InputError("node_demand: there is no demand at any node")
        people = dict(zip(indexed.labels.all, demand.tolist(), strict=True))
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[Access(people, radius_km, only_covered=True)],
            objectives=Goals.checked(maximise="covered_share"),
        )
