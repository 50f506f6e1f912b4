"""A synthetic city that stands in for the unpublished Chengdu data of Li et al."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, distance_matrix

from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import StakeholderProblem

_N_NODES = 183
_RADIUS_KM = 45.0
_TRIPS_PER_WEEK = 700_000


def li2023(**changes: Any) -> StakeholderProblem:
    """10 to 40 stations in a stand-in city of 183 nodes and 26 regions, busiest at the centre."""
    arguments: dict[str, Any] = {"roads": _city(), "n_stations": (10, 40), "regions": 26}
    return StakeholderProblem(**(arguments | changes))


@cache
def _city() -> RoadNetwork:
    rng = np.random.default_rng(2023)
    # A sunflower spiral keeps the nodes apart while they crowd towards the centre.
    order = np.arange(_N_NODES)
    radius_km = _RADIUS_KM * ((order + 0.5) / _N_NODES) ** 0.75
    angle = order * np.pi * (3 - np.sqrt(5))
    xy = radius_km[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    xy += rng.uniform(-1, 1, xy.shape) * (0.3 + radius_km[:, None] / 30)
    straight_km = distance_matrix(xy, xy)
    sides = Delaunay(xy).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    source, target = np.unique(np.sort(sides, axis=1), axis=0).T
    links = pd.DataFrame(
        {"source": source + 1, "target": target + 1, "length_km": 1.2 * straight_km[source, target]}
    )
    activity = np.exp(-radius_km / 11) * rng.uniform(0.3, 1.7, _N_NODES)
    pull = np.outer(activity, activity) * np.exp(-straight_km / 20) * (straight_km > 0)
    trips = np.rint(_TRIPS_PER_WEEK * pull / pull.sum())
    origin, destination = np.nonzero(trips)
    return RoadNetwork(
        links[links["length_km"] < 18].assign(two_way=True),
        nodes=pd.DataFrame(xy, columns=["x", "y"], index=order + 1),
        demand=pd.DataFrame(
            {"origin": origin + 1, "destination": destination + 1, "trips": trips[trips > 0]}
        ),
        crs="km",
    )
