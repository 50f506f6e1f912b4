"""Plans that are correct, and that no planner would sign."""

import pandas as pd
import pytest

from evcs_pymoo import RoadNetwork, cases, solve
from evcs_pymoo import measures as m
from evcs_pymoo.problems import ComposedProblem, StochasticProblem, TravelDistanceProblem
from tests.support import case, exact, line


def said(solution, *words):
    return [w for w in solution.warnings if all(word in w for word in words)]


def corridor(**changes):
    roads = line("abc", [40, 40], {("a", "c"): 178})
    settings = {"n_stations": 1, "ev_share": 0.1, "driving_range": 50, "max_chargers": 12}
    return StochasticProblem(roads, **settings | {"samples": 4} | changes)


def test_a_queue_near_saturation_is_named_with_its_cure():
    solution = solve(corridor())
    assert solution.plans == [{"b": 3}]
    assert said(solution, "near saturation at b", "98.9%", "max_queue_min")
    assert "near saturation" in solution.summary()
    assert not said(solve(corridor(max_queue_min=10)), "saturation")


def test_one_hour_against_a_whole_price_is_named_with_its_cure():
    assert said(solve(corridor()), "one hour of travel", "service_hours")
    assert said(exact("tran2020", n_stations=1), "one hour of travel")
    cured = solve(corridor(service_hours=5000))
    assert cured.plans[0]["b"] > 3 and not cured.warnings


@pytest.mark.long
def test_sampling_noise_that_outweighs_a_station_is_named_with_its_size():
    problem = cases.tran2021(ev_share=0.1, service_hours=3000, samples=20, sample_seed=4)
    solution = solve(problem)

    def detours_min(seed):
        drawn = problem.replace(sample_seed=seed)
        limited, free = (
            each.describe(solution.plans[0])["travel_time_min"]
            for each in (drawn, drawn.replace(driving_range=1e6))
        )
        return limited - free

    millions = abs(detours_min(5) - detours_min(4)) / 60 * 20 * 3000 / 1e6
    assert said(solution, f"by {millions:.3g} million", "Raise samples above 20")
    assert not said(solve(problem.replace(service_hours=2)), "sample_seed")


@pytest.mark.parametrize("name", ["tran2020", "tran2021"])
def test_service_hours_multiply_what_recurs_and_not_the_investment(name):
    plan = {"tran2020": [8, 14], "tran2021": {6: 60}}[name]
    hour, life = case(name).describe(plan), case(name).replace(service_hours=700).describe(plan)
    assert life["investment"] == hour["investment"]
    assert life["system_cost"] - life["investment"] == pytest.approx(
        700 * (hour["system_cost"] - hour["investment"])
    )


def test_stations_that_serve_almost_no_trips_are_named():
    assert said(solve(case("li2023"), weights=[1, 7, 1, 1]), "almost no trips", "flow_share")
    assert not said(solve(case("li2023"), weights=[7, 1, 1, 1]), "almost no trips")
    roads = line("abcd", [40, 40, 40], {("a", "c"): 10})
    for measure in m.FlowCapture(range_km=100), m.Equilibrium(ev_share=1, range_km=50):
        problem = ComposedProblem(
            roads, [measure], n_stations=2, candidates=["b", "d"], minimise="n_stations"
        )
        assert said(
            solve(problem), "1 of the 2 new stations serves almost no trips (d)", "n_stations"
        )


def test_a_front_on_which_size_buys_nothing_is_named():
    assert said(exact("wang2013", n_stations=2), "Size buys nothing", "ratings_mw")
    assert said(solve(corridor(separate_objectives=True)), "size buys nothing", "max_chargers")
    assert not solve(corridor(separate_objectives=True, max_chargers=6, max_queue_min=9)).warnings
    problem = cases.wang2013(n_stations=1, min_total_mw=0).extend(maximise="total_mw")
    assert not said(solve(problem), "buys nothing") and not exact("guo2023").warnings


def test_much_flow_left_out_is_a_warning():
    links = pd.DataFrame(
        {"source": list("abx"), "target": list("bcy"), "length_km": 10, "two_way": True}
    )
    roads = RoadNetwork(links, demand={("a", "c"): 10, ("x", "y"): 80})
    assert said(solve(TravelDistanceProblem(roads, n_stations=1)), "80% of the flow", "candidates")
