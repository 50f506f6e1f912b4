import itertools

import numpy as np
import pytest

from evcs_pymoo import InputError, RoadNetwork, prove, solve
from evcs_pymoo.measures import Cost, FlowCapture, LongTrips, Queues, TravelDistance
from evcs_pymoo.measures.long_trips import cuts as long_trip_cuts
from evcs_pymoo.problems import ComposedProblem
from tests.support import line, random_demand, random_graph

CLASSES = {"range_km": [30, 50], "ev_share": [0.1, 0.3], "initial_soc": 0.6, "final_soc": 0.2}
GOALS = {
    "distance": (TravelDistance(), {"minimise": "mean_distance_km"}),
    "capture": (FlowCapture(range_km=50), {"maximise": "captured_share"}),
    "served": (LongTrips(**CLASSES), {"maximise": "served_share"}),
    "served with detours": (LongTrips(**CLASSES, detour=0.4), {"maximise": "served_share"}),
}


def posed(goal, seed, **options):
    graph, (measure, objective) = random_graph(seed, 11, whole_km=seed % 2), GOALS[goal]
    roads = RoadNetwork.from_networkx(graph, random_demand(seed, graph))
    prices = dict(enumerate(np.random.default_rng(seed).uniform(1e5, 9e5, 11)))
    measures = [measure, Cost(station=prices, charger=2e4)]
    existing = [seed] * (seed % 3 > 0)
    return ComposedProblem(
        roads, measures, chargers=[2, 4], existing=existing, **objective, **options
    )


def every_plan(problem):
    return np.array(list(itertools.product([0, 1], repeat=problem.n_var)))


@pytest.mark.parametrize(
    "limits",
    [
        {"n_stations": 3},
        {"n_stations": (1, 8), "at_most": {"investment": 1.5e6}},
        {"n_stations": (1, 2), "at_most": {"investment": 1.2e6}},
        {"n_stations": 4, "at_most": {"investment": 1.9e6}},
    ],
    ids=["count", "budget", "both", "a fixed count within a budget"],
)
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2))])
def test_the_optimum_is_that_of_brute_force(seed, goal, limits):
    problem = posed(goal, seed, **limits)
    F, G = problem.evaluate(every_plan(problem))
    best, proof = abs(F[(G <= 0).all(axis=1)].min()), prove(problem)
    assert proof.is_optimal
    assert (proof.value, proof.bound) == pytest.approx((best, best), rel=1e-5)
    assert problem.describe(dict.fromkeys(proof.sites, 2))["feasible"]


@pytest.mark.parametrize("goal", ["served", "served with detours"])
@pytest.mark.parametrize("seed", range(8))
def test_cuts_on_long_trips_hold_for_every_plan_and_are_exact_at_their_own(seed, goal, monkeypatch):
    monkeypatch.setattr(long_trip_cuts, "_MOST_UNGROUPED", 2000 * (seed < 6))
    problem, rng = posed(goal, seed, n_stations=(0, 9)), np.random.default_rng(seed)
    X, cuts = every_plan(problem), problem.scorer.chain.owners["served_share"].cuts("served_share")
    lost = 1 + problem.evaluate(X)[0][:, 0]
    for row in rng.choice(len(X), 40):
        for x in (X[row] * rng.random(problem.n_var), 1.0 * X[row]):
            constants, slopes = cuts(x)
            at_least = (constants - X @ slopes.T).clip(0).sum(axis=1)
            assert (at_least <= lost + 1e-12).all()
        assert (constants - slopes @ x).sum() == pytest.approx(lost[row], abs=1e-12)


def test_a_plan_that_is_over_budget_by_a_hair_is_ruled_out():
    roads = line("ABCD", [50, 50, 50], {("A", "D"): 9, ("A", "C"): 1})
    measures = [LongTrips(range_km=60), Cost(station=1e6)]
    options = {"n_stations": (1, 3), "maximise": "served_share"}
    problem = ComposedProblem(roads, measures, at_most={"investment": 2e6 - 0.01}, **options)
    proof = prove(problem, time_limit_s=20)
    assert (proof.sites, proof.is_optimal, proof.bound) == (["B"], True, pytest.approx(0.1))
    with pytest.raises(InputError, match="no 2 stations fit the budget"):
        prove(problem.replace(n_stations=2))


def test_with_queues_it_bounds_the_search():
    problem = posed("served with detours", 1, n_stations=(1, 5), at_most={"investment": 1.5e6})
    problem = problem.extend([Queues(charge_time_min=3)])
    proof = prove(problem, solve(problem))
    assert 0 < proof.heuristic <= proof.value == pytest.approx(proof.bound)


def test_where_no_trip_needs_a_charge_every_plan_is_best():
    roads, measure = line("AB", [50], {("A", "B"): 1}), LongTrips(range_km=60)
    proof = prove(ComposedProblem(roads, [measure], n_stations=1, maximise="served_share"))
    assert (proof.value, proof.bound, proof.is_optimal) == (1, 1, True)
