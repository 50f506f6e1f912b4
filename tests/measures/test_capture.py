import itertools

import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import RoadNetwork, prove
from evcs_pymoo.measures import FlowCapture
from evcs_pymoo.measures.capture.cover import covered_share
from evcs_pymoo.measures.capture.refuelling import round_trip_cover
from evcs_pymoo.problems import ComposedProblem, MaximalCoveringProblem
from tests.support import case, line, random_demand, random_graph, random_plans


def is_captured(graph, origin, destination, stations, range_km, soc):
    """Drive there and back, one link at a time."""
    out = nx.shortest_path(graph, origin, destination, weight="length")
    tour = out + nx.shortest_path(graph, destination, origin, weight="length")[1:]
    left_km = range_km * soc if soc else 0
    for tail, head in itertools.pairwise(tour):
        left_km = (range_km if tail in stations else left_km) - graph.edges[tail, head]["length"]
        if left_km < 0:
            return False
    return bool(stations & set(tour))


def shares(roads, sites, existing, is_open, range_km, soc):
    sites, existing = (roads.indexed.labels.positions(nodes, "") for nodes in (sites, existing))
    return covered_share(
        round_trip_cover(roads.indexed.graph, roads.indexed.trips, sites, existing, range_km, soc),
        is_open,
    )


@pytest.mark.parametrize("seed", range(12))
def test_flow_capture_agrees_with_driving_each_trip(seed):
    graph = random_graph(seed)
    demand, rng = random_demand(seed, graph), np.random.default_rng(seed)
    sites, existing = list(range(1, 8)), [8][: seed % 2]
    range_km, soc = [35, 60, 90, np.inf][seed % 4], [0.5, 0, 1][seed % 3]
    is_open = rng.random((70, len(sites))) < 0.4  # more plans than one word holds
    expected = [
        sum(
            trips * is_captured(graph, *pair, {*np.array(sites)[row], *existing}, range_km, soc)
            for pair, trips in demand.items()
        )
        / sum(demand.values())
        for row in is_open
    ]
    roads = RoadNetwork.from_networkx(graph, demand)
    assert shares(roads, sites, existing, is_open, range_km, soc) == pytest.approx(
        expected, abs=1e-12
    )


@pytest.mark.parametrize(
    ("range_km", "enough_alone", "possible"),
    [
        (29.9, "", False),
        (30, "", True),
        (59.9, "", True),
        (60, "B", True),
        (89.9, "B", True),
        (90, "AB", True),
        (99.9, "AB", True),
    ],
)
def test_the_four_range_cases_under_wangs_figure_1(range_km, enough_alone, possible):
    roads = line("OABD", [5, 15, 30], {("O", "D"): 1})
    *alone, together = shares(
        roads, "OABD", "", np.vstack([np.eye(4), np.ones(4)]) > 0, range_km, 0.5
    )
    assert "".join(itertools.compress("OABD", alone)) == enough_alone
    assert together == possible


@pytest.mark.parametrize(
    ("battery_kwh", "percent"),
    [(10, 13.976), (20, 39.028), (30, 44.319), (40, 54.184), (60, 71.411), (np.inf, 78.686)],
)
@pytest.mark.long
def test_the_best_share_by_battery_size_by_enumeration_and_by_milp(battery_kwh, percent):
    problem = case("wang2013").replace(range_km=battery_kwh / 0.25, ratings_mw=[0.2])
    F, _ = problem.evaluate(np.vstack(list(problem.scorer.space.batches(5000))))
    proof = prove(problem)
    assert -100 * F[:, 0].min() == pytest.approx(percent, abs=5e-4)
    assert proof.is_optimal
    assert 100 * proof.value == pytest.approx(percent, abs=5e-4)


def test_maximal_covering_agrees_with_distances_from_networkx():
    graph = random_graph(4, 12)
    weights = {node: node % 4 for node in graph}
    problem = MaximalCoveringProblem(
        RoadNetwork.from_networkx(graph),
        n_stations=(0, 3),
        radius_km=25,
        node_demand=weights,
        existing=[3],
    )
    km = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    for x in random_plans(problem, 30):
        stations = [*problem.decode(x), 3]
        covered = sum(w for node, w in weights.items() if min(km[node][s] for s in stations) <= 25)
        assert problem.evaluate(x)[0] == pytest.approx(-covered / sum(weights.values()))


@pytest.mark.parametrize(("range_km", "soc"), [(50, 0.2), (50, 0.9), (85, 0.35)])
def test_the_measure_passes_its_range_and_starting_charge_on(range_km, soc):
    graph = random_graph(5)
    demand = random_demand(5, graph)
    problem = ComposedProblem(
        RoadNetwork.from_networkx(graph, demand),
        [FlowCapture(range_km=range_km, initial_soc=soc)],
        n_stations=2,
        maximise=["captured_share"],
        existing=[8],
    )
    for sites in itertools.combinations(range(8), 2):
        captured = [is_captured(graph, *pair, {*sites, 8}, range_km, soc) for pair in demand]
        expected = np.average(captured, weights=list(demand.values()))
        assert problem.evaluate(problem.encode(sites))[0] == pytest.approx(-expected)


@pytest.mark.parametrize(
    ("options", "site", "share"),
    [
        ({"radius_km": 0}, "e", 8 / 15),
        ({"radius_km": 10}, "b", 7 / 15),
        ({"radius_km": 10, "candidates": ["a", "e"]}, "e", 8 / 15),
        ({"radius_km": 10, "existing": ["d"]}, "b", 1),
        ({"radius_km": 10, "node_demand": 3, "candidates": ["a", "c"]}, "c", 3 / 5),
        ({"radius_km": 20, "node_demand": "homes", "candidates": ["a", "e"]}, "a", 12 / 15),
    ],
)
def test_maximal_covering_on_a_line(options, site, share):
    """By default a node weighs the trips that start there: 1, 2, 4, 0 and 8."""
    trips = {("a", "e"): 1, ("b", "e"): 2, ("c", "d"): 4, ("e", "d"): 8}
    roads = line("abcde", [10] * 4, trips)
    roads = roads.replace(nodes=roads.nodes.assign(homes=[5, 4, 3, 2, 1]))
    problem = MaximalCoveringProblem(roads, n_stations=1, **options)
    assert problem.describe([site])["covered_share"] == pytest.approx(share)
    assert set(problem.sites) == set(options.get("candidates", "abcde")) - {
        *options.get("existing", "")
    }
