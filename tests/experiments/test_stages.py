import pytest

from evcs_pymoo import InputError, cases, roll_out, solve, sweep
from evcs_pymoo.experiments.variants import varied
from tests.experiments.brute import highway


def limits(problem):
    return dict(problem.scorer.chain.sites.goals.at_most)


def test_a_scenario_is_the_problem_with_its_own_changes_alone():
    problem = highway()
    scenarios = {
        "winter": {"range_km": 30, "detour": 0.5},
        "growth": {"demand_scale": 2},
        "as is": {},
    }
    series = sweep(problem, scenarios=scenarios)
    assert (series.kind, [step.name for step in series.steps]) == ("sweep", list(scenarios))
    plans = [solve(problem.replace(**changes)).plans[0] for changes in scenarios.values()]
    assert [step.plan for step in series.steps] == plans and plans[1] != plans[2]


def test_a_stages_changes_hold_until_they_are_changed_again():
    stages = {1: {"n_stations": 1, "range_km": 30}, 2: {"n_stations": 2}, 3: {"range_km": 50}}
    steps = roll_out(highway(), stages=stages).steps
    assert [s.problem.measures[0].keywords["range_km"] for s in steps] == [30, 30, 50]
    assert [len(step.built) for step in steps] == [1, 1, 0]


def test_limits_change_one_by_one():
    problem = highway(at_most={"mean_detour_km": 9, "investment": 900})
    stages = {"a": {"budget": 500}, "b": {"at_most": {"mean_detour_km": 12}}, "c": {"budget": None}}
    assert [limits(step.problem) for step in roll_out(problem, stages=stages).steps] == [
        {"mean_detour_km": 9, "investment": 500},
        {"mean_detour_km": 12, "investment": 500},
        {"mean_detour_km": 12},
    ]
    preset = cases.tran2020(budget=5e5).extend(at_most={"unserved": 8})
    for changes in ({"budget": 7e5}, {"at_most": {"investment": 7e5}}):
        assert limits(varied(preset, changes)) == {"investment": 7e5, "unserved": 8}


def test_a_stage_that_only_adds_chargers_says_so_and_pays_for_them():
    series = roll_out(highway(), stages={"now": {}, "later": {"demand_scale": 3}})
    now, later = series.steps
    added = sum(later.stations.values()) - sum(now.stations.values())
    table = series.tables["What each stage builds and spends"]
    first = 200 + 10 * sum(now.plan.values())
    assert added > 0 and table["investment"].tolist() == [first, 10 * added]
    assert table["invested_so_far"].tolist() == [first, first + 10 * added]
    assert f"{added} more chargers at" in series.summary()
    assert "no new station" not in series.summary()


def test_a_station_of_unknown_size_stays_so():
    steps = roll_out(highway(existing=[3]), stages={1: {}, 2: {"n_stations": 3}}).steps
    assert [step.stations[3] for step in steps] == [None, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a parameter"),
        ({"parameter": "range_km", "values": [9], "stages": {"a": {}}}, "either a parameter"),
        ({"stages": {}}, "one or more names"),
        ({"stages": {"a": 5}}, "stage 'a' must map keywords"),
        ({"stages": {1: {}, "1": {}}}, "same name"),
        ({"stages": {"a": {}, "b": {"range": 9}}}, "stage 'b'.*did you mean 'range_km'"),
        ({"stages": {"a": {}, "b": {"at_most": 9}}}, "stage 'b'.*at_most must map"),
        ({"stages": {"a": {"existing": [1]}}}, "sets the existing stations"),
    ],
)
def test_bad_stages_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        roll_out(highway(), **arguments)
