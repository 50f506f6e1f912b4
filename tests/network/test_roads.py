import networkx as nx
import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, RoadNetwork, checks, solve
from evcs_pymoo.network.audit import doubts_about_lengths, doubts_about_speeds
from evcs_pymoo.problems import TravelDistanceProblem
from tests.support import case, line


def one_link(**attributes):
    return nx.Graph([("a", "b", attributes)])


def test_an_undirected_edge_is_two_links_and_parallel_ones_are_kept():
    graph = nx.MultiGraph([("a", "b", {"length": 2}), ("a", "b", {"length": 3, "time": 4})])
    links = RoadNetwork.from_networkx(graph).links
    assert links[["source", "target", "length_km"]].values.tolist() == [
        ["a", "b", 2],
        ["b", "a", 2],
        ["a", "b", 3],
        ["b", "a", 3],
    ]
    np.testing.assert_array_equal(links["time_min"], [np.nan, np.nan, 4, 4])


def test_attribute_names_and_units_can_be_given():
    roads = RoadNetwork.from_networkx(
        one_link(miles=10, hours=0.5), length="miles", time="hours", length_unit="mi", time_unit="h"
    )
    assert roads.links.loc[0, ["length_km", "time_min"]].tolist() == pytest.approx([16.09344, 30])


@pytest.mark.parametrize("labels", [[30, 10, 20], ["c", "007", "a"], [(0, 1), 5, "x"]])
def test_plans_come_back_in_the_users_labels(labels):
    roads = line(labels, [5, 5], {(labels[0], labels[2]): 1, (labels[2], labels[0]): 1})
    assert solve(TravelDistanceProblem(roads, n_stations=1)).plans == [{labels[1]: 1}]


def test_gravity_demand_follows_the_formula():
    roads = line("abc", [10, 20], None)
    roads = roads.replace(nodes=roads.nodes.assign(weight=[2, 0, 9]), demand="gravity")
    assert roads.demand.values.tolist() == [["a", "c", 0.2], ["c", "a", 0.2]]


def test_the_25_node_network_has_the_papers_total_flow():
    assert case("guo2023").roads.demand["trips"].sum() == pytest.approx(0.307, abs=5e-4)


def test_trip_records_are_counted():
    records = pd.DataFrame(
        {"origin": list("aab"), "destination": list("bba"), "trip_id": [7, 8, 9]}
    )
    assert line("ab", [1], records).demand["trips"].tolist() == [2, 1]
    with pytest.raises(InputError, match="no column 'trips' among 'volume'"):
        line("ab", [1], records.rename(columns={"trip_id": "volume"}))


def test_editing_a_table_does_not_change_the_network():
    roads = line("ab", [1], None)
    links = roads.links
    links["length_km"] = 99
    assert roads.links["length_km"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("graph", "demand", "message"),
    [
        (one_link(length=-1), None, "link 'a' -> 'b': length_km is negative"),
        (one_link(), None, "link 'a' -> 'b': the attribute 'length' is missing"),
        (one_link(length=np.nan), None, "length_km is missing"),
        (one_link(length="far"), None, "not a number: far"),
        (one_link(length=np.inf), None, "infinite"),
        (one_link(length=1), {("a", "z"): 1}, "demand: unknown node 'z'"),
        (one_link(length=1), {("a", "b"): -1}, "from 'a' to 'b'.*not negative"),
        (one_link(length=1), {"a": 1}, "not an .origin, destination. pair"),
        (one_link(length=1), "gravity", "needs a node column"),
        (nx.Graph(), None, "no links"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(graph, demand, message):
    with pytest.raises(InputError, match=message):
        RoadNetwork.from_networkx(graph, demand)


def test_unreachable_trips_are_refused_until_the_largest_part_is_kept():
    graph = nx.DiGraph([(1, 2), (2, 1), (2, 3)])
    nx.set_edge_attributes(graph, 1, "length")
    roads = RoadNetwork.from_networkx(graph, {(1, 2): 1, (3, 1): 5})
    assert roads.unreachable().values.tolist() == [[3, 1, 5]]
    with pytest.raises(InputError, match=r"unreachable.*\(3, 1\)"):
        TravelDistanceProblem(roads, n_stations=1)
    part = roads.largest_connected_part()
    assert part.nodes.index.tolist() == [1, 2]
    assert part.demand.values.tolist() == [[1, 2, 1]]


def test_too_much_gravity_demand_is_refused_before_it_is_made():
    graph = nx.path_graph(int(checks.SIZE_LIMITS["origin-destination pairs"] ** 0.5) + 1)
    nx.set_edge_attributes(graph, 1, "length")
    nx.set_node_attributes(graph, 1, "weight")
    with pytest.raises(InputError, match="pairs is above the limit of 25,000,000"):
        RoadNetwork.from_networkx(graph, "gravity")


def test_wrong_units_raise_doubts():
    nodes = pd.DataFrame({"x": [0.0, 0.0], "y": [50.0, 50.1]}, index=["a", "b"])  # 11.1 km apart

    def roads(km, minutes):
        links = {"source": ["a"], "target": ["b"], "length_km": km, "time_min": minutes}
        return RoadNetwork(pd.DataFrame(links), nodes=nodes, crs=4326)

    assert doubts_about_lengths(roads(12, 10)) == doubts_about_speeds(roads(12, 10)) == []
    assert "in m had been read as km" in doubts_about_lengths(roads(12_000, 10))[0]
    assert "4,320.0 km/h" in doubts_about_speeds(roads(12, 10 / 60))[0]
