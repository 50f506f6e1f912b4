import networkx as nx
import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, RoadNetwork


def network(rows, nodes=None, **keywords):
    columns = ["source", "target", "length_km", "two_way", "shape"][: len(rows[0])]
    return RoadNetwork(pd.DataFrame(rows, columns=columns), nodes=nodes, **keywords)


def shortest(roads, column, among):
    graph = nx.from_pandas_edgelist(roads.links, edge_attr=column, create_using=nx.MultiDiGraph)
    found = dict(nx.all_pairs_dijkstra_path_length(graph, weight=column))
    return [found[a].get(b, np.inf) for a in among for b in among]


@pytest.mark.parametrize("seed", range(5))
def test_distances_times_and_costs_stay_and_the_order_of_rows_does_not_matter(seed):
    random = np.random.default_rng(seed)
    links = pd.DataFrame(random.integers(6, size=(25, 2)), columns=["source", "target"])
    for column in ("length_km", "time_min", "fixed_cost_min"):
        links[column] = random.uniform(1, 90, 25)
    links["two_way"] = random.random(25) < 0.5
    roads = RoadNetwork(links, demand={(0, 1): 7})
    split = roads.split_links(every_km=17)
    assert split.links["length_km"].max() <= 17
    for column in ("length_km", "time_min", "fixed_cost_min"):
        old = roads.nodes.index
        assert shortest(split, column, old) == pytest.approx(shortest(roads, column, old))
    assert split.demand.to_numpy().tolist() == [[0, 1, 7]]
    shuffled = RoadNetwork(links.sample(frac=1, random_state=1)).split_links(17)
    as_sets = [set(r.links.iloc[:, :3].itertuples(index=False)) for r in (split, shuffled)]
    assert as_sets[0] == as_sets[1]


def test_both_directions_share_named_nodes_on_the_straight_line():
    nodes = pd.DataFrame(
        {"x": [0, 60], "y": [0, 30], "name": ["Ayr", "Bath"], "weight": [5, 6], "region": [1, 2]},
        index=["A", "B"],
    ).assign(is_candidate=True)
    split = network([("B", "A", 59), ("A", "B", 62)], nodes, crs="km").split_links(30)
    new = split.nodes.drop(["A", "B"])
    assert new.index.tolist() == ["A-B_1of3", "A-B_2of3"]
    assert new[["x", "y", "weight", "region"]].to_numpy() == pytest.approx(
        np.array([[20, 10, 0, 1], [40, 20, 0, 2]])
    )
    assert new["name"].iloc[1] == "between Ayr and Bath (2/3)" and not new["is_candidate"].any()
    assert split.links["source"].tolist()[:3] == ["B", "A-B_2of3", "A-B_1of3"]


def test_nodes_follow_the_shape_and_each_piece_keeps_its_part():
    nodes = pd.DataFrame({"x": [0, 30], "y": [0, 10]}, index=[1, 2])
    roads = network([(1, 2, 40, True, ((0, 0), (30, 0), (30, 10)))], nodes, crs="km")
    split = roads.split_links(20)
    assert split.nodes.loc["1-2_1of2", ["x", "y"]].tolist() == [20, 0]
    bend = ((20, 0), (30, 0), (30, 10))
    assert split.links["shape"].tolist() == [None, bend, bend[::-1], None]


def test_connectors_and_exact_fits_stay_and_unlike_roads_get_their_own_nodes():
    roads = network([(0, 1, 99), (1, 2, 0.1 * 3 * 100), (2, 3, 40), (3, 2, 59)], zones=[0])
    assert roads.split_links(30).nodes.index.tolist() == [0, 1, 2, 3, "2-3_1of2", "3-2_1of2"]
    parallel = network([(1, 2, 40, True), (1, 2, 41, True)]).split_links(30)
    assert parallel.nodes.index.tolist() == [1, 2, "1-2_1of2", "1-2_1of2_2"]


@pytest.mark.parametrize("every_km", [0, -1, "30", 1e-9, 1e-320])
def test_a_step_that_cannot_be_meant_is_refused(every_km):
    with pytest.raises(InputError, match="every"), np.errstate(over="ignore"):
        network([(1, 2, 40)]).split_links(every_km)
