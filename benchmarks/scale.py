"""Time and peak memory for each model at one size, and at ten times that size."""

import json
import sys
import time

import networkx as nx
import numpy as np

from benchmarks.common import in_new_process, show
from evcs_pymoo import Feeder, RoadNetwork, problems

MODELS = ("travel-distance", "flow-grid", "stakeholder", "equilibrium", "stochastic")


def shapes(model):
    """Rows and columns of the two grids. The stochastic model is by far the slowest."""
    return ((5, 10), (20, 25)) if model == "stochastic" else ((10, 20), (40, 50))


def city(rows, columns):
    """A grid about 40 km across, with trips from a tenth of its nodes to 50 others each."""
    rng, step_km = np.random.default_rng(0), 40 / columns
    graph = nx.grid_2d_graph(rows, columns)
    for *_, link in graph.edges(data=True):
        link.update(length=step_km * rng.uniform(1, 1.4), capacity=1500)
        link["time"] = link["length"] * rng.uniform(1, 2)
    nx.set_node_attributes(graph, {node: np.multiply(node, step_km) for node in graph}, "pos")
    nodes = list(graph)
    origins = rng.choice(len(nodes), len(nodes) // 10, replace=False)
    pairs = [
        (nodes[o], nodes[d]) for o in origins for d in rng.choice(len(nodes), 50, replace=False)
    ]
    return RoadNetwork.from_networkx(
        graph, dict.fromkeys(pairs, 1500 * rows / len(pairs)), crs="km"
    )


def pose(model, roads):
    if model == "flow-grid":
        from pandapower.networks import mv_oberrhein

        feeder = Feeder(mv_oberrhein(), stretch=True)
        return problems.FlowGridProblem(
            roads, feeder, n_stations=10, ratings_mw=[0.1, 0.2], range_km=60
        )
    if model == "stakeholder":
        return problems.StakeholderProblem(roads, n_stations=10, regions=20)
    if model == "equilibrium":
        return problems.EquilibriumProblem(roads, n_stations=10, ev_share=0.2, range_km=50)
    if model == "stochastic":
        return problems.StochasticProblem(
            roads, n_stations=10, ev_share=0.02, driving_range=50, max_chargers=40
        )
    return problems.TravelDistanceProblem(roads, n_stations=10)


def measure(model, shape):
    """In a process of its own, so that the peak memory is this model's."""
    rng = np.random.default_rng(1)
    for roads in (city(10, 10), city(*shape)):  # the first only loads the compiled code
        started = time.perf_counter()
        problem = pose(model, roads)
        set_up_s = time.perf_counter() - started
        X = problem.operators()["sampling"](
            problem, 2 if model in MODELS[3:] else 641, random_state=rng
        ).get("X")
        problem.evaluate(X[0])
        started = time.perf_counter()
        problem.evaluate(X[1:])
    print(json.dumps([set_up_s, 1e3 * (time.perf_counter() - started) / len(X[1:])]))


def ten_times():
    rows = []
    for model in MODELS:
        for size, (n_rows, n_columns) in enumerate(shapes(model)):
            _, peak_mb, output = in_new_process(
                "-W", "ignore", "-m", "benchmarks.scale", model, size
            )
            set_up_s, plan_ms = json.loads(output)
            rows.append(
                {
                    "model": model,
                    "nodes": n_rows * n_columns,
                    "set-up (s)": round(set_up_s, 2),
                    "ms a plan": plan_ms,
                    "peak (MB)": round(peak_mb),
                }
            )
    show("Each model at one size and at ten times that size", rows)


BENCHMARKS = [ten_times]

if __name__ == "__main__":
    measure(sys.argv[1], shapes(sys.argv[1])[int(sys.argv[2])])
