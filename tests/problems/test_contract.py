"""What every problem promises."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize

from evcs_pymoo import InputError, cases, solve, weighted
from evcs_pymoo.problems import Penalty, RandomKeys, TravelDistanceProblem, WeightedSum
from tests.support import case, exact, line, random_plans

every_case = pytest.mark.parametrize("name", cases.__all__)


@every_case
def test_encoding_and_decoding_are_inverse(name):
    problem = case(name)
    for x in random_plans(problem, 10):
        assert (problem.encode(problem.decode(x)) == x).all()


@every_case
def test_a_plan_has_one_finite_score_in_any_batch_and_order(name):
    X = random_plans(case(name), 70)
    F, G = case(name).replace().evaluate(X)
    other = pickle.loads(pickle.dumps(case(name).replace()))
    assert np.isfinite(F).all() and np.isfinite(G).all()
    for row in range(69, 0, -7):
        f, g = other.evaluate(X[row])
        assert (f == F[row]).all() and (g == G[row]).all()


@every_case
def test_describe_agrees_with_evaluate(name):
    problem = case(name)
    for x in random_plans(problem, 5):
        (F, G), found = problem.evaluate(x), problem.describe(problem.decode(x))
        assert found["feasible"] == (G <= 0).all() == (not problem.violations(problem.decode(x)))
        if name != "li2023":  # whose F is normalised
            assert np.abs(F) == pytest.approx([found[key] for key in problem.objectives], rel=1e-6)


@every_case
def test_an_existing_station_is_no_variable_and_is_not_counted(name):
    site = case(name).sites[4]
    problem = case(name).replace(existing=[site], n_stations=1)
    assert site not in problem.sites
    assert problem.describe(problem.decode(random_plans(problem, 1)[0]))["n_stations"] == 1
    with pytest.raises(InputError, match="has a station already"):
        problem.encode([site])


@every_case
def test_an_unknown_keyword_is_an_error(name):
    with pytest.raises(TypeError, match="n_station"):
        getattr(cases, name)(n_station=3)


def test_an_existing_station_is_open_and_free():
    whole = case("guo2023").describe([3, 11, 21, 23])
    rest = cases.guo2023(existing=[3, 11], n_stations=2).describe([21, 23])
    assert (rest["mean_distance_km"], rest["investment"]) == (whole["mean_distance_km"], 12)


def test_a_wrong_count_is_a_violation_that_grows():
    problem = case("guo2023")
    _, G = problem.evaluate(np.array([problem.encode(range(1, n + 1)) for n in (4, 5, 7, 2)]))
    assert G[:, -1].tolist() == [0, 1, 3, 2]


def test_pymoos_default_operators_are_refused_with_advice():
    with pytest.raises(InputError, match=r"operators\(\).*random-key"):
        minimize(case("guo2023"), NSGA2(), ("n_gen", 2))


def test_a_deep_copy_shares_the_data():
    problem = case("wang2013")
    assert copy.deepcopy(problem).scorer is problem.scorer


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_stations": 4}, "4 stations, but only 3 candidate sites"),
        ({"n_stations": (2, 1)}, "minimum 2 is above"),
        ({"n_stations": 1.5}, "whole number"),
        ({"n_stations": 0}, "at least 1"),
        ({"candidates": ["a", "q"]}, "candidates: unknown node 'q'"),
        ({"candidates": ["a", "a"]}, "listed twice"),
        ({"candidates": ["z"]}, "'z' is a zone"),
        ({"candidates": "ab"}, "must be a list"),
        ({"existing": [7]}, "existing: unknown node 7"),
    ],
)
def test_bad_sites_are_named(changes, message):
    roads = line("abcz", [1, 1, 1], {("a", "z"): 1}, zones=["z"])
    with pytest.raises(InputError, match=message):
        TravelDistanceProblem(roads, **{"n_stations": 1, **changes})


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([1, 2], "give each station's size"),
        ({1: 0.25}, "one of 0.1, 0.2"),
        ({99: 0.1}, "unknown node 99"),
    ],
)
def test_bad_plans_are_named(plan, message):
    with pytest.raises(InputError, match=message):
        case("wang2013").describe(plan)


@pytest.mark.parametrize("name", ["guo2023", "wang2013", "tran2021"])
def test_any_random_keys_make_an_allowed_plan_and_every_count_occurs(name):
    keys = RandomKeys(case(name))
    rows = np.random.default_rng(0).uniform(-0.1, 1.1, (300, keys.n_var))
    X = keys.to_plans(np.vstack([rows, 0 * rows[:1], 1 + 0 * rows[:1]]))
    assert set(np.count_nonzero(X, axis=1)) == set(case(name).scorer.space.counts)
    assert X.max() == len(case(name).sizes)
    assert (keys.evaluate(rows[:5])[0] == case(name).evaluate(X[:5])[0]).all()


def test_a_stock_continuous_algorithm_runs_through_the_adapters():
    keys = RandomKeys(weighted(case("guo2023"), [1, 0]))
    result = minimize(keys, PSO(), ("n_gen", 30), seed=1)
    assert case("guo2023").describe(keys.decode(result.X))["feasible"]


def test_the_penalty_puts_feasible_plans_first_and_the_rest_by_violation():
    X = random_plans(case("guo2023"), 400)
    F, G = case("guo2023").evaluate(X)
    violation, penalised = G.clip(0).sum(axis=1), Penalty(case("guo2023")).evaluate(X)
    assert 0 < (violation == 0).sum() < 400
    assert (penalised[violation == 0] == F[violation == 0]).all()
    assert (np.diff(violation[np.argsort(penalised[:, 1])]) >= 0).all()


def test_the_weighted_sum_needs_bounds_and_then_solves_like_any_problem():
    with pytest.raises(InputError, match="needs bounds"):
        WeightedSum(case("guo2023"), [1, 1])
    F = exact("guo2023").F
    sums = ((F - F.min(axis=0)) / np.ptp(F, axis=0)) @ [0.75, 0.25]
    solution = solve(weighted(case("guo2023"), {"mean_distance_km": 3, "investment": 1}))
    assert solution.plans == [exact("guo2023").plans[sums.argmin()]]
    assert solution.F[0, 0] == pytest.approx(sums.min())


def test_a_series_or_a_mask_is_not_taken_for_a_list_of_nodes():
    with pytest.raises(InputError, match=r"\.to_dict\(\)"):
        case("guo2023").describe(pd.Series({10: 1}))
    with pytest.raises(InputError, match="unknown node True"):
        cases.guo2023(candidates=[True], n_stations=1)


def test_replace_does_not_see_the_callers_later_changes():
    costs = dict.fromkeys(range(1, 26), 1)
    problem = cases.guo2023(costs=costs)
    costs[1] = 99
    assert problem.replace(n_stations=1).describe([1])["investment"] == 1


def test_adapters_combine_and_pass_changes_inwards():
    problem = WeightedSum(Penalty(case("guo2023")), [1, 1], bounds=[[0, 0], [1, 1]])
    assert problem.evaluate(problem.encode([3, 11, 21, 23])) == pytest.approx(
        (36.722434 + 25.6) / 2
    )
    changed = problem.replace(weights=[0, 1], n_stations=5)
    assert (changed.n_stations, changed.weights.tolist()) == ((5, 5), [0, 1])
