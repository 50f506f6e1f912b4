"""The built-in cases against the papers' tables and the fronts from full enumeration."""

import numpy as np
import pytest

from evcs_pymoo import cases, weighted
from evcs_pymoo.pareto import payoff_bounds
from evcs_pymoo.problems import TravelDistanceProblem, WeightedSum
from evcs_pymoo.reproduce import guo2023, tran2021, wang2013
from tests.support import case, exact, line, reference_front


@pytest.mark.parametrize("confidence", [0.95, 0.9])
def test_guos_exact_fronts(confidence):
    expected = reference_front("guo2023_exact_fronts.csv").query("confidence == @confidence")
    solution = exact("guo2023", confidence=confidence)
    assert solution.exact and solution.n_evaluations == 12_650
    assert [list(plan) for plan in solution.plans] == expected["sites"].tolist()
    columns = ["mean_distance_km", "investment", "within_limit"]
    np.testing.assert_allclose(solution.table[columns], expected[columns], atol=1e-6)
    assert list(solution.plans[solution.choose().index]) == [3, 11, 21, 23]


def test_guos_gradient():
    assert np.nanmax(exact("guo2023").choose().scores) == pytest.approx(11.17, abs=0.005)


def rows_that_differ(table, confidence):
    differences = {}
    ours = exact("guo2023", confidence=confidence).table.itertuples()
    for number, ((sites, *printed), row) in enumerate(zip(table, ours, strict=True), 1):
        found = row.mean_distance_km, row.investment, 100 * row.within_limit
        if list(row.plan) != sites or not np.allclose(found, printed, atol=0.02, rtol=0):
            differences[number] = list(row.plan), row.investment
    return differences


def test_guos_table_3_but_for_its_two_misprints():
    assert rows_that_differ(guo2023.TABLE_3, 0.95) == {
        4: ([4, 11, 14, 17], 46.6),
        5: ([4, 12, 14, 23], 47.6),
    }


def test_guos_table_4_but_for_its_first_row():
    assert rows_that_differ(guo2023.TABLE_4, 0.9) == {1: ([3, 6, 11, 21], 24.2)}


@pytest.mark.parametrize(("sites", "km", "cost"), guo2023.TABLE_5)
@pytest.mark.long
def test_guos_table_5_is_the_choice_up_to_eight_stations(sites, km, cost):
    found = cases.guo2023(n_stations=len(sites)).describe(sites)
    assert (found["mean_distance_km"], found["investment"]) == pytest.approx((km, cost), abs=0.02)
    solution = exact("guo2023", n_stations=len(sites))
    assert (list(solution.plans[solution.choose().index]) == sites) == (len(sites) <= 8)


@pytest.mark.long
def test_wangs_exact_front():
    expected, solution = reference_front("wang2013_exact_front.csv"), exact("wang2013")
    assert [list(plan) for plan in solution.plans] == expected["sites"].tolist()
    assert [" ".join(map(str, p.values())) for p in solution.plans] == expected[
        "ratings_mw"
    ].tolist()
    columns = ["captured_share", "loss_mw", "voltage_deviation_pu", "min_voltage_pu"]
    np.testing.assert_allclose(solution.table[columns], expected[columns], atol=1e-6)
    np.testing.assert_allclose(np.abs(solution.F), expected[columns[:3]], atol=1e-7)


@pytest.mark.long
def test_how_many_of_wangs_plans_are_feasible():
    problem, counts = case("wang2013"), np.zeros(2, int)
    for X in problem.scorer.space.batches(50_000):
        met = problem.evaluate(X)[1] <= 0
        counts += met[:, problem.constraints.index("total rating")].sum(), met.all(axis=1).sum()
    assert counts.tolist() == [2_795_650, 500_277]


@pytest.mark.long
def test_wangs_equal_weights():
    front, plan = exact("wang2013"), {1: 0.4, 18: 0.2, 21: 0.1, 22: 0.1}
    choice = front.choose("weights", weights=[1, 1, 1])
    assert front.plans[choice.index] == plan
    for problem in (
        WeightedSum(case("wang2013"), [1, 1, 1], bounds=payoff_bounds(front.F)),
        weighted(case("wang2013"), [1, 1, 1], max_evaluations=5000),
    ):
        assert problem.describe(plan)["weighted_sum"] == pytest.approx(0.235742, abs=5e-7)


def test_what_the_plans_of_wangs_table_iv_capture():
    problems = [case("wang2013")] * 3 + [cases.wang2013(range_km=np.inf)]
    shares = [
        p.describe(row[0])["captured_share"]
        for p, row in zip(problems, wang2013.TABLE_IV, strict=True)
    ]
    assert shares == pytest.approx([0.1801, 0.4012, 0.3389, 0.6941], abs=5e-5)


@pytest.mark.parametrize("share", tran2021.TABLE_2)
def test_the_cost_sums_reproduce_table_2_of_tran_2021(share):
    cost = tran2021.system_cost_from_columns(share, charger_cost=10_000)
    assert cost == pytest.approx(tran2021.TABLE_2[share][3], abs=0.02)


def test_the_density_takes_its_value_from_the_right_where_stretches_meet():
    """On a–b–c with a station at a, the distance is uniform over 20 km: b must not count twice."""
    roads = line("abc", [10, 10], {("a", "c"): 1, ("c", "a"): 1})
    law = TravelDistanceProblem(roads, n_stations=1).distribution(["a"])
    assert law.pdf(np.array([0, 5, 10, 15, 20])) == pytest.approx([0.05] * 4 + [0])
