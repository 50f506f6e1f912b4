"""The 25-node network with gravity demand, as Guo et al. and Wang et al. use it."""

from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import FlowGridProblem, TravelDistanceProblem


def guo2023(**changes: Any) -> TravelDistanceProblem:
    """Four stations, with 95 % of vehicles within 80 km of one. Costs are in million yuan."""
    arguments: dict[str, Any] = {
        "roads": _roads("length_km_guo2023"),
        "n_stations": 4,
        "costs": "cost_million_cny",
        "max_distance_km": 80.0,
        "confidence": 0.95,
    }
    return TravelDistanceProblem(**(arguments | changes))


def wang2013(**changes: Any) -> FlowGridProblem:
    """Four stations of 0.1 to 0.4 MW. pandapower's case33bw stands in for the paper's feeder."""
    arguments: dict[str, Any] = {
        "roads": _roads("length_km_wang2013"),
        "feeder": _feeder(),
        "n_stations": 4,
        "ratings_mw": (0.1, 0.2, 0.3, 0.4),
        "range_km": 120.0,
        "initial_soc": 0.5,
        "min_total_mw": 0.8,
    }
    return FlowGridProblem(**(arguments | changes))


@cache
def _roads(length_column: str) -> RoadNetwork:
    links, nodes = _table("roads25_links.csv"), _table("roads25_nodes.csv")
    table = {"source": links["from"], "target": links["to"], "length_km": links[length_column]}
    return RoadNetwork(
        pd.DataFrame(table).assign(two_way=True), nodes=nodes.set_index("node"), demand="gravity"
    )


def _table(name: str) -> pd.DataFrame:
    with (files("evcs_pymoo.cases") / "data" / name).open() as file:
        return pd.read_csv(file)


@cache
def _feeder() -> Feeder:
    from pandapower.networks import case33bw

    return Feeder(case33bw(), bus_of={node: node for node in range(1, 26)})
