"""Seeded grids that stand in for the lost test networks of Tran et al. (2020)."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.errors import InputError
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import EquilibriumProblem


def tran2020(*, nodes: int = 24, **changes: Any) -> EquilibriumProblem:
    """Half of all trips by EVs with a range of 50 km, on a stand-in grid of 24 or 60 `nodes`."""
    limits: dict[str, Any]
    if nodes == 24:
        roads, limits = _grid(4, 6, (8, 15), 2, 4000, 15), {"n_stations": (0, 5)}
    elif nodes == 60:
        roads, limits = _grid(6, 10, (6, 12), 3, 2000, 60), {"n_stations": (0, 20), "budget": 1e7}
    else:
        raise InputError(f"nodes must be 24 or 60, not {nodes!r}")
    arguments: dict[str, Any] = {
        "roads": roads,
        "ev_share": 0.5,
        "range_km": 50.0,
        "station_cost": 500_000.0,
        "value_of_time": 18.0,
    }
    return EquilibriumProblem(**(arguments | limits | changes))


@cache
def _grid(
    n_rows: int, n_columns: int, lengths_km: tuple[int, int], n_ends: int, trips: int, seed: int
) -> RoadNetwork:
    """Links lead east and south, from origins in the north-west to the far corner."""
    label = np.arange(1, n_rows * n_columns + 1).reshape(n_columns, n_rows).T
    source = np.concatenate([label[:, :-1].ravel(), label[:-1].ravel()])
    target = np.concatenate([label[:, 1:].ravel(), label[1:].ravel()])
    km = np.random.default_rng(seed).integers(*lengths_km, len(source), endpoint=True)
    links = {"source": source, "target": target, "length_km": km, "time_min": km, "capacity": 1800}
    row, column = np.indices(label.shape).reshape(2, -1)
    origins, destinations = label[:n_ends, 0].tolist(), label[-n_ends:, -1].tolist()
    nodes = {
        "x": column,
        "y": -row,
        "is_candidate": ~np.isin(label.ravel(), origins + destinations),
    }
    return RoadNetwork(
        pd.DataFrame(links),
        nodes=pd.DataFrame(nodes, index=label.ravel()),
        demand={(origin, end): trips for origin in origins for end in destinations},
    )
