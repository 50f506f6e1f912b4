import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from benchmarks.korea import VEHICLE, korea
from evcs_pymoo import InputError, RoadNetwork, load_result
from evcs_pymoo.measures import FlowCapture, LongTrips, Measure, Quantity, check_measure
from evcs_pymoo.measures.long_trips import legs
from evcs_pymoo.problems import ComposedProblem
from tests.support import line, random_demand, random_graph, random_plans


def posed(roads, measure, *others, n_stations=(0, 4), **options):
    return ComposedProblem(
        roads, [measure, *others], n_stations=n_stations, maximise="served_share", **options
    )


def random_case(seed):
    """One-way links, two zones that would be short cuts, an existing station and two classes.

    Every other case has whole lengths, so that routes tie and batteries run exactly empty.
    """
    rng, graph = np.random.default_rng(seed), random_graph(seed, 10, whole_km=seed % 2)
    for zone in (10, 11):
        for node in rng.choice(10, 2, replace=False).tolist():
            graph.add_edge(zone, node, length=10.0 * (zone - 10), time=1, capacity=1)
            graph.add_edge(node, zone, length=10.0, time=1, capacity=1)
    demand = random_demand(seed, graph)
    keywords = {
        "range_km": {"small": 30.0, "large": 50.0},
        "ev_share": {"small": 0.1, "large": 0.3},
        "detour": rng.choice([0, 0.25, 2]),
        "initial_soc": rng.choice([0, 0.4, 0.8, 1]),
        "final_soc": rng.choice([0, 0.2, 0.6]),
    }
    roads = RoadNetwork.from_networkx(graph, demand, zones=[10, 11])
    candidates = rng.permutation(10).tolist()
    problem = posed(roads, LongTrips(**keywords), candidates=candidates, existing=[seed % 10])
    return problem, graph, demand, keywords


def distances_km(graph):
    km = {}
    for start in graph:
        roads = graph.copy()
        roads.remove_edges_from(list(graph.out_edges({10, 11} - {start})))
        km[start] = nx.single_source_dijkstra_path_length(roads, start, weight="length")
    return km


def plain_chain(km, trip, stations, full_km, detour, initial_soc, final_soc):
    """The stops and the detour in km, by trying every order of stations; None if none works."""
    (origin, destination), found = trip, []
    for count in range(1, len(stations) + 1):
        for stops in itertools.permutations(stations, count):
            legs_km = [km[a][b] for a, b in itertools.pairwise([origin, *stops, destination])]
            charges = [initial_soc, *[1] * (count - 1), 1 - final_soc]
            if all(leg <= full_km * soc + 1e-9 for leg, soc in zip(legs_km, charges, strict=True)):
                lateness = [(-round(leg, 7), at) for leg, at in zip(legs_km, stops, strict=False)]
                found.append((round(sum(legs_km), 7), count, lateness, stops, sum(legs_km)))
    if not found or min(found)[-1] > (1 + detour) * km[origin][destination] + 1e-9:
        return None
    return min(found)[-2], min(found)[-1] - km[origin][destination]


@pytest.mark.parametrize("seed", range(16))
def test_trips_and_arrivals_agree_with_trying_every_chain(seed):
    problem, graph, demand, keywords = random_case(seed)
    km, rules = distances_km(graph), [keywords[k] for k in ("detour", "initial_soc", "final_soc")]
    rng = np.random.default_rng(seed)
    for count in (0, 3, 4):
        plan = rng.choice(problem.sites, count, replace=False).tolist()
        arrivals = dict.fromkeys([*plan, *problem.existing], 0.0)
        table = problem.tables(plan)["trips"].set_index(["class", "origin", "destination"])
        rows, needing, served, detours = table.to_dict("index"), 0.0, 0.0, 0.0
        assert len(rows) == 2 * len(demand)
        for name, trip in itertools.product(keywords["ev_share"], demand):
            row, full_km = rows[name, *trip], keywords["range_km"][name]
            trips = demand[trip] * keywords["ev_share"][name]
            needs_charge = km[trip[0]][trip[1]] > full_km * (rules[1] - rules[2]) + 1e-9
            chain = plain_chain(km, trip, arrivals, full_km, *rules) if needs_charge else ((), 0)
            stops, detour_km = chain or ((), np.nan)
            assert (row["needs_charge"], row["served"]) == (needs_charge, chain is not None)
            assert (row["stops"], row["trips"]) == (stops, trips)
            assert row["detour_km"] == pytest.approx(detour_km, abs=1e-9, nan_ok=True)
            needing += trips * needs_charge
            if stops:
                served, detours = served + trips, detours + trips * detour_km
            for stop in stops:
                arrivals[stop] += trips
        figures = problem.describe(plan)
        assert figures["served_share"] == pytest.approx(served / needing)
        assert figures["trips_needing_charge"] == pytest.approx(needing)
        assert figures["mean_detour_km"] == pytest.approx(detours / (served or 1), abs=1e-9)
        assert problem.station_table(plan)["arrivals_per_hour"].to_dict() == pytest.approx(arrivals)


@pytest.mark.parametrize("seed", range(4))
def test_with_half_charges_and_no_detour_it_is_flow_capture(seed):
    graph = random_graph(seed, 14).to_undirected()
    roads = RoadNetwork.from_networkx(graph, random_demand(seed, graph))
    measure = LongTrips(range_km=45, initial_soc=0.5, final_soc=0.5)
    problem = posed(roads, measure, FlowCapture(range_km=45), n_stations=(1, 8), existing=[3])
    figures = problem.scorer.evaluated(random_plans(problem, 100)).figures
    assert figures["served_share"] == pytest.approx(figures["captured_share"], abs=1e-12)
    assert np.ptp(figures["served_share"]) > 0.2


@pytest.mark.parametrize("seed", range(16))
def test_gains_are_what_each_further_station_adds(seed):
    problem = random_case(seed)[0]
    measure = problem.scorer.chain.sites.measure(LongTrips)
    for x in [np.zeros(problem.n_var, int), *random_plans(problem, 5, seed)]:
        with_one_more = np.maximum(x, np.eye(len(x), dtype=int))
        share, *shares = -problem.evaluate(np.array([x, *with_one_more]))[0][:, 0]
        assert measure.share(np.flatnonzero(x)) == share
        assert measure.gains(np.flatnonzero(x)) == pytest.approx(shares - share, abs=1e-14)


def test_a_network_too_large_for_a_table_gives_the_same(monkeypatch):
    whole = random_case(2)[0]
    monkeypatch.setattr(legs, "MOST_DISTANCES", 100)
    results = []
    for problem in (whole, random_case(2)[0]):
        plans = problem.scorer.evaluated(random_plans(problem, 20))
        gains = problem.scorer.chain.sites.measure(LongTrips).gains([1, 4])
        results.append(
            [*plans.figures["served_share"], *plans.columns["arrivals_per_hour"], *gains]
        )
    assert results[0] == results[1]
    assert len(set(results[0])) > 20


def test_a_trip_doubles_back_only_within_its_detour():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("A", "B", 60), ("B", "C", 60), ("B", "S", 6)], "length")
    roads = RoadNetwork.from_networkx(graph, {("A", "C"): 30, ("A", "B"): 70})
    problem = posed(roads, LongTrips(range_km=66, detour=0.1, ev_share=0.2))
    assert problem.describe(["S"])["mean_detour_km"] == 12
    assert problem.tables(["S"])["trips"]["detour"].tolist() == [0, 0.1]
    assert problem.station_table(["S"])["arrivals_per_hour"].tolist() == [6]
    assert problem.describe(["S"])["served_share"] == 1
    assert problem.replace(detour=0.099).describe(["S"])["served_share"] == 0
    assert problem.replace(range_km=65.9).describe(["S"])["served_share"] == 0


def test_short_trips_can_be_left_out():
    roads = line("ABC", [80, 30], {("A", "B"): 3, ("B", "C"): 1})
    problem = posed(roads, LongTrips(range_km=100, initial_soc=0.2), n_stations=1)
    assert problem.describe(["A"])["served_share"] == 0.75
    assert problem.replace(min_trip_km=80).describe(["A"])["served_share"] == 1


@pytest.mark.parametrize("range_km", [200, np.inf])
def test_when_no_trip_needs_a_charge_it_says_so(range_km):
    problem = posed(
        line("ABC", [80, 30], {("A", "C"): 3}), LongTrips(range_km=range_km), n_stations=1
    )
    assert problem.describe(["B"])["served_share"] == 1
    assert problem.station_table(["B"])["arrivals_per_hour"].tolist() == [0]
    assert problem.tables(["B"])["trips"]["needs_charge"].tolist() == [False]
    assert "No EV trip needs a charge" in problem.scorer.notes()[0]


@pytest.mark.parametrize("seed", range(16))
def test_the_note_on_hopeless_trips_agrees_with_a_station_at_every_site(seed):
    problem = random_case(seed)[0].replace(candidates=range(seed % 3 * 2, 10))
    lost = 1 - problem.describe(problem.sites)["served_share"]
    notes = problem.scorer.notes()[1:]
    assert len(notes) == (lost > 0)
    assert all(f"every site, {100 * lost:.3g}% of them" in note for note in notes)


def test_an_idle_station_is_named():
    roads = line("ABCD", [50, 30, 50], {("A", "D"): 10})
    problem = posed(roads, LongTrips(range_km=90))
    (warning,) = problem.scorer.warnings(problem.encode(["B", "C"])[None], 0)
    assert "1 of the 2 new stations serves almost no trips (B)" in warning


class Busiest(Measure):
    figures = (Quantity("busiest", "Busiest"),)

    def evaluate(self, plans):
        return {"busiest": plans.max(plans.columns.get("arrivals_per_hour"))}


def test_arrivals_are_computed_for_any_measure_that_asks_and_only_then():
    problem = posed(line("ABCD", [50, 30, 50], {("A", "D"): 10}), LongTrips(range_km=90))
    assert not list(problem.scorer.evaluated(problem.encode(["B"])[None]).columns)
    assert problem.extend([Busiest()]).describe(["B"])["busiest"] == 10
    check_measure(Busiest(), after=[LongTrips(range_km=30, detour=0.2)], existing=[7])


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"detour": -0.1}, "detour"),
        ({"final_soc": 20}, "final_soc .a fraction"),
        ({"range_km": [100, 200]}, "classes"),
    ],
)
def test_bad_keywords_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        LongTrips(**{"range_km": 100} | keywords)


def test_the_korean_plans_have_their_known_shares(data):
    roads = korea(data)
    assert len(roads.demand) == 42_466
    problem = posed(roads, LongTrips(**VEHICLE, detour=0.1), n_stations=(15, 30))
    for plan, share in {
        "8 31 47 73 120 137 165 209 218 241 243 256 271 280 291": 0.573287,
        "5 11 23 26 29 31 59 65 73 88 90 99 113 140 149 152 159 163 193 209 217 241 242 243 280 "
        "291 297 298 301 306": 0.883722,
    }.items():
        figures = problem.describe([int(site) for site in plan.split()])
        assert figures["served_share"] == pytest.approx(share, abs=5e-7)


@pytest.mark.long
def test_the_highway_template_runs_with_its_rule_on_gaps(evcs, write):
    write("links.csv", "from,to,length (km)\nPort,Cross,90\nCross,Capital,120\n")
    write("demand.csv", "origin,destination,trips\nPort,Capital,500\nCapital,Port,200\n")
    assert evcs("init", "highway")[0] == 0
    text = Path("study.toml").read_text()
    for key in ("two_way", "[measures.spacing]", "corridors", "max_offset_km", "longest_gap_km ="):
        text = text.replace(f"# {key}", key)
    ends = '"Port", "Capital"'
    write("study.toml", text.replace('"first node", "a node on the way", "last node"', ends))
    assert evcs("solve", "study.toml", "--out", "out")[0] == 0
    table = load_result("out").solution.table
    best = table.loc[table["served_share"].idxmax()]
    assert (best["served_share"], best["longest_gap_km"], best["n_stations"]) == (1, 60, 3)
