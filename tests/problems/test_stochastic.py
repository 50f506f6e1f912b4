import itertools

import numpy as np
import pytest

from evcs_pymoo import cases, roll_out, solve, sweep
from evcs_pymoo.problems import StochasticProblem
from evcs_pymoo.reproduce.tran2021 import TABLE_2
from tests.support import case, line


def corridor(**changes):
    """12 EVs an hour must charge at b, and 6 of them again at c."""
    roads = line("abcd", [40, 40, 40], {("a", "c"): 60, ("a", "d"): 60})
    settings = {"n_stations": 2, "ev_share": 0.1, "driving_range": 50, "max_chargers": 9}
    return StochasticProblem(roads, **settings | {"charger_cost": 3, "samples": 10} | changes)


def test_every_cost_matches_a_worked_example():
    found = corridor(emission_price=0.5).describe({"b": 3, "c": 2})
    flows = np.array([120.0, 120, 60])
    minutes = 40 * (1 + 0.15 * (flows**4 + 6 * flows**3 + 7 * flows**2 + flows) / 1000**4)
    waiting = 12 * (10 + 10 * (4 / 9) / (3 - 2)) + 6 * (10 + 10 * (1 / 3) / (2 - 1))
    grams = 0.9 * flows @ (0.2038 * minutes * np.exp(0.7962 * 40 / minutes))
    assert found["travel_time_min"] == pytest.approx(flows @ minutes)
    assert found["waiting_time_min"] == pytest.approx(waiting)
    assert found["emission_cost"] == pytest.approx(0.5 * grams)
    assert found["system_cost"] == pytest.approx(
        500_015 + (flows @ minutes + waiting) / 3 + 0.5 * grams
    )


@pytest.mark.parametrize(
    "changes", [{}, {"budget": 500_016}, {"max_queue_min": 0.3}, {"charger_cost": 0.1}]
)
@pytest.mark.long
def test_searching_sites_only_agrees_with_trying_every_count(changes):
    problem = corridor(**changes)
    plans = [{"b": b, "c": c} for b, c in itertools.product(range(1, 10), repeat=2)]
    feasible = [plan for plan in plans if problem.describe(plan)["feasible"]]
    best = min(feasible, key=lambda plan: problem.describe(plan)["system_cost"])
    solution = solve(problem)
    assert solution.plans == [best] and solution.exact and solution.n_evaluations == 6
    assert solve(problem, "ce").plans == [best]


def test_constraints_say_what_fails():
    assert "stable queues" in corridor().violations({"b": 1, "c": 2})[0]
    assert "every EV has a route: unserved is 6" in corridor().violations({"a": 1, "b": 3})[0]
    assert (
        "longest_queue_min is 4.44444" in corridor(max_queue_min=1).violations({"b": 3, "c": 2})[0]
    )


def test_the_emission_curve_can_be_replaced_and_objectives_kept_apart():
    problem = corridor(emission_curve=lambda minutes, km: 2 * km, separate_objectives=True)
    solution = solve(problem)
    assert solution.objectives == ("travel_cost", "investment", "emission_g")
    assert solution.F[:, 2] == pytest.approx(0.9 * 300 * 80)
    assert len(solution.plans) > 5


def test_an_existing_station_pays_only_for_added_chargers():
    found = corridor(n_stations=1, existing={"b": 1}, charger_cost=1000).describe({"c": 2})
    assert found["feasible"] and found["investment"] == 250_000 + (2 + 2) * 1000


def test_the_case_has_the_expected_traffic():
    found = cases.tran2021(ev_share=0).describe([6])
    assert found["travel_time_min"] == pytest.approx(604_000, rel=2e-3)
    assert case("tran2021").describe([6])["feasible"]


@pytest.mark.long
def test_the_roll_out_never_removes_a_charger_and_is_no_dearer_than_the_papers_plans():
    steps = roll_out(cases.tran2021(samples=400), "ev_share", TABLE_2).steps
    for before, after in itertools.pairwise(steps):
        assert all(after.stations[site] >= count for site, count in before.stations.items())
    for step in steps:
        problem, papers = cases.tran2021(ev_share=step.value), TABLE_2[step.value][4]
        ours = problem.describe(step.stations)
        assert ours["feasible"]
        assert ours["system_cost"] < min(
            problem.describe(p)["system_cost"] for p in (papers, list(papers))
        )


def test_a_longer_range_never_costs_more():
    ranges = [{"name": "gamma", "a": 50, "scale": scale} for scale in (1, 1.5, 4)]
    table = sweep(cases.tran2021(n_stations=(0, 3), samples=200), "driving_range", ranges).table
    assert table["system_cost"].is_monotonic_decreasing
    assert table["n_stations"].tolist()[1:] == [1, 0]


def test_enlarging_an_existing_station_is_a_choice_on_the_front():
    roads = line("abc", [40, 40], {("a", "c"): 170})
    terms = {
        "ev_share": 0.1,
        "driving_range": 50,
        "max_chargers": 6,
        "station_cost": 0,
        "samples": 4,
    }
    afresh = solve(StochasticProblem(roads, n_stations=1, separate_objectives=True, **terms))
    problem = StochasticProblem(
        roads, n_stations=(0, 1), existing={"b": 0}, separate_objectives=True, **terms
    )
    grown = solve(problem)
    assert grown.exact and grown.F.tolist() == afresh.F.tolist() and len(grown.plans) == 4
    assert [problem.station_table(plan)["chargers"]["b"] for plan in grown.plans] == [3, 4, 5, 6]


@pytest.mark.parametrize(("risk", "needs_b"), [(0.2, True), (0.7, False)])
def test_risk_sets_the_usable_range(risk, needs_b):
    law = {"name": "uniform", "loc": 50, "scale": 50}  # 60 km at 0.2, and 85 km at 0.7
    found = corridor(n_stations=1, driving_range=law, risk=risk).describe({"c": 9})
    assert found["unserved"] == pytest.approx(12 * needs_b)


def test_the_charge_time_and_prices_by_site_match_a_worked_example():
    prices = {
        "station_cost": {"a": 1, "b": 20, "c": 300, "d": 1},
        "charger_cost": dict(zip("abcd", [1, 5, 7, 1], strict=True)),
    }
    found = corridor(charge_time_min=5, value_of_time=90, **prices).describe({"b": 2, "c": 1})
    waiting = 12 * (5 + 5 * (1 / 3) / (2 - 1)) + 6 * (5 + 5 * 0.5 / (1 - 0.5))
    assert found["waiting_time_min"] == pytest.approx(waiting)
    assert found["investment"] == 320 + 2 * 5 + 7
    assert found["travel_cost"] == pytest.approx(1.5 * (found["travel_time_min"] + waiting))


def test_each_class_has_its_own_range_law():
    laws = {"car": {"name": "uniform", "loc": 100, "scale": 10}, "van": 50}
    problem = corridor(ev_share={"car": 0.2, "van": 0.1}, driving_range=laws)
    assert problem.assignment({"b": 9, "c": 9}).arrivals == pytest.approx({"b": 12, "c": 6 + 12})
