import pickle

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from evcs_pymoo import InfeasibleWarning, InputError, cases, roll_out, solve
from evcs_pymoo.experiments import foresight
from evcs_pymoo.experiments.joint import StagedProblem
from evcs_pymoo.measures import Cost, FlowCapture, LongTrips
from evcs_pymoo.problems import ComposedProblem
from tests.experiments.brute import all_roll_outs, highway, long_trips
from tests.support import line, random_plans, random_roads

COUNTS = {name: {"n_stations": count} for count, name in enumerate("abc", 1)}
BUDGETS = {
    "a": {"n_stations": (0, 2), "at_most": {"investment": 150}},
    "b": {"n_stations": (0, 3), "demand_scale": 2, "range_km": 30, "at_most": {"investment": 180}},
}


def sums(problem, stages, figure, weights=(1, 1, 1)):
    roll_outs = all_roll_outs(problem, list(stages.values()))
    return [sum(w * s[figure] for w, s in zip(weights, each, strict=False)) for each in roll_outs]


def corridor():
    """One station serves the short trips. The long ones, which are more, need two others."""
    roads = line(range(7), [30] * 6, {(0, 2): 10, (2, 6): 30})
    measures = [LongTrips(range_km=65, initial_soc=0.5), Cost(station=5)]
    goal = {"maximise": "served_share"}
    return ComposedProblem(roads, measures, n_stations=2, candidates=[1, 3, 5], **goal)


def test_foresight_matches_brute_force_where_stage_by_stage_is_worse():
    problem = long_trips(5, 8, candidates=[0, 2, 3, 4, 5, 7])
    series, blind = (roll_out(problem, stages=COUNTS, foresight=f) for f in (True, False))
    best, blind_sum = max(sums(problem, COUNTS, "served_share")), blind.table["served_share"].sum()
    assert series.table["served_share"].sum() == pytest.approx(best) and best > 1.05 * blind_sum
    assert series.table["exact"].all() and [len(s.stations) for s in series.steps] == [1, 2, 3]
    assert series.tables["What foresight gained"]["gain"].sum() == pytest.approx(best - blind_sum)
    assert f"from {blind_sum:.4f} to {best:.4f}" in series.summary()


def test_it_matches_brute_force_with_budgets_queues_and_a_station_that_grows():
    problem = highway(3, candidates=[0, 2, 4], chargers=[2, 4, 8], existing={3: 2})
    series, blind = (roll_out(problem, stages=BUDGETS, foresight=f) for f in (True, False))
    best = max(sums(problem, BUDGETS, "served_share"))
    assert series.table["served_share"].sum() == pytest.approx(best)
    assert best > blind.table["served_share"].sum() and series.steps[1].enlarged == {3: 4}
    assert (series.table["investment"] <= [150, 180]).all()


def test_it_matches_brute_force_where_enlarging_is_a_choice():
    goals = {"maximise": (), "minimise": "waiting_time_min", "at_least": {"served_share": 0.3}}
    problem = highway(1, candidates=[0, 2], chargers=[2, 4, 8], existing={3: 2}, **goals)
    stages = {
        "a": {"n_stations": 1, "at_most": {"investment": 160}},
        "b": {"n_stations": 1, "demand_scale": 2, "at_most": {"investment": 60}},
    }
    series = roll_out(problem, stages=stages, foresight=True)
    least = min(sums(problem, stages, "waiting_time_min"))
    assert series.table["waiting_time_min"].sum() == pytest.approx(least)
    assert series.steps[1].enlarged and not series.notes


@pytest.mark.parametrize(("discount", "shares"), [(0, [0, 0.75]), (0.6, [0.25, 0.25])])
def test_a_discount_favours_the_early_stages(discount, shares):
    series = roll_out(corridor(), "n_stations", [1, 2], foresight=True, discount=discount)
    assert series.table["served_share"].tolist() == pytest.approx(shares)


def test_foresight_finds_a_way_where_stage_by_stage_runs_into_a_limit():
    stages = {"a": {"n_stations": 1}, "b": {"n_stations": 2, "at_least": {"served_share": 0.7}}}
    with pytest.warns(InfeasibleWarning):
        assert roll_out(corridor(), stages=stages).steps[1].plan is None
    series = roll_out(corridor(), stages=stages, foresight=True)
    assert set(series.steps[1].stations) == {3, 5} and "does not" in series.sentences[0]
    stages["b"]["at_least"] = {"served_share": 0.9}
    with pytest.warns(InfeasibleWarning, match="feasible in every stage"):
        assert roll_out(corridor(), stages=stages, foresight=True).steps[1].plan is None
    assert StagedProblem(corridor(), stages).violations({3: 1, 5: 1}) == [
        "a: station count: n_stations is 2 but must be at most 1",
        "b: least served_share: served_share is 0.75 but must be at least 0.9",
    ]


def test_a_site_is_built_only_in_a_stage_that_offers_it():
    stages = {
        "a": {"n_stations": 1, "candidates": [1, 5]},
        "b": {"n_stations": 2, "candidates": [3]},
    }
    steps = roll_out(corridor(), stages=stages, foresight=True).steps
    assert [step.plan for step in steps] == [{5: 1}, {3: 1}]


def test_weights_are_summed_on_one_scale():
    problem = long_trips(5, 8, candidates=[0, 3, 5, 7]).extend(
        Cost(station={site: 1 + site for site in range(8)}), minimise="investment"
    )
    stages, bounds = {"a": {"n_stations": (0, 1)}, "b": {"n_stations": (1, 3)}}, ([-1, 0], [0, 20])
    series = roll_out(problem, stages=stages, foresight=True, weights=[3, 1], bounds=bounds)
    least = min(
        sum(0.75 * (1 - stage["served_share"]) + stage["investment"] / 80 for stage in each)
        for each in all_roll_outs(problem, list(stages.values()))
    )
    assert series.table["weighted_sum"].sum() == pytest.approx(least)


@pytest.mark.parametrize(
    ("make", "later", "options"),
    [
        (lambda: cases.tran2021(samples=20), {"ev_share": 0.1}, {}),
        (
            lambda: cases.wang2013(min_total_mw=0),
            {},
            {"weights": [1, 2, 3], "bounds": ([0] * 3, [1] * 3)},
        ),
        (
            lambda: highway(
                existing=[3], maximise=(), minimise="f", measures=[lambda plan: {"f": sum(plan)}]
            ),
            {},
            {},
        ),
    ],
)
def test_a_batch_scores_as_the_stages_own_problems_do(make, later, options):
    stages = {"a": {"n_stations": (1, 2)}, "b": {"n_stations": (2, 4), **later}}
    problem = StagedProblem(make(), stages, discount=0.3, **options)
    X = random_plans(problem, 30)
    F, G = problem.evaluate(X)
    feasible = np.flatnonzero((G <= 0).all(axis=1))[:2]
    assert len(feasible)
    for row in feasible:
        steps = problem.joint.layout.timelines[0].steps(problem.by_stage(problem.decode(X[row])))
        assert problem.joint.total_of(steps) == pytest.approx(F[row, 0], rel=1e-5)


@pytest.mark.parametrize("algorithm", ["auto", "random", "ce", "nsga2", "pso"])
@pytest.mark.long
def test_on_any_budget_it_is_no_worse_than_stage_by_stage(algorithm):
    search = {"stages": COUNTS, "algorithm": algorithm, "max_evaluations": 40}
    series, blind = (roll_out(highway(6), foresight=f, **search) for f in (True, False))
    assert series.table["served_share"].sum() >= blind.table["served_share"].sum()
    assert not series.table["exact"].any()


def test_a_search_finds_the_best_of_more_plans_than_it_can_try():
    measures = [FlowCapture(range_km=60)]
    roads = line(
        range(12), np.random.default_rng(2).uniform(10, 25, 11), random_roads(2, 12).demand
    )
    problem = ComposedProblem(roads, measures, n_stations=1, maximise="captured_share")
    stages = {"a": {"n_stations": 1}, "b": {"n_stations": 2}, "c": {"n_stations": 4}}
    best = -solve(StagedProblem(problem, stages), "exhaustive").F[0, 0]
    series = roll_out(problem, stages=stages, foresight=True, max_evaluations=800)
    assert series.table["captured_share"].sum() == pytest.approx(best)


def test_it_is_a_pymoo_problem():
    problem = StagedProblem(corridor(), {"a": {"n_stations": 1}, "b": {"n_stations": 2}})
    found = minimize(problem, GA(pop_size=20, **problem.operators()), ("n_gen", 10), seed=1)
    plan = problem.decode(found.X)
    assert set(plan) == {3, 5} and problem.describe(plan)["total_served_share"] == 0.75
    assert problem.by_stage({5: 1, 3: 2}) == [{5: 1}, {3: 1}]


@pytest.mark.long
def test_checkpoints_resume_it_and_know_its_stages(tmp_path):
    search = {"stages": COUNTS, "foresight": True, "checkpoint": tmp_path / "run.jsonl"}
    first = roll_out(highway(6), **search, max_evaluations=60)
    journals = {path: path.read_bytes() for path in tmp_path.iterdir()}
    again = roll_out(highway(6), **search, max_evaluations=60)
    assert [s.plan for s in again.steps] == [s.plan for s in first.steps]
    assert journals == {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="of another problem"):
        solve(
            StagedProblem(highway(6), COUNTS, discount=0.5), checkpoint=tmp_path / "run-sizes.jsonl"
        )


def test_a_worker_gets_a_problem_that_scores_the_same():
    problem = StagedProblem(highway(3), BUDGETS)
    X = random_plans(problem, 20)
    copied = pickle.loads(pickle.dumps(problem))
    assert np.array_equal(np.hstack(copied.evaluate(X)), np.hstack(problem.evaluate(X)))


def test_ctrl_c_keeps_the_plan_made_stage_by_stage(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(foresight, "best_joint_plan", interrupt)
    series = roll_out(corridor(), "n_stations", [1, 2], foresight=True)
    assert series.stopped == "interrupted" and series.steps[0].plan == {1: 1}
    assert "without foresight" in series.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"foresight": True, "stages": {1: {}, 2: {"maximise": "investment"}}}, "same objectives"),
        ({"foresight": True, "discount": 1}, "discount .* below 1"),
        ({"discount": 0.1}, "needs foresight"),
        ({"foresight": "yes"}, "true or false"),
    ],
)
def test_bad_arguments_are_refused_before_any_search(options, message):
    with pytest.raises(InputError, match=message):
        roll_out(corridor(), **{"stages": COUNTS} | options)
    with pytest.raises(InputError, match="give weights for served_share, investment"):
        roll_out(corridor().extend(minimise="investment"), stages=COUNTS, foresight=True)
