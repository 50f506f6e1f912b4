import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from evcs_pymoo import ConvergenceWarning, InputError, RoadNetwork, assign
from evcs_pymoo.io import read_tntp
from tests.support import line, random_demand, random_graph, random_roads


def roads_of(rows, demand, columns="source target length_km time_min capacity b power"):
    return RoadNetwork(pd.DataFrame(rows, columns=columns.split()[: len(rows[0])]), demand=demand)


@pytest.mark.parametrize(
    ("stem", "unit", "costs", "objective"),
    [
        ("SiouxFalls/SiouxFalls", "km", {}, 4_231_335.287),
        ("Anaheim/Anaheim", "ft", {}, 1_286_032.171),
        (
            "Chicago-Sketch/ChicagoSketch",
            "mi",
            {"cost_per_length": 0.04, "cost_per_toll": 0.02},
            17_313_018.739,
        ),
    ],
)
def test_the_best_known_objectives_are_met(data, stem, unit, costs, objective):
    files = (data / f"tntp/{stem}_{part}.tntp" for part in ("net", "trips"))
    result = assign(read_tntp(*files, length_unit=unit, time_unit="min", **costs))
    assert result.gap <= 1e-6
    assert result.objective == pytest.approx(objective, rel=1e-6)


def test_braess_paradox():
    rows = [
        (1, 3, 1, 1e-8, 1, 1e9, 1),
        (1, 4, 1, 50, 1, 0.02, 1),
        (3, 2, 1, 50, 1, 0.02, 1),
        (3, 4, 1, 10, 1, 0.1, 1),
        (4, 2, 1, 1e-8, 1, 1e9, 1),
    ]
    result = assign(roads_of(rows, {(1, 2): 6}), gap=1e-10)
    assert result.flows == pytest.approx([4, 2, 2, 2, 4], abs=1e-6)
    assert result.travel_time_min == pytest.approx(6 * 92)


@pytest.mark.parametrize("method", ["paths", "frank-wolfe"])
@pytest.mark.parametrize(
    ("b", "power"), [(0, 4), (0.15, 0), (0, 0), (0.5, 0.3), (0.8, 2.5), (1, 12)]
)
def test_parallel_links_balance_for_any_coefficients(b, power, method):
    rows = [(1, 2, 1, 12, 100, b, power), (1, 2, 1, 10, 100, 0.15, 4)]

    def difference(flow):
        return 12 * (1 + b * (flow / 100) ** power) - 10 * (1 + 0.15 * ((300 - flow) / 100) ** 4)

    result = assign(roads_of(rows, {(1, 2): 300}), gap=1e-9, method=method)
    assert result.flows[0] == pytest.approx(brentq(difference, 0, 300), rel=1e-5)


def fastest_usable(graph, times, origin, destination, stations, range_km):
    """Every simple path within range joins two refills; a shortest path then chains them."""
    relays = nx.MultiDiGraph()
    relays.add_nodes_from([origin, destination])
    for start, end in itertools.product({origin, *stations}, {destination, *stations}):
        for path in nx.all_simple_edge_paths(graph, start, end):
            if sum(graph.edges[link]["length"] for link in path) <= range_km:
                relays.add_edge(start, end, time=sum(times[link] for link in path))
    return nx.single_source_dijkstra_path_length(relays, origin, weight="time").get(
        destination, np.inf
    )


@pytest.mark.parametrize("seed", range(10))
def test_every_used_route_is_within_range_and_none_usable_is_faster(seed):
    graph = random_graph(seed, 8)
    demand, stations = random_demand(seed, graph), {seed % 8, (seed + 3) % 8}
    roads, links = RoadNetwork.from_networkx(graph, demand), list(graph.edges)
    shares, ranges = {"petrol": 0.5, "small": 0.2, "large": 0.3}, {"small": 32, "large": 45}
    result = assign(
        roads,
        ev_share={n: shares[n] for n in ranges},
        range_km=ranges,
        stations=stations,
        gap=1e-11,
    )
    routes, times = result.routes(), dict(zip(links, result.times, strict=True))
    flows, unserved = np.zeros(len(links)), 0
    for (pair, trips), name in itertools.product(demand.items(), shares):
        range_km = ranges.get(name, np.inf)
        best = fastest_usable(graph, times, *pair, stations, range_km)
        used = routes[(routes[["class", "origin", "destination"]] == (name, *pair)).all(axis=1)]
        unserved += trips * shares[name] * np.isinf(best)
        assert used["flow"].sum() == pytest.approx(trips * shares[name] * np.isfinite(best))
        for flow, rows in zip(used["flow"], used["links"], strict=True):
            np.add.at(flows, rows, flow)
            at, driven_km = pair[0], 0
            for tail, head in (links[row] for row in rows):
                driven_km = graph.edges[tail, head]["length"] + driven_km * (tail not in stations)
                assert tail == at and driven_km <= range_km
                at = head
            assert at == pair[1]
            assert flow * (result.times[rows].sum() - best) < 1e-5
    assert result.unserved == pytest.approx(unserved)
    assert result.flows == pytest.approx(flows)
    assert result.class_flows["petrol"] + result.class_flows["ev"] == pytest.approx(flows)


def test_a_larger_network_agrees_with_a_search_over_nodes_and_charge():
    graph, stations, range_km = random_graph(1, 80, whole_km=True), set(range(0, 80, 7)), 60
    states = nx.DiGraph()
    for (tail, head, link), used in itertools.product(graph.edges(data=True), range(0, 61, 10)):
        if used + link["length"] <= range_km:
            after = 0 if head in stations else used + link["length"]
            states.add_edge((tail, used), (head, after), time=link["time"])
    best = np.full((80, 80), np.inf)
    for origin in graph:
        reached = nx.single_source_dijkstra_path_length(states, (origin, 0), weight="time")
        for (node, _), minutes in reached.items():
            best[origin, node] = min(best[origin, node], minutes)
    nx.set_edge_attributes(graph, 0, "b")
    roads = RoadNetwork.from_networkx(graph, dict.fromkeys(itertools.permutations(graph, 2), 1))
    result = assign(roads, ev_share=1, range_km=range_km, stations=stations)
    assert result.unserved == np.isinf(best).sum() > 0
    assert result.travel_time_min == pytest.approx(best[np.isfinite(best)].sum(), rel=1e-12)


def test_an_ev_doubles_back_from_a_station():
    graph = nx.Graph()
    for *ends, km in [("o", "m", 30), ("m", "d", 30), ("m", "s", 5)]:
        graph.add_edge(*ends, length=km, time=km, capacity=1e6)
    roads = RoadNetwork.from_networkx(graph, {("o", "d"): 10})
    assert assign(roads, ev_share=1, range_km=35, stations=["s"]).travel_time_min == pytest.approx(
        700
    )
    assert assign(roads, ev_share=1, range_km=34.9, stations=["s"]).unserved == 10


@pytest.mark.parametrize("method", ["paths", "frank-wolfe"])
def test_a_run_that_stops_short_warns_and_reports_its_true_gap(method):
    graph = random_graph(2, 12)
    demand = random_demand(2, graph)
    with pytest.warns(ConvergenceWarning, match="stopped after 1 iterations"):
        result = assign(RoadNetwork.from_networkx(graph, demand), method=method, max_iterations=1)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, result.times, strict=True)), "now")
    least = sum(
        trips * nx.shortest_path_length(graph, *pair, "now") for pair, trips in demand.items()
    )
    assert result.gap == pytest.approx(1 - least / result.travel_time_min)


def test_frank_wolfe_and_a_warm_start_reach_the_same_flows():
    roads, evs = random_roads(5), {"ev_share": 0.4, "range_km": 45}
    cold = assign(roads, **evs, stations=[1, 4], gap=1e-10)
    warm = assign(
        roads, **evs, stations=[1, 4], gap=1e-10, warm_start=assign(roads, **evs, stations=[7])
    )
    slow = assign(roads, **evs, stations=[1, 4], gap=1e-4, method="frank-wolfe")
    assert warm.flows == pytest.approx(cold.flows, abs=1e-3)
    assert warm.unserved == slow.unserved == cold.unserved
    assert slow.objective == pytest.approx(cold.objective, rel=2e-4)


def test_fixed_costs_steer_routes_but_are_not_time():
    roads = roads_of([(1, 2, 1, 10, 100, 0), (1, 2, 1, 12, 100, 0)], {(1, 2): 5})
    result = assign(roads, fixed_costs_min=[3, 0])
    assert (result.flows.tolist(), result.times.tolist()) == ([0, 5], [10, 12])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ev_share": 30}, "ev_share .a fraction. must be at most 1"),
        ({"ev_share": [0.6, 0.6]}, "add up to 1.2"),
        ({"ev_share": [0.1, 0.1], "range_km": [50]}, "classes"),
        ({"range_km": 0}, "range_km must be above 0"),
        ({"stations": ["z"]}, "stations: unknown node 'z'"),
        ({"method": "frankwolfe"}, "did you mean 'frank-wolfe'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        assign(line("ab", [1], {("a", "b"): 1}), **options)


def test_missing_times_and_capacities_are_named():
    with pytest.raises(InputError, match="link 1 -> 2 needs a finite time_min"):
        assign(roads_of([(1, 2, 1)], {(1, 2): 1}))
    with pytest.raises(InputError, match="link 1 -> 2 needs a capacity"):
        assign(roads_of([(1, 2, 1, 1)], {(1, 2): 1}))


@pytest.mark.parametrize("method", ["paths", "frank-wolfe"])
def test_fixed_costs_shift_the_balance_and_enter_the_objective(method):
    rows = [(1, 2, 1, 10, 100, 0.5, 1), (1, 2, 1, 12, 200, 0.8, 2.5)]
    costs = [lambda q: 10 * (1 + 0.5 * q / 100) + 4, lambda q: 12 * (1 + 0.8 * (q / 200) ** 2.5)]
    first = brentq(lambda q: costs[0](q) - costs[1](300 - q), 0, 300)
    result = assign(roads_of(rows, {(1, 2): 300}), fixed_costs_min=[4, 0], gap=1e-9, method=method)
    assert result.flows == pytest.approx([first, 300 - first], rel=1e-5)
    integrals = quad(costs[0], 0, first)[0] + quad(costs[1], 0, 300 - first)[0]
    assert result.objective == pytest.approx(integrals)


def test_a_looser_gap_and_a_warm_start_save_iterations():
    roads = random_roads(5)
    fine, rough = assign(roads, gap=1e-10), assign(roads, gap=1e-2)
    assert fine.gap <= 1e-10 < rough.gap <= 1e-2
    assert rough.iterations < fine.iterations
    assert assign(roads, gap=1e-9, warm_start=fine).iterations == 1
