"""Measures combine, and the result is a problem like any other."""

import itertools
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from evcs_pymoo import InputError, cases, compare, load_result, solve, sweep, weighted
from evcs_pymoo import measures as m
from evcs_pymoo.problems import ComposedProblem, TravelDistanceProblem
from evcs_pymoo.report import Result
from tests.support import case, exact, line, plan_set, random_plans

PARKS = {4, 14, 21}


def in_parks(plan):
    return len(plan.keys() & PARKS)


def small(**changes):
    measures = [m.FlowCapture(range_km=120), m.Cost(station=10, charger=2), in_parks]
    goals = {"minimise": "investment", "maximise": "captured_share", "at_most": {"in_parks": 0}}
    return ComposedProblem(
        case("guo2023").roads, measures, **{"n_stations": (1, 2)} | goals | changes
    )


def test_five_measures_together_match_brute_force():
    roads, feeder = case("guo2023").roads, case("wang2013").feeder
    prices = roads.nodes["cost_million_cny"].to_dict()
    problem = ComposedProblem(
        roads,
        [
            lambda plan: {"in_parks": in_parks(plan), "chargers": sum(plan.values())},
            m.GridImpact(feeder),
            m.Cost(station=prices, charger=0.5),
            m.FlowCapture(range_km=150, initial_soc=0.8),
            m.TravelDistance(),
        ],
        n_stations=2,
        chargers=[5, 2],
        charger_kw=70,
        minimise=["mean_distance_km", "investment", "loss_mw"],
        maximise=["captured_share"],
        at_most={"in_parks": 1, "investment": 24},
        at_least={"chargers": 7},
    )
    distance = cases.guo2023(n_stations=2, max_distance_km=None)
    grid = cases.wang2013(
        roads=roads,
        n_stations=2,
        ratings_mw=[0.14, 0.35],
        range_km=150,
        initial_soc=0.8,
        min_total_mw=0,
    )
    plans = [
        dict(zip(sites, counts, strict=True))
        for sites in itertools.combinations(range(1, 26), 2)
        for counts in [(2, 5), (5, 2), (5, 5)]
    ]
    km = distance.evaluate(np.array([distance.encode(list(plan)) for plan in plans]))[0][:, 0]
    F, G = grid.evaluate(
        np.array([grid.encode({s: c * 0.07 for s, c in p.items()}) for p in plans])
    )
    allowed = {}
    for row, plan in enumerate(plans):
        cost = round(sum(prices[site] + 0.5 * count for site, count in plan.items()), 9)
        if G[row].max() <= 0 and cost <= 24 and in_parks(plan) <= 1:
            allowed[row] = km[row], cost, F[row, 1], F[row, 0]
    scores = np.array(list(allowed.values()))
    front = [
        plans[row]
        for row, own in allowed.items()
        if not ((scores <= own).all(axis=1) & (scores < own).any(axis=1)).any()
    ]
    solution = solve(problem)
    assert solution.exact and len(front) > 20
    assert plan_set(solution.plans) == plan_set(front)


def guo():
    measures = [m.TravelDistance(max_distance_km=80), m.Cost(station="cost_million_cny")]
    minimise = ["mean_distance_km", "investment"]
    return ComposedProblem(case("guo2023").roads, measures, n_stations=4, minimise=minimise)


def wang():
    return ComposedProblem(
        case("wang2013").roads,
        [m.FlowCapture(range_km=120), m.GridImpact(case("wang2013").feeder)],
        n_stations=2,
        chargers=[1, 2, 3, 4],
        charger_kw=100,
        minimise=["loss_mw", "voltage_deviation_pu"],
        maximise=["captured_share"],
        at_least={"total_mw": 0.8},
    )


def li():
    return ComposedProblem(
        case("li2023").roads,
        [m.Stakeholders(regions=26)],
        n_stations=2,
        minimise=["charging_time_min", "travel_distance", "grid_burden"],
        maximise=["flow_share"],
    )


def tran_2020():
    measures = [m.Equilibrium(ev_share=0.5, range_km=50), m.Cost(station=500_000)]
    return ComposedProblem(case("tran2020").roads, measures, n_stations=2, minimise="system_cost")


def tran_2021():
    law = {"name": "gamma", "a": 50, "scale": 1.5}
    traffic = m.StochasticEquilibrium(ev_share=0.05, driving_range=law, emission_price=0.42)
    return ComposedProblem(
        case("tran2021").roads,
        [m.Cost(station=250_000, charger=10_000), m.Queues(charge_time_min=10), traffic],
        n_stations=2,
        chargers=range(1, 151),
        minimise="system_cost",
    )


@pytest.mark.parametrize(
    ("name", "by_hand"),
    [
        ("guo2023", guo),
        ("wang2013", wang),
        ("li2023", li),
        ("tran2020", tran_2020),
        ("tran2021", tran_2021),
    ],
)
def test_a_paper_rebuilt_by_hand_gives_its_presets_front(name, by_hand):
    ours = solve(problem := by_hand())
    preset = exact(name, n_stations=problem.n_stations)
    assert ours.exact and {tuple(x) for x in ours.X} == {tuple(x) for x in preset.X}
    for figure in preset.objectives:
        assert sorted(ours.table[figure]) == pytest.approx(sorted(preset.table[figure]), rel=1e-9)


def test_F_is_the_minimised_and_then_minus_the_maximised():
    problem = small(chargers=[3, 6], at_least={"captured_share": 0.5})
    found, (F, G) = problem.describe({4: 6, 8: 3}), problem.evaluate(problem.encode({4: 6, 8: 3}))
    assert F.tolist() == [2 * 10 + 9 * 2, -found["captured_share"]]
    assert G.tolist() == [1, (0.5 - found["captured_share"]) / 0.5, 0]
    assert (
        problem.violations({4: 6, 8: 3})[0] == "most in_parks: in_parks is 1 but must be at most 0"
    )


def test_a_preset_is_extended_and_keeps_its_own_columns_and_methods():
    preset, X = case("guo2023"), random_plans(case("guo2023"), 30)
    problem = preset.extend([in_parks], minimise="in_parks", at_most={"investment": 40})
    problem = problem.extend(m.FlowCapture(range_km=90), maximise=["captured_share"])
    (F, G), (own_F, own_G) = problem.evaluate(X), preset.evaluate(X)
    assert problem.objectives == (*preset.objectives, "in_parks", "captured_share")
    assert (F[:, :2] == own_F).all() and (G[:, [0, 1, 3]] == own_G).all()
    assert F[:, 2].tolist() == [in_parks(preset.decode(x)) for x in X]
    assert G[:, 2] == pytest.approx(own_F[:, 1] / 40 - 1)
    assert problem.distribution([3, 11, 21, 23]).cdf(80) == pytest.approx(0.9604, abs=1e-4)
    assert preset.n_obj == 2 and solve(problem.replace(n_stations=3, confidence=0.5)).choose()


def test_li_with_a_further_limit_is_no_longer_solved_by_sorting():
    preset = cases.li2023(n_stations=2, candidates=range(1, 15))
    best = solve(preset, weights=[1, 0, 0, 0])
    barred = next(iter(best.plans[0]))
    problem = preset.extend(lambda plan: {"uses": barred in plan}, at_most={"uses": 0})
    limited = solve(problem, weights=[1, 0, 0, 0])
    assert (best.algorithm, limited.algorithm) == ("sorting", "exhaustive")
    assert barred not in limited.plans[0]


def test_replace_reaches_every_measure_with_the_keyword():
    roads = line("abc", [40, 40], {("a", "c"): 100})
    measures = [m.FlowCapture(range_km=200), m.Equilibrium(ev_share=0.3, range_km=200)]
    problem = ComposedProblem(roads, measures, n_stations=1, maximise="captured_share")
    shorter = problem.replace(range_km=70, demand_scale=2).describe(["c"])
    assert (problem.describe(["c"])["captured_share"], problem.describe(["c"])["unserved"]) == (
        1,
        0,
    )
    assert (shorter["captured_share"], shorter["unserved"]) == (0, 60)
    assert problem.replace(demand_scale=2).replace(demand_scale=3).roads.demand["trips"][0] == 300
    assert problem.replace(demand={("a", "b"): 7}).roads.demand["trips"].tolist() == [7]
    assert measures[0].keywords == {"range_km": 200}
    with pytest.raises(InputError, match="unknown parameter 'range'; did you mean 'range_km'"):
        problem.replace(range=3)


def test_replace_reaches_a_presets_measures_and_what_extended_it():
    problem = cases.guo2023().extend([m.FlowCapture(range_km=10)], at_most={"investment": 1})
    plan = [3, 11, 21, 23]
    changed = problem.replace(range_km=120, charger=2, at_most={"investment": 34}).describe(plan)
    assert changed["captured_share"] > problem.describe(plan)["captured_share"] == 0
    assert changed["investment"] == 25.6 + 4 * 2 and changed["feasible"]
    assert small().replace(at_most={}).describe([4])["feasible"]


def test_the_station_table_holds_existing_stations_too():
    roads = line("abcd", [40, 40, 40], {("a", "c"): 60, ("a", "d"): 60})
    measures = [m.Cost(station=100, charger=7), m.Queues(charge_time_min=20)]
    problem = ComposedProblem(
        roads,
        [*measures, m.Equilibrium(ev_share=0.1, range_km=50)],
        n_stations=1,
        chargers=[2, 4, 8],
        charger_kw=50,
        existing={"b": 3},
        minimise="investment",
    )
    table = problem.station_table(["c"])
    assert table.index.tolist() == ["c", "b"] and table["is_new"].tolist() == [True, False]
    assert table["arrivals_per_hour"].tolist() == pytest.approx([6, 12])
    assert table["chargers"].tolist() == [4, 8] and table["power_mw"].tolist() == [0.2, 0.4]
    assert table["cost"].tolist() == [100 + 4 * 7, 5 * 7]


@pytest.mark.parametrize("name", cases.__all__)
def test_every_preset_has_a_station_table(name):
    plan = case(name).decode(random_plans(case(name), 1)[0])
    assert case(name).station_table(plan).index.tolist() == list(plan)


def fails_at_7(plan):
    return 1 / (7 not in plan)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (fails_at_7, r"fails_at_7 failed on the plan \{7: 1\}: ZeroDivisionError"),
        (
            lambda plan: {"x": np.nan if 7 in plan else 1},
            r"lambda on line \d+: x is nan .* \{7: 1\}",
        ),
        (lambda plan: {"x" if 7 in plan else "y": 1}, r"returned \['x'\] for the plan \{7: 1\}"),
        (lambda plan: 3, "must return {figure's name: number}"),
        (lambda plan: {"feasible": 1}, "'feasible' is taken"),
        (
            lambda plan: {"investment": 1},
            "Cost and the lambda .* both give the figure 'investment'",
        ),
        (m.Cost, "Cost is a class; call it"),
        (m.Queues(charge_time_min=9), "needs the arrivals_per_hour of a traffic measure"),
    ],
)
def test_a_faulty_measure_is_named(measure, message):
    with pytest.raises(InputError, match=message):
        cases.guo2023().extend([measure]).describe([7])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"minimise": "investmnt"}, "did you mean 'investment'"),
        ({"minimise": (), "maximise": ()}, "name a figure to minimise or to maximise"),
        ({"maximise": "investment"}, "named twice"),
        ({"at_most": ["investment"]}, "must map each figure's name"),
        ({"at_least": {"in_parks": 1}}, "cannot be at least 1 and at most 0"),
        ({"chargers": [2, 2]}, "different counts"),
        ({"chargers": [1.5]}, "whole number"),
    ],
)
def test_bad_goals_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


class WithMore(TravelDistanceProblem):
    def __init__(self, *args, **keywords):
        super().__init__(*args, **keywords)
        self.n_obj, self.n_ieq_constr = self.n_obj + 1, self.n_ieq_constr + 1

    def _evaluate(self, X, out, *args, **keywords):
        super()._evaluate(X, out, *args, **keywords)
        out["F"] = np.column_stack([out["F"], X @ np.arange(self.n_var)])
        out["G"] = np.column_stack([out["G"], X[:, 0]])


def test_a_subclass_adds_an_objective_and_a_constraint_in_pymoos_way():
    problem = WithMore(case("guo2023").roads, n_stations=2).replace(n_stations=1)
    assert not problem.describe([1])["feasible"] and problem.describe([5])["objective_3"] == 4
    assert problem.violations([1]) == [
        "WithMore's own constraint: constraint_4 is 1 but must be at most 0"
    ]
    solution = solve(problem)
    assert {1: 1} not in solution.plans and {2: 1} in solution.plans and solution.F.shape[1] == 3


def test_our_operators_keep_the_count_in_a_problem_that_wraps_two_of_ours():
    near, far = small(n_stations=3), cases.guo2023(n_stations=3)

    class Both(Problem):
        def _evaluate(self, X, out, *args, **keywords):
            assert ((X > 0).sum(axis=1) == 3).all()
            out["F"] = np.column_stack([near.evaluate(X)[0][:, 1], far.evaluate(X)[0][:, 0]])

    both = Both(n_var=25, n_obj=2, xl=0, xu=1, vtype=int)
    assert len(minimize(both, NSGA2(20, **near.operators()), ("n_gen", 5), seed=1).F)


@pytest.mark.parametrize("algorithm", ["nsga2", "ce", "deap-nsga2", "local-search"])
@pytest.mark.long
def test_other_algorithms_find_the_exact_front(algorithm):
    found = solve(small(), algorithm, max_evaluations=1200)
    assert plan_set(found.plans) == plan_set(solve(small()).plans)


def test_a_composed_problem_is_compared_swept_checkpointed_and_saved(tmp_path):
    problem, front = small(), solve(small())
    assert compare(problem, ["ce", "random"], seeds=2, max_evaluations=100).exact
    shares = sweep(problem, "range_km", [60, 200], rule={"rule": "weights", "weights": [0, 1]})
    assert shares.table["captured_share"].is_monotonic_increasing
    for _ in range(2):
        assert solve(problem, checkpoint=tmp_path / "journal").plans == front.plans
    with pytest.raises(InputError, match="another problem"):
        solve(problem.replace(range_km=50), checkpoint=tmp_path / "journal")
    assert pickle.loads(pickle.dumps(problem)).describe([8]) == problem.describe([8])
    Result.of(problem, front, "max-gradient").save(tmp_path / "out")
    assert load_result(tmp_path / "out").solution.plans == front.plans


def test_the_bounds_of_a_weighted_sum_serve_pymoo_too():
    problem, F = weighted(case("guo2023"), [1, 1]), exact("guo2023").F
    assert np.array(problem.bounds()).tolist() == [[0] * 25, [1] * 25]
    best, worst = pickle.loads(pickle.dumps(problem)).bounds
    assert (best == F.min(axis=0)).all() and (worst == F.max(axis=0)).all()
