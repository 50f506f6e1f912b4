import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, RoadNetwork, io, prove
from evcs_pymoo.measures import Access, check_measure
from evcs_pymoo.problems import ComposedProblem
from tests.support import line, random_graph


def town(seed, n_nodes=14):
    """One-way roads, two zones, nodes with nobody, and people in no group."""
    graph, rng = random_graph(seed, n_nodes, whole_km=seed % 2), np.random.default_rng(seed)
    for zone in (n_nodes, n_nodes + 1):
        for node in rng.choice(n_nodes, 2, replace=False).tolist():
            graph.add_edges_from([(zone, node), (node, zone)], length=1.0, time=1.0, capacity=9.0)
    people = {node: rng.uniform(0, 90) for node in graph if node % 5}
    groups = {node: "xyz"[node % 3] for node in graph if node % 7}
    roads = RoadNetwork.from_networkx(graph)
    roads = roads.replace(nodes=roads.nodes.assign(is_zone=roads.nodes.index >= n_nodes))
    return roads, graph, people, groups


def plain(graph, people, groups, radius_km, stations, n_nodes=14):
    rows = []
    for home, count in people.items():
        way = graph.subgraph([*range(n_nodes), home])
        km = nx.single_source_dijkstra_path_length(way, home, weight="length")
        rows.append((count, min(km[station] for station in stations), groups.get(home)))
    table = pd.DataFrame(rows, columns=["people", "km", "group"])

    def figures(rows):
        return {
            "mean_access_km": np.average(rows["km"], weights=rows["people"]),
            "longest_access_km": rows["km"].max(),
            "covered_share": np.average(rows["km"] <= radius_km, weights=rows["people"]),
        }

    by_group = {g: {"people": r["people"].sum()} | figures(r) for g, r in table.groupby("group")}
    worst_km = max(group["mean_access_km"] for group in by_group.values())
    return figures(table) | {"worst_group_access_km": worst_km}, by_group


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_a_plain_version(seed, monkeypatch):
    if seed >= 6:
        monkeypatch.setattr("evcs_pymoo.measures.nearest.MOST_TABLE_ENTRIES", 0)
    (roads, graph, people, groups), rng = town(seed), np.random.default_rng(seed)
    existing, radius_km = [3] * (seed % 3 == 0), 10.0 * (1 + seed % 4)
    keywords = {"n_stations": (1, 4), "existing": existing, "maximise": "covered_share"}
    problem = ComposedProblem(roads, [Access(people, radius_km, groups)], **keywords)
    fast = ComposedProblem(roads, [Access(people, radius_km, only_covered=True)], **keywords)
    for count in (1, 2, 4):
        plan = rng.choice(problem.sites, count, replace=False).tolist()
        expected, by_group = plain(graph, people, groups, radius_km, plan + existing)
        found = problem.describe(plan)
        assert {name: found[name] for name in expected} == pytest.approx(expected)
        assert fast.describe(plan)["covered_share"] == pytest.approx(expected["covered_share"])
        table = problem.tables(plan)["groups"].to_dict("index")
        assert table == {group: pytest.approx(row) for group, row in by_group.items()}
        assert problem.station_table(plan)["people"].sum() == pytest.approx(sum(people.values()))


@pytest.mark.parametrize("seed", range(3))
def test_prove_finds_the_best_mean_and_the_best_cover(seed):
    roads, graph, people, groups = town(seed)
    pairs = itertools.combinations([0, 1, 2, 4, 6, 7, 9, 11], 2)
    every = pd.DataFrame([plain(graph, people, groups, 20, [*pair, 3])[0] for pair in pairs])
    keywords = {"n_stations": 2, "existing": [3], "candidates": [0, 1, 2, 4, 6, 7, 9, 11]}
    near = ComposedProblem(roads, [Access(people)], minimise="mean_access_km", **keywords)
    assert prove(near).value == pytest.approx(every["mean_access_km"].min())
    wide = ComposedProblem(roads, [Access(people, 20)], maximise="covered_share", **keywords)
    assert prove(wide).value == pytest.approx(every["covered_share"].max())


@pytest.mark.parametrize(("number", "optimum"), [(1, 5819), (3, 4250), (5, 1355)])
def test_prove_gives_the_published_p_median(data, number, optimum):
    (n_nodes, _, count), *rows = np.loadtxt(data / "pmed" / f"pmed{number}.txt", int).tolist()
    graph = nx.Graph()
    graph.add_weighted_edges_from((row for row in rows if row[0] != row[1]), "length")
    roads = RoadNetwork.from_networkx(graph)
    proof = prove(ComposedProblem(roads, [Access(1)], n_stations=count, minimise="mean_access_km"))
    assert proof.is_optimal and n_nodes * proof.value == pytest.approx(optimum)


def near(roads, *arguments, **keywords):
    access = Access(*arguments, **keywords)
    return ComposedProblem(roads, [access], n_stations=(1, 2), minimise="mean_access_km")


def test_people_who_reach_no_station_are_a_violation():
    links = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "length_km": [1.0, 2.0]})
    problem = near(RoadNetwork(links), {"a": 3, "c": 1})
    assert problem.violations(["b"]) == [
        "everyone reaches a station: unreached_share is 0.25 but must be at most 0"
    ]
    assert problem.describe(["c"])["mean_access_km"] == 2.25
    assert problem.station_table(["b", "c"])["people"].tolist() == [3, 1]


def test_a_column_goes_by_its_header_in_the_file(write):
    nodes = write("nodes.csv", "id,Population,District,Ward\na,30,North,1\nb,,North,\nc,10,South,2")
    roads = io.read_tables(
        write("links.csv", "from,to,km\na,b,1\nb,c,2"), nodes=nodes, two_way=True
    )
    problem = near(roads, "population", groups="District")
    assert problem.describe(["b"])["mean_access_km"] == 1.25
    assert problem.tables(["b"])["groups"]["mean_access_km"].to_dict() == {"North": 1, "South": 2}
    wards = problem.replace(groups="ward").tables(["b"])["groups"].index
    assert list(map(str, wards)) == ["1", "2"]
    with pytest.raises(InputError, match="unknown node column for people 'residents'"):
        near(roads, "residents")


def test_a_file_of_points_may_put_two_groups_at_one_node(write):
    roads = line("abc", [1, 2], None, crs="km")
    roads = roads.replace(nodes=roads.nodes.assign(x=[0, 1, 3], y=0))
    path = write("homes.csv", "x,y,people,Tenure\n0.1,0,30,own\n0,0.2,10,rent\n2.8,0,10,rent")
    problem = near(roads, path, 1.0, "tenure")
    assert problem.tables(["b"])["groups"].values.tolist() == [[30, 1, 1, 1], [20, 1.5, 2, 0.5]]
    assert problem.scorer.notes() == ["50 people live at 2 nodes, in the groups 'own', 'rent'."]
    with pytest.raises(InputError, match="unknown column for groups 'tenur'; did you mean"):
        near(roads, path, groups="tenur")


def test_it_keeps_the_contract_and_refuses_bad_people():
    check_measure(Access("weight", 15, {node: node % 3 for node in range(1, 26)}), existing=[7])
    roads = line("ab", [1], None)
    for people, message in (({"a": -1}, "at least 0"), ({"a": 0}, "nobody"), ({"z": 1}, "'z'")):
        with pytest.raises(InputError, match=message):
            near(roads, people)
