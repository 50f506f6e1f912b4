"""Networks and reference data that several test modules use."""

from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from evcs_pymoo import RoadNetwork, cases, solve

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def random_graph(seed, n_nodes=9, whole_km=False):
    """Strongly connected, with one-way links, and with times that do not follow lengths."""
    rng = np.random.default_rng(seed)
    graph = nx.DiGraph()
    pairs = [(node, (node + 1) % n_nodes) for node in range(n_nodes)]
    pairs += [tuple(rng.choice(n_nodes, 2, replace=False).tolist()) for _ in range(n_nodes)]
    for pair in pairs:
        for source, target in [pair, pair[::-1]][: rng.integers(1, 3)]:
            length = 10.0 * rng.integers(1, 4) if whole_km else rng.uniform(5, 30)
            graph.add_edge(
                source,
                target,
                length=length,
                time=rng.uniform(5, 30),
                capacity=rng.uniform(60, 200),
            )
    return graph


def random_demand(seed, graph):
    rng = np.random.default_rng(seed)
    pairs = [(a, b) for a in graph for b in graph if a != b and rng.random() < 0.4]
    return {pair: rng.uniform(5, 40) for pair in pairs}


def random_roads(seed, n_nodes=9):
    graph = random_graph(seed, n_nodes)
    return RoadNetwork.from_networkx(graph, random_demand(seed, graph))


def line(labels, lengths_km, demand, **options):
    """A two-way road through the labels, at 60 km/h."""
    graph = nx.Graph()
    for source, target, km in zip(labels, labels[1:], lengths_km, strict=False):
        graph.add_edge(source, target, length=km, time=km, capacity=1000)
    return RoadNetwork.from_networkx(graph, demand, **options)


def random_plans(problem, count, seed=0):
    sampling = problem.operators()["sampling"]
    return sampling(problem, count, random_state=np.random.default_rng(seed)).get("X")


def reference_front(name):
    table = pd.read_csv(DATA / name)
    table["sites"] = [[int(site) for site in sites.split()] for sites in table["sites"]]
    return table


@cache
def case(name):
    return getattr(cases, name)()


@cache
def exact(name, **changes):
    return solve(case(name).replace(**changes), "exhaustive")


def plan_set(plans):
    return {frozenset(plan.items()) for plan in plans}
