import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import RoadNetwork
from evcs_pymoo.io import read_graphml
from evcs_pymoo.network.osm import speed_kmh


@pytest.mark.parametrize(
    ("tag", "by_osmnx"),
    [
        ("25 mph", 40.2),
        ("['30', '50']", 40),
        (["30", "none"], 30),
        ("DE:urban", 50),
        ("DE:rural", 80),
        ("['RU:motorway', '20']", 65),
        ("50|30 mph", 64.4),
        ("7,5", 7.5),
        ("FR:zone30", 30),
        ("signals", np.nan),
    ],
)
def test_speed_tags(tag, by_osmnx):
    assert speed_kmh(tag) == pytest.approx(by_osmnx, abs=0.05, nan_ok=True)


def street(kind=nx.MultiDiGraph, crs="epsg:4326", **edge):
    graph = kind(created_with="OSMnx 2.0.1", crs=crs)
    graph.add_nodes_from([(1, {"x": 13.0, "y": 52.0}), (2, {"x": 13.01, "y": 52.0})])
    graph.add_edge(1, 2, **{"osmid": 7, "length": 900.0} | edge)
    return graph


@pytest.fixture(params=["graph", "file"])
def read(request, tmp_path):
    def from_file(graph):
        nx.write_graphml(graph, tmp_path / "a.graphml")
        return read_graphml(tmp_path / "a.graphml")

    return RoadNetwork.from_networkx if request.param == "graph" else from_file


@pytest.mark.parametrize(
    ("edge", "time_min"),
    [
        ({"speed_kph": "nan", "maxspeed": "54"}, 1),
        ({"travel_time": "[30.0, 60.0]"}, 1.5),
        ({"travel_time": "nan"}, np.nan),
    ],
)
def test_metres_and_seconds(read, edge, time_min):
    link = read(street(**edge)).links.loc[0, ["length_km", "time_min"]]
    assert link.tolist() == pytest.approx([0.9, time_min], nan_ok=True)


def test_an_old_crs_a_shape_and_a_one_way_street_in_an_undirected_graph(read):
    edge = {
        "oneway": True,
        "from": 2,
        "to": 1,
        "geometry": "LINESTRING (13.01 52, 13 52.001, 13 52)",
    }
    roads = read(street(nx.MultiGraph, "{'init': 'epsg:4326'}", **edge))
    assert roads.crs == "EPSG:4326"
    shape = ((13.01, 52), (13, 52.001), (13, 52))
    assert roads.links[["source", "target", "shape"]].values.tolist() == [[2, 1, shape]]


def test_lengths_that_the_caller_has_seen_to_are_left_alone():
    graph = street()
    for roads in (
        RoadNetwork.from_networkx(street(length=0.9)),
        RoadNetwork.from_networkx(street(km=0.9), length="km"),
        RoadNetwork.from_networkx(graph, length_unit="m"),
        RoadNetwork.from_networkx(graph),
    ):
        assert roads.links["length_km"].tolist() == pytest.approx([0.9])
    assert graph.edges[1, 2, 0] == {"osmid": 7, "length": 900}
