import itertools

import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import InputError, RoadNetwork, solve
from evcs_pymoo.measures import LongTrips, Spacing, check_measure
from evcs_pymoo.problems import ComposedProblem
from tests.support import line, random_graph, random_plans


def limited(roads, corridors, limit_km, *others, max_offset_km=0, n_stations=(0, 3), **options):
    return ComposedProblem(
        roads,
        [Spacing(corridors, max_offset_km=max_offset_km), *others],
        n_stations=n_stations,
        minimise="n_stations",
        at_most={"longest_gap_km": limit_km},
        **options,
    )


def plain_gaps_km(graph, waypoints, stations, max_offset_km):
    km = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    path = waypoints[:1]
    for start, end in itertools.pairwise(waypoints):
        path += nx.shortest_path(graph, start, end, "length")[1:]
    nearest = [min((km[node][station], node) for node in path) for station in stations]
    exits = {node for offset_km, node in nearest if offset_km <= max_offset_km}
    gaps = [0.0]
    for start, end in itertools.pairwise(path):
        gaps[-1] += graph[start][end]["length"]
        gaps += [0.0] * (end in exits)
    return [gap for gap in gaps if gap]


@pytest.mark.parametrize("max_offset_km", [0, 20])
@pytest.mark.parametrize("seed", range(4))
def test_gaps_agree_with_driving_each_corridor(seed, max_offset_km):
    graph, corridors = random_graph(seed, 14), {"across": [0, 7], "loop": [2, 9, 5, 2]}
    roads = RoadNetwork.from_networkx(graph)
    problem = limited(
        roads, corridors, 45, max_offset_km=max_offset_km, n_stations=(0, 9), existing=[seed]
    )
    X = random_plans(problem, 15)
    for x, G in zip(X, problem.evaluate(X)[1], strict=True):
        plan = problem.decode(x)
        gaps = [plain_gaps_km(graph, c, [*plan, seed], max_offset_km) for c in corridors.values()]
        table, gaps = problem.tables(plan)["gaps"], np.concatenate(gaps)
        assert table["gap_km"].tolist() == pytest.approx(gaps)
        assert G[:2] == pytest.approx([(gaps - 45).clip(0).sum() / 45, gaps.max() / 45 - 1])


def test_with_no_station_the_gap_is_the_whole_corridor():
    measure = Spacing({"M1": ["A", "D"], "spur": ["C", "B"]})
    roads = line("ABCD", [50, 30, 45], None)
    problem = ComposedProblem(roads, [measure], n_stations=(0, 2), minimise="longest_gap_km")
    assert problem.describe([]) == {"longest_gap_km": 125, "n_stations": 0, "feasible": True}
    assert problem.tables(["B"])["gaps"].to_numpy().tolist() == [
        ["M1", "A", "B", 0, 50],
        ["M1", "B", "D", 50, 75],
        ["spur", "C", "B", 0, 30],
    ]
    check_measure(Spacing({"diagonal": [1, 25]}, max_offset_km=12), existing=[7])


def test_a_gap_of_exactly_the_limit_is_allowed():
    roads = line("ABCD", [0.1, 0.2, 0.3], None)
    for limit_km in (0.3, 0.1 + 0.2, 0.7 - 0.4):
        assert limited(roads, {"M1": ["A", "D"]}, limit_km).describe(["C"])["feasible"]
    assert not limited(roads, {"M1": ["A", "D"]}, 0.299999).describe(["C"])["feasible"]


def test_a_stretch_with_no_site_is_named_and_splitting_cures_it():
    roads, corridors = line("ABCD", [50, 130, 45], None), {"M1": ["A", "D"]}
    problem, stretch = limited(roads, corridors, 60), "M1 between B and C (130 km)"
    assert f"no site on {stretch}" in problem.scorer.notes()[0]
    assert all(stretch in sentence for sentence in problem.violations(["B", "C"]))
    assert stretch in problem.scorer.warnings(problem.encode(["B", "C"])[None], 0)[0]
    too_few = limited(roads.split_links(60), corridors, 60)
    assert "M1 alone needs 4 new stations, and n_stations allows 3" in too_few.scorer.notes()[0]
    enough = too_few.replace(existing=["B"])
    assert not enough.scorer.notes()
    assert set(solve(enough).plans[0]) == {"B-C_1of3", "B-C_2of3", "C"}


def test_a_station_that_only_keeps_the_spacing_is_not_called_idle():
    roads = line("ABCD", [50, 30, 50], {("A", "D"): 10})
    problem = limited(roads, {"M1": ["A", "D"]}, 60, LongTrips(range_km=90))
    (warning,) = problem.scorer.warnings(problem.encode(["A", "B", "C"])[None], 0)
    assert "almost no trips (A)" in warning


@pytest.mark.parametrize(
    ("corridors", "words"),
    [
        ([1, 2], "must map names"),
        ({"M1": "12"}, "corridor 'M1' must be a list"),
        ({"M1": [1, 1]}, "two different nodes"),
        ({"M1": [1, 9]}, "corridor 'M1'.*9"),
        ({"M1": [1, 3, 2]}, "no way from 3 to 2"),
    ],
)
def test_a_bad_corridor_is_refused(corridors, words):
    graph = nx.DiGraph([(1, 2, {"length": 5}), (2, 3, {"length": 5})])
    with pytest.raises(InputError, match=words):
        limited(RoadNetwork.from_networkx(graph), corridors, 60)
