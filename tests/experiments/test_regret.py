from itertools import permutations

import numpy as np
import pytest

from evcs_pymoo import InfeasibleWarning, InputError, least_regret, solve, sweep
from evcs_pymoo.experiments import regret
from evcs_pymoo.measures import Access, Cost
from evcs_pymoo.problems import ComposedProblem
from evcs_pymoo.report import Result
from tests.experiments.brute import all_plans, highway, long_trips
from tests.support import line

SCENARIOS = {"winter": {"range_km": 25}, "summer": {"range_km": 50}, "growth": {"demand_scale": 2}}
ENDS = {"west": {"people": {0: 9, 4: 1}}, "east": {"people": {0: 1, 4: 9}}}


def street(**changes):
    roads = line(range(5), [10] * 4, {(0, 4): 1})
    keywords = {"n_stations": 1, "minimise": "mean_access_km"} | changes
    return ComposedProblem(roads, [Access({0: 1})], **keywords)


def shares(problem, plans):
    """`[plan, scenario]`, with NaN where it is infeasible."""
    each = [problem.replace(**changes) for changes in SCENARIOS.values()]
    described = [[scenario.describe(plan) for scenario in each] for plan in plans]
    return np.array(
        [[d["served_share"] if d["feasible"] else np.nan for d in row] for row in described]
    )


@pytest.mark.parametrize(
    "problem", [long_trips(1, n_stations=3), highway(1, chargers=[2, 8])], ids=["sites", "sizes"]
)
def test_it_matches_brute_force_where_each_scenarios_winner_is_worse(problem):
    every = shares(problem, all_plans(problem))
    best = np.nanmax(every, axis=0)
    least = np.nanmin((1 - every / best).max(axis=1))
    found = least_regret(problem, SCENARIOS)
    ours = 1 - shares(problem, [found.plan])[0] / best
    assert ours.max() == pytest.approx(least) == found.worst_regret
    assert found.regrets.loc["least regret", list(SCENARIOS)].tolist() == pytest.approx(ours)
    assert (found.regrets["worst"].iloc[1:].fillna(np.inf) > least + 0.05).all()
    assert found.table["served_share"].tolist() == pytest.approx(best * (1 - ours))
    assert (found.kind, [step.name for step in found.steps]) == ("regret", list(SCENARIOS))
    assert solve(found.problem, "ce", max_evaluations=600).F[0, 0] == pytest.approx(least)


def test_the_tables_in_a_case_worked_by_hand():
    # At node k the mean is 4 + 8k km for the west, and 36 − 8k for the east.
    found = least_regret(street(), ENDS, plans={"last year": [1]}, near_km=20)
    assert found.plan == {2: 1}
    assert found.regrets[["west", "east", "worst"]].to_dict("split")["data"] == [
        pytest.approx(row) for row in ([4, 4, 4], [0, 8, 8], [8, 0, 8], [2, 6, 6])
    ]
    assert found.figures.loc["last year"].tolist() == pytest.approx([12, 28])
    assert found.sites.reset_index().values.tolist() == [
        [2, True, 0, 2],
        [0, False, 1, 1],
        [4, False, 1, 1],
    ]
    assert "The plan 'last year' falls up to 600.00% short." in found.summary()
    assert Result.of_series(found).solution.plans == [{2: 1}] * 2


def test_a_plan_must_be_feasible_in_every_scenario():
    scenarios = {**ENDS, "works": {"people": {2: 1}, "candidates": [0, 1, 3]}}
    found = least_regret(street(), scenarios)
    assert (
        set(found.plan) <= {1, 3} and found.regrets.loc["best for east", "infeasible_in"] == "works"
    )
    near = {name: {**changes, "at_most": {"mean_access_km": 12}} for name, changes in ENDS.items()}
    with pytest.warns(InfeasibleWarning, match="mean_access_km is .* at most 12"):
        found = least_regret(street(), near)
    assert found.plan is None and Result.of_series(found).solution.violations


def test_where_the_best_is_zero_the_shortfall_counts():
    found = least_regret(street(), {"west": {}, "east": {"people": {4: 1}}})
    assert (found.plan, found.worst_regret) == ({2: 1}, pytest.approx(20))
    assert "the shortfall itself" in found.summary()


def test_weights_make_one_objective():
    prices = {0: 9, 1: 2, 2: 9, 3: 4, 4: 9}
    problem = street().extend(Cost(station=prices), minimise="investment")
    found = least_regret(problem, ENDS, weights=[1, 3], bounds=([0, 0], [40, 10]))
    sums = np.array(
        [[km / 160 + 0.075 * prices[k] for km in (4 + 8 * k, 36 - 8 * k)] for k in prices]
    )
    worst = (sums / sums.min(axis=0) - 1).max(axis=1)
    assert (found.plan, found.worst_regret) == ({worst.argmin(): 1}, pytest.approx(worst.min()))


def test_with_stages_one_order_of_building_serves_all_scenarios():
    problem, stages = long_trips(1), {"now": {"n_stations": 1}, "later": {"n_stations": 2}}
    late = {"range_km": 20, "stages": {"later": {"range_km": 60}}}
    scenarios = {"winter": {"range_km": 25}, "better batteries": late}
    by_range = {km: problem.replace(range_km=km) for km in (20, 25, 60)}
    totals = np.array(
        [
            [
                by_range[now].describe(order[:1])["served_share"]
                + 0.8 * by_range[later].describe(order)["served_share"]
                for now, later in [(25, 25), (20, 60)]
            ]
            for order in permutations(problem.sites, 2)
        ]
    )
    worst = (1 - totals / totals.max(axis=0)).max(axis=1)
    given = {"theirs": {"now": [0], "later": [1]}}
    found = least_regret(problem, scenarios, stages=stages, discount=0.2, plans=given)
    assert found.worst_regret == pytest.approx(worst.min()) and worst.min() > 0
    assert found.regrets.loc["theirs", "worst"] == pytest.approx(worst[0])
    assert found.sentences[0] == f"Build first, in now: {found.sites.index[0]}."
    assert [step.name for step in found.steps] == list(stages)


def test_a_list_of_sites_gets_the_chargers_that_every_scenario_needs():
    found = least_regret(highway(1), SCENARIOS, plans={"sites": [1, 2]}, max_evaluations=60)
    assert found.regrets.loc["sites", "infeasible_in"] == ""
    assert not np.isnan(shares(highway(1), [found.plan])).any()


def test_a_sweep_scores_given_plans_too():
    table = sweep(street(), scenarios=ENDS, plans={"old": [1]}).tables["The given plans"]
    assert table["mean_access_km"].tolist() == pytest.approx([12, 28])


def test_ctrl_c_keeps_the_scenarios_own_plans(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(regret, "best_joint_plan", interrupt)
    found = least_regret(street(), ENDS)
    assert (found.plan, found.stopped) == (None, "interrupted")
    assert [step.plan for step in found.steps] == [{0: 1}, {4: 1}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": {"a": {}, "b": {"n_stations": 2}}}, "at least 2 stations and at most 1"),
        ({"scenarios": {"a": {"peple": 1}}}, "scenario 'a'.*did you mean 'people'"),
        ({"scenarios": {"worst": {}}}, "such a column"),
        ({"plans": {"old": [9]}}, "plan 'old'.*9"),
        ({"plans": {1: 1}}, "map names to plans"),
        ({"discount": 0.1}, "needs stages"),
        ({"stages": {"a": {"people": {1: 1}}}}, "scenario 'west': stage 'a' sets people too"),
        ({"stages": {"a": {}}, "plans": {"old": [1]}}, "as {stage: plan}"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        least_regret(street(), **{"scenarios": ENDS} | options)
