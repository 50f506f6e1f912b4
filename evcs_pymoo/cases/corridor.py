"""The 11-node corridor of Tran et al. (2021), rebuilt from the labels of its figure."""

from functools import cache
from typing import Any

import pandas as pd

from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import StochasticProblem


def tran2021(**changes: Any) -> StochasticProblem:
    """5,000 trips an hour, 5 % of them by EVs whose range is Gamma(50, 1.5) km."""
    arguments: dict[str, Any] = {
        "roads": _corridor(),
        "n_stations": (1, 9),
        "ev_share": 0.05,
        "driving_range": {"name": "gamma", "a": 50, "scale": 1.5},
        "max_chargers": 150,
        "emission_price": 0.42,  # fitted to the size of the paper's figures; no real price
    }
    return StochasticProblem(**(arguments | changes))


@cache
def _corridor() -> RoadNetwork:
    columns = (2, 3, 4), (5, 6, 7), (8, 9, 10)
    rows = [(1, node, km, False) for node, km in zip(columns[0], (25, 20, 25), strict=True)]
    rows += [(node, node + 3, 30, False) for node in (*columns[0], *columns[1])]
    rows += [(node, 11, km, False) for node, km in zip(columns[2], (25, 20, 25), strict=True)]
    rows += [(node, node + 1, 20, True) for column in columns for node in column[:2]]
    links = pd.DataFrame(rows, columns=["source", "target", "length_km", "two_way"])
    places = [(0, 0), *((x, y) for x in (20, 50, 80) for y in (20, 0, -20)), (100, 0)]
    nodes = pd.DataFrame(places, columns=["x", "y"], index=range(1, 12))
    return RoadNetwork(
        links.assign(time_min=links["length_km"], capacity=1800),
        nodes=nodes.assign(is_candidate=[False, *[True] * 9, False]),
        demand={(1, 11): 5000},
    )
