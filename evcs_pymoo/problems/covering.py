"""The classic node-based model: cover as much demand as possible."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.capture.cover import covered_share, node_cover
from evcs_pymoo.measures.goals import Figures, Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.sites import StationCount


class MaximalCoveringProblem(SitingProblem):
    """Maximise the demand at nodes within `radius_km` of a station by road.

        max Σ d_i·Z_i   subject to   Z_i ≤ Σ_j c_ij·X_j

    Equations (1) to (3) of Wang et al. (2013), who credit it to Church and ReVelle (1974).

    Args:
        node_demand: One number, `{node: demand}`, or a node column's name. By default the trips
            that start at each node.
    """

    _model = "maximal-covering"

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
        radius_km = checks.number("radius_km", radius_km, at_least=0)
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            objectives=[Objective("covered_share", "Covered share", maximise=True)],
        )
        nodes, trips = np.arange(len(roads.indexed.labels)), roads.indexed.all_trips
        if node_demand is None:
            weights = np.bincount(trips.origin, trips.volume, len(nodes)).astype(float)
        else:
            weights = roads.indexed.numbers_at(nodes, node_demand, "node_demand")
        if not weights.any():
            raise InputError("node_demand: there is no demand at any node")
        self._cover = node_cover(
            roads.indexed.graph, weights, self._site_nodes, self._existing_nodes, radius_km
        )
        self._effort_us = self._cover.effort_us

    def _figures(self, X: Ints) -> Figures:
        return {"covered_share": covered_share(self._cover, X > 0)}
