"""The public networks under EVCS_DATA, and the problems that the benchmarks pose on them."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from evcs_pymoo import Feeder
from evcs_pymoo.io import read_tables, read_tntp
from evcs_pymoo.problems import FlowGridProblem, TravelDistanceProblem

TNTP = {
    "Sioux Falls": ("SiouxFalls/SiouxFalls", "SiouxFalls_node.tntp", "km", "min"),
    "Anaheim": ("Anaheim/Anaheim", "anaheim_nodes.geojson", "ft", "min"),
    "Chicago Sketch": ("Chicago-Sketch/ChicagoSketch", "ChicagoSketch_node.tntp", "mi", "min"),
    "Eastern Massachusetts": ("Eastern-Massachusetts/EMA", None, "mi", "h"),
    "Berlin-Center": ("Berlin-Center/berlin-center", "berlin-center_node.tntp", "m", "min"),
}
# Short enough that many round trips need more than one stop.
RANGE_KM = {"Anaheim": 30, "Chicago Sketch": 80, "Ireland": 250}


class NoData(Exception):
    pass


def data(name):
    if "EVCS_DATA" not in os.environ:
        raise NoData("EVCS_DATA is not set; see docs/data.md for the public networks")
    return Path(os.environ["EVCS_DATA"], name)


def tntp_files(name):
    stem, nodes, *_ = TNTP[name]
    net = data(f"tntp/{stem}_net.tntp")
    return net, data(f"tntp/{stem}_trips.tntp"), nodes and net.with_name(nodes)


@cache
def roads(name):
    if name == "Ireland":
        parts = ("Links", "Nodes", "Traffic_Flow")
        return read_tables(*(data(f"ireland/Irish_Highway_{part}.csv") for part in parts))
    *_, length_unit, time_unit = TNTP[name]
    costs = {"cost_per_length": 0.04, "cost_per_toll": 0.02} if name == "Chicago Sketch" else {}
    return read_tntp(*tntp_files(name), length_unit=length_unit, time_unit=time_unit, **costs)


def travel_distance(network):
    """2 to 10 stations, at seeded costs from 1 to 3, on some roads or on those of a name."""
    network = roads(network) if isinstance(network, str) else network
    labels = network.nodes.index
    costs = np.random.default_rng(0).uniform(1, 3, len(labels)).round(1)
    return TravelDistanceProblem(
        network, n_stations=(2, 10), costs=dict(zip(labels, costs, strict=True))
    )


def flow_grid(name):
    """Eight stations of 0.1 to 0.3 MW, 1.2 MW in all, on mv_oberrhein stretched over the roads."""
    from pandapower.networks import mv_oberrhein

    return FlowGridProblem(
        roads(name),
        Feeder(mv_oberrhein(), stretch=True),
        n_stations=8,
        ratings_mw=(0.1, 0.2, 0.3),
        range_km=RANGE_KM[name],
        min_total_mw=1.2,
    )
