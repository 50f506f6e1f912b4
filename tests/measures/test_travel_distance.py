import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, RoadNetwork, solve
from evcs_pymoo.problems import TravelDistanceProblem
from tests.support import line, random_demand, random_graph, random_plans, random_roads


def sampled_distances(graph, demand, stations, n_points=4000):
    """Distances at evenly spaced points on every link, with their weights."""
    to_station = nx.multi_source_dijkstra_path_length(graph.reverse(), stations, weight="length")
    km, weights = [], []
    for pair, trips in demand.items():
        for tail, head in itertools.pairwise(nx.shortest_path(graph, *pair, weight="length")):
            length = graph.edges[tail, head]["length"]
            x = (np.arange(n_points) + 0.5) / n_points * length
            back = x + to_station[tail] if graph.has_edge(head, tail) else np.inf
            km.append(np.minimum(length - x + to_station[head], back))
            weights.append(np.full(n_points, trips))
    return np.concatenate(km), np.concatenate(weights) / np.sum(weights)


@pytest.mark.parametrize("seed", range(10))
def test_closed_forms_agree_with_numerical_integration(seed):
    graph = random_graph(seed)
    demand, plan = random_demand(seed, graph), [seed % 8, 8]
    roads = RoadNetwork.from_networkx(graph, demand)
    problem = TravelDistanceProblem(roads, n_stations=2, max_distance_km=22)
    km, weights = sampled_distances(graph, demand, plan)
    found, law = problem.describe(plan), problem.distribution(plan)
    assert found["mean_distance_km"] == pytest.approx(km @ weights, rel=1e-6)
    assert found["within_limit"] == pytest.approx(weights[km <= 22].sum(), abs=3e-4)
    marks = np.linspace(0, law.max_km, 12)
    assert law.cdf(marks) == pytest.approx([weights[km <= mark].sum() for mark in marks], abs=3e-4)
    assert law.max_km == pytest.approx(km.max(), abs=0.01)
    assert law.pdf(marks[:-1] + 1) == pytest.approx(
        (law.cdf(marks[:-1] + 1 + 1e-6) - law.cdf(marks[:-1] + 1)) / 1e-6, abs=1e-6
    )


def test_dijkstra_per_plan_equals_the_table(monkeypatch):
    problem = TravelDistanceProblem(
        random_roads(1, 30), n_stations=(1, 4), max_distance_km=30, existing=[5]
    )
    monkeypatch.setattr("evcs_pymoo.measures.nearest.MOST_TABLE_ENTRIES", 0)
    X = random_plans(problem, 40)
    for ours, theirs in zip(problem.replace().evaluate(X), problem.evaluate(X), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_the_chance_constraint_is_the_papers_violation():
    problem = TravelDistanceProblem(
        line("ab", [10], {("a", "b"): 1}), n_stations=1, max_distance_km=4, confidence=0.8
    )
    F, G = problem.evaluate(problem.encode(["a"]))
    assert F.tolist() == [5, 1]
    assert G[0] == pytest.approx(1 - 0.4 / 0.8)
    assert problem.violations(["a"]) == [
        "distance limit: within_limit is 0.4 but must be at least 0.8"
    ]
    assert problem.replace(max_distance_km=10, confidence=1).describe(["a"])["feasible"]


def test_a_link_of_zero_length_is_a_step_in_the_cdf():
    problem = TravelDistanceProblem(line("abc", [10, 0], {("a", "c"): 1}), n_stations=1)
    assert problem.describe(["a"])["mean_distance_km"] == 7.5
    assert problem.distribution(["a"]).cdf([5, 10]).tolist() == [0.25, 1]


def test_dead_ends_are_left_out_and_reported():
    graph = nx.DiGraph([(1, 2), (2, 1), (2, 3), (3, "zone")])
    nx.set_edge_attributes(graph, 10, "length")
    roads = RoadNetwork.from_networkx(graph, {(1, "zone"): 1}, zones=["zone"])
    problem = TravelDistanceProblem(roads, n_stations=1)
    found = problem.describe([2])
    assert problem.sites == [1, 2]
    assert (found["mean_distance_km"], found["left_out_share"], found["feasible"]) == (5, 0.5, True)


def test_a_plan_that_strands_vehicles_is_infeasible_but_finite():
    problem = TravelDistanceProblem(line("ab", [10], {("a", "b"): 1}), n_stations=(0, 1))
    F, G = problem.evaluate(problem.encode([]))
    assert np.isfinite(F).all() and F[0] > 10 and G.max() > 0


@pytest.mark.parametrize("flows", [[3, 0, 0, 1], "counted", {("a", "b"): 3, ("c", "b"): 1}])
def test_measured_flows_replace_the_trips(flows):
    roads = line("abc", [10, 20], None)
    roads = roads.replace(links=roads.links.assign(counted=[3, 0, 0, 1]))
    problem = TravelDistanceProblem(roads, n_stations=1, link_flows=flows)
    assert problem.describe(["b"])["mean_distance_km"] == (3 * 5 + 10) / 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link_flows": [1]}, "1 flows for 2"),
        ({"link_flows": [1, -1]}, "'b' -> 'a' must be at least 0"),
        ({"link_flows": {("a", "z"): 1}}, "no link"),
        ({"costs": {"a": 1}}, "costs: none given for node 'b'"),
        ({"costs": {"a": 1, "b": -1}}, "costs at node 'b'"),
        ({"confidence": 95}, "confidence must be at most 1"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        TravelDistanceProblem(line("ab", [1], {("a", "b"): 1}), n_stations=1, **changes)


def test_flow_counts_wherever_it_can_reach_a_candidate():
    motorway = pd.DataFrame({"source": list("abcd"), "target": list("bcde"), "length_km": 50})
    roads = RoadNetwork(motorway, demand={("a", "e"): 100})
    problem = TravelDistanceProblem(
        roads, n_stations=1, candidates=list("bcde"), max_distance_km=50
    )
    found = problem.describe(["b"])
    assert (found["within_limit"], found["stranded_share"], found["left_out_share"]) == (
        0.25,
        0.75,
        0,
    )
    islands = pd.DataFrame({"source": list("abcxy"), "target": list("bcdyz"), "length_km": 10})
    roads = RoadNetwork(islands.assign(two_way=True), demand={("a", "d"): 10, ("x", "z"): 1000})
    problem = TravelDistanceProblem(roads, n_stations=2, candidates=list("abcdxyz"))
    assert [list(plan) for plan in solve(problem).plans] == [["b", "y"], ["c", "y"]]


@pytest.mark.parametrize("km", [0, 1e-9])
def test_a_vehicle_turns_round_on_a_link_of_no_length(km):
    links = pd.DataFrame({"source": ["a", "b"], "target": ["b", "a"], "length_km": [km, 10]})
    problem = TravelDistanceProblem(
        RoadNetwork(links), n_stations=1, link_flows=[1, 0], max_distance_km=5
    )
    found = problem.describe(["a"])
    assert (found["mean_distance_km"], found["within_limit"]) == (pytest.approx(0, abs=1e-9), 1)
    assert problem.distribution(["a"]).cdf(1) == 1


def test_with_no_trips_the_links_own_flows_serve():
    roads = line("abc", [10, 20], None)
    problem = TravelDistanceProblem(
        roads.replace(links=roads.links.assign(flow=[3, 0, 0, 1])), n_stations=1
    )
    assert problem.describe(["b"])["mean_distance_km"] == (3 * 5 + 10) / 4
