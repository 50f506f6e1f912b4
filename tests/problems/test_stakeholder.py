import itertools

import numpy as np
import pytest

from evcs_pymoo import InputError, cases, solve, sweep_weights
from evcs_pymoo.problems import StakeholderProblem
from tests.support import case, line, random_roads


def triangle(**changes):
    """a (0, 0), b (3, 0) and c (3, 4), with roads a–b–c. Flows: a 400, b 300, c 100."""
    roads = line("abc", [3, 4], {("a", "b"): 300, ("c", "a"): 100}, crs="km")
    roads = roads.replace(nodes=roads.nodes.assign(x=[0, 3, 3], y=[0, 0, 4], area=list("wwe")))
    settings = {"n_stations": (1, 2), "regions": "area", "chargers": 1, "horizon_days": 2}
    return StakeholderProblem(roads, **settings | changes)


def test_each_objective_matches_a_worked_example():
    found = triangle().describe(["a"])
    arrivals_per_day = 0.65 * 0.2 * 400 * (400 / 800) * (400 / 400) / 2  # 13
    queue_min = 24 * 60 * arrivals_per_day / (40 * (40 - arrivals_per_day))  # M/M/1
    travel_min = 60 * (3 * (1 + 0.75) + 5 * (1 + 0.25)) / (30 * 2)
    charge_kwh = (0.95 - 0.5) * 60 / 0.95  # and as many minutes, at 60 kW
    assert found["flow_share"] == 0.5
    assert found["charging_time_min"] == pytest.approx(travel_min + queue_min + charge_kwh)
    assert found["travel_distance"] == pytest.approx(5 * 100 / 300)
    assert found["grid_burden"] == pytest.approx(0.5 * charge_kwh * (1 + 0.75))
    assert triangle(distance="road").describe(["a"])["travel_distance"] == pytest.approx(7 / 3)


def test_objectives_add_up_over_sites_existing_ones_included():
    a, c = (triangle().describe([site]) for site in "ac")
    for both in (triangle().describe(["a", "c"]), triangle(existing=["c"]).describe(["a"])):
        for key in triangle().objectives:
            assert both[key] == pytest.approx(a[key] + c[key])


@pytest.mark.parametrize("n_stations", [3, (2, 5), (0, 4)])
def test_sorting_agrees_with_enumeration(n_stations):
    rates = {node: 500 if node == 2 else 40 * node for node in range(11)}  # site 2 is unstable
    regions = {node: node % 3 for node in range(11)}
    problem = StakeholderProblem(
        random_roads(2, 11),
        n_stations=n_stations,
        regions=regions,
        arrival_rates_per_day=rates,
        existing=[0],
    )
    F, G = problem.evaluate(np.vstack(list(problem.scorer.space.batches(999))))
    F = F[(G <= 0).all(axis=1)]
    assert F.min(axis=0).tolist() == [0] * 4 and F.max(axis=0).tolist() == [1] * 4
    for weights in np.random.default_rng(0).dirichlet(np.ones(4) / 2, 25):
        solution = solve(problem, weights=weights)
        assert solution.exact and solution.n_evaluations == 1
        assert solution.F[0] @ weights == pytest.approx((F @ weights).min(), abs=1e-9)


def test_raising_a_weight_never_worsens_its_objective():
    for start, objective in itertools.product(np.random.default_rng(1).random((3, 4)), range(4)):
        weights = [start + extra * np.eye(4)[objective] for extra in (0, 0.2, 0.5, 1, 3, 10)]
        values = [solve(case("li2023"), weights=w).F[0, objective] for w in weights]
        assert values == sorted(values, reverse=True)


def test_an_empty_plan_scores_the_flow_weight():
    problem = cases.li2023(n_stations=(0, 40))
    assert problem.evaluate(problem.encode([]))[0].tolist() == [1, 0, 0, 0]


@pytest.mark.long
def test_default_cross_entropy_is_within_a_thousandth_in_the_seven_scenarios():
    best, found = (sweep_weights(case("li2023"), algorithm=a).table for a in ("auto", "ce"))
    assert len(best) == 7 and best["exact"].all()
    assert found["weighted_sum"].tolist() == pytest.approx(best["weighted_sum"].tolist(), rel=1e-3)


def test_regions_from_a_mapping_a_column_or_clustering_agree():
    found = [triangle(regions=r).describe(["a"]) for r in ("area", {"a": 1, "b": 1, "c": 2}, 2)]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: solve(triangle(), weights=[1, -1, 1, 1]), "negative; that of charging_time_min"),
        (lambda: solve(triangle(), weights=[1, 1]), "got 2 for 4 objectives"),
        (lambda: solve(triangle(), weights=[0] * 4), "all are zero"),
        (lambda: sweep_weights(triangle(), {"mine": [1]}), "scenario 'mine'"),
        (lambda: triangle(regions={"a": 1, "b": 1}), "regions: none given for node 'c'"),
        (lambda: triangle(regions=4), "only 3 node positions"),
        (lambda: triangle(arrival_rates_per_day=40), "unstable at every site"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    "figure", ["flow_share", "charging_time_min", "travel_distance", "grid_burden"]
)
@pytest.mark.parametrize("n_stations", [1, (1, 3)])
def test_with_weights_of_zero_sorting_gives_a_plan_of_the_front(figure, n_stations):
    roads = line("abcd", [30, 1, 5], {("b", "c"): 100})
    problem = StakeholderProblem(roads, n_stations=n_stations, regions=1)
    solution = solve(problem, weights={figure: 1})
    assert (
        solution.algorithm == "sorting" and solution.plans[0] in solve(problem, "exhaustive").plans
    )
