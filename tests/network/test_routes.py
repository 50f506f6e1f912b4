import itertools

import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import RoadNetwork
from evcs_pymoo.network.graph import distance_table_km, nearest_sites
from evcs_pymoo.network.routes import all_or_nothing, shortest_routes
from evcs_pymoo.problems import TravelDistanceProblem
from tests.support import case, random_demand, random_graph, random_plans


def floyd(graph):
    """The textbook algorithm: nodes in ascending order, replacing on strict improvement."""
    best = {(a, b): (km, [a, b]) for a, b, km in graph.edges(data="length")}
    for via, a, b in itertools.product(sorted(graph), repeat=3):
        if a != b and (a, via) in best and (via, b) in best:
            km = best[a, via][0] + best[via, b][0]
            if km < best.get((a, b), (np.inf,))[0]:
                best[a, b] = km, best[a, via][1] + best[via, b][1][1:]
    return {pair: nodes for pair, (_, nodes) in best.items()}


def our_routes(roads, pairs):
    graph = roads.indexed.graph
    start, arcs = shortest_routes(graph, *np.array(pairs).T.copy())
    return [
        [pair[0], *graph.head[arcs[first:last]].tolist()]
        for pair, first, last in zip(pairs, start, start[1:], strict=False)
    ]


@pytest.mark.parametrize("seed", range(15))
def test_ties_are_settled_as_floyd_settles_them(seed):
    graph = random_graph(seed, 14, whole_km=True)
    expected = floyd(graph)
    assert our_routes(RoadNetwork.from_networkx(graph), list(expected)) == list(expected.values())


def test_link_flows_are_the_sum_over_floyds_routes():
    graph = random_graph(3, 14, whole_km=True)
    demand, routes = random_demand(3, graph), floyd(graph)
    expected = dict.fromkeys(sorted(graph.edges), 0.0)
    for pair, trips in demand.items():
        for link in itertools.pairwise(routes[pair]):
            expected[link] += trips
    roads = RoadNetwork.from_networkx(graph, demand)
    assert all_or_nothing(roads.indexed.graph, roads.indexed.trips) == pytest.approx(
        list(expected.values())
    )


def test_the_25_node_network_has_the_papers_road_flow():
    roads = case("guo2023").roads
    assert all_or_nothing(roads.indexed.graph, roads.indexed.trips).sum() == pytest.approx(
        0.8395, abs=5e-5
    )


def test_the_order_of_rows_changes_nothing():
    problem = case("guo2023")
    roads = problem.roads
    shuffled = roads.replace(
        links=roads.links.sample(frac=1, random_state=1),
        nodes=roads.nodes.sample(frac=1, random_state=2),
        demand=roads.demand.sample(frac=1, random_state=3),
    )
    X = random_plans(problem, 50)
    assert (problem.replace(roads=shuffled).evaluate(X)[0] == problem.evaluate(X)[0]).all()


def test_a_change_of_unit_does_not_break_ties():
    roads = case("guo2023").roads
    scaled = roads.replace(links=roads.links.assign(length_km=lambda t: t["length_km"] * 0.0003048))
    plan = [3, 11, 21, 23]
    km = [
        TravelDistanceProblem(r, n_stations=4).describe(plan)["mean_distance_km"]
        for r in (roads, scaled)
    ]
    assert km[1] == pytest.approx(km[0] * 0.0003048, rel=1e-9)


def test_no_route_passes_through_a_zone():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (0, 2, 10)], "length")
    roads = RoadNetwork.from_networkx(graph, zones=[1])
    assert our_routes(roads, [(0, 2), (0, 1), (1, 2)]) == [[0, 2], [0, 1], [1, 2]]
    assert distance_table_km(roads.indexed.graph, np.array([0]))[0].tolist() == [0, 1, 10]


def test_distances_and_nearest_sites_agree_with_networkx():
    graph = random_graph(1, 20)
    ours, sites = RoadNetwork.from_networkx(graph).indexed.graph, np.arange(0, 20, 2)
    km = nx.floyd_warshall_numpy(graph, range(20), "length")
    np.testing.assert_allclose(distance_table_km(ours, np.arange(20)), km)
    either_way = nx.floyd_warshall_numpy(
        nx.MultiGraph(list(graph.edges(data=True))), range(20), "length"
    )
    expected = np.argsort(either_way[np.ix_(sites, sites)], axis=1)[:, 1:4]
    np.testing.assert_array_equal(nearest_sites(ours, sites, 3), expected)
