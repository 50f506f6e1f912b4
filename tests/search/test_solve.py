import itertools

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2

from evcs_pymoo import (
    InfeasibleWarning,
    InputError,
    cases,
    ce_dea,
    prove,
    roll_out,
    solve,
    sweep,
    sweep_weights,
)
from evcs_pymoo.pareto import non_dominated
from evcs_pymoo.problems import MaximalCoveringProblem, TravelDistanceProblem
from tests.support import case, exact, plan_set, random_roads


def test_auto_enumerates_what_fits_the_budget_and_searches_the_rest():
    assert solve(case("guo2023")).exact
    assert solve(case("guo2023"), max_evaluations=12_650).exact
    searched = solve(case("guo2023"), max_evaluations=700)
    assert (searched.exact, searched.n_evaluations, searched.stopped) == (False, 700, "evaluations")
    assert not solve(case("guo2023"), "exhaustive", max_evaluations=7000).exact


def test_an_endless_enumeration_is_refused_at_once():
    with pytest.raises(InputError, match=r"about 10\^41 plans to enumerate"):
        solve(case("li2023"), "exhaustive")


def test_the_archive_keeps_every_plan_that_a_small_population_drops(monkeypatch):
    problem, seen = cases.guo2023(n_stations=(2, 8), max_distance_km=None), []
    scores = problem.scorer.scores
    monkeypatch.setattr(problem.scorer, "scores", lambda X: seen.append(X) or scores(X))
    solution = solve(problem, NSGA2(pop_size=6, **problem.operators()), max_evaluations=400)
    X = np.vstack(seen)
    assert len(solution.plans) > 6
    assert plan_set(solution.plans) == plan_set(map(problem.decode, X[non_dominated(scores(X)[0])]))


@pytest.mark.long
def test_costly_repeats_are_evaluated_once(monkeypatch):
    problem, seen = cases.tran2020(), []
    scores = problem.scorer.scores
    monkeypatch.setattr(problem.scorer, "scores", lambda X: seen.extend(X) or scores(X))
    solution = solve(problem, "ce", max_evaluations=1500)
    assert len(seen) == len(np.unique(seen, axis=0)) < solution.n_evaluations


@pytest.mark.parametrize("algorithm", ["auto", "ga", "nsga2"])
@pytest.mark.long
def test_weights_give_one_plan_with_every_objective(algorithm):
    solution = solve(case("wang2013"), algorithm, weights=[2, 2, 2], max_evaluations=10_000)
    assert solution.plans == [{1: 0.4, 18: 0.2, 21: 0.1, 22: 0.1}]
    assert solution.F.shape == (1, 3) and solution.weights == pytest.approx([1 / 3] * 3)


def test_with_no_feasible_plan_the_nearest_is_the_nearest():
    problem = cases.guo2023(n_stations=2)
    with pytest.warns(InfeasibleWarning, match="distance limit"):
        solution = solve(problem)
    best = max(
        itertools.combinations(problem.sites, 2), key=lambda p: problem.describe(p)["within_limit"]
    )
    assert tuple(solution.nearest) == best
    assert (
        f"{problem.describe(best)['within_limit']:.6g} but must be at least 0.95"
        in solution.summary()
    )


def test_a_time_limit_and_ctrl_c_keep_the_best_so_far():
    assert solve(case("li2023"), time_limit_s=0.05).stopped == "time limit"

    def interrupt(done, total):
        if done > 500:
            raise KeyboardInterrupt

    stopped = solve(case("guo2023"), max_evaluations=5000, progress=interrupt)
    assert stopped.stopped == "interrupted" and stopped.n_evaluations < 600 and stopped.plans


def test_a_sweep_solves_each_value_afresh():
    series = sweep(case("guo2023"), "n_stations", [4, 5], rule="cheapest")
    assert [step.plan for step in series.steps] == [
        exact("guo2023", n_stations=n).plans[0] for n in (4, 5)
    ]
    assert series.table["n_stations"].tolist() == [4, 5]
    assert "3, 13, 18, 23" in series.summary()


def test_a_roll_out_keeps_what_is_built_and_counts_all_stages_together():
    steps = roll_out(
        cases.guo2023(max_distance_km=None, existing=[1]), "n_stations", [1, 3, 3, 4]
    ).steps
    assert [len(step.plan) for step in steps] == [1, 2, 0, 1]
    for before, after in itertools.pairwise(steps):
        assert before.stations.items() <= after.stations.items()


@pytest.mark.long
def test_more_stations_pay_as_the_ev_share_grows():
    steps = roll_out(cases.tran2020(n_stations=(0, 3)), "ev_share", [0.1, 0.5, 0.9]).steps
    assert [len(step.stations) for step in steps] == [1, 2, 3]


def test_a_roll_out_can_use_up_every_site():
    problem = cases.wang2013(candidates=[1, 2], n_stations=2)
    assert [step.plan for step in roll_out(problem, "range_km", [100, 200]).steps] == [
        {1: 0.4, 2: 0.4},
        {},
    ]


def test_a_step_with_no_feasible_plan_is_a_gap_in_the_series():
    with pytest.warns(InfeasibleWarning):
        series = sweep(case("guo2023"), "max_distance_km", [10, 80])
    assert [step.plan is None for step in series.steps] == [True, False]
    assert "none feasible" in series.summary()
    with pytest.raises(InputError, match="did you mean 'confidence'"):
        sweep(case("guo2023"), "confidense", [0.9])


def test_a_sweep_over_weights_picks_from_the_exact_front():
    front, series = exact("guo2023"), sweep_weights(case("guo2023"), 12)
    for step in series.steps:
        assert (
            step.plan == front.plans[front.choose("weights", weights=step.solution.weights).index]
        )
    assert len(plan_set(step.plan for step in series.steps)) > 1


@pytest.mark.long
def test_ce_dea_picks_the_most_efficient_of_its_runs():
    found = ce_dea(case("wang2013"), n_weights=5, max_evaluations=6000)
    assert len(found.runs.steps) == 5
    assert plan_set(found.solution.plans) <= plan_set(step.plan for step in found.runs.steps)
    # With one output, the most efficient plan has the best ratio to one of the two inputs.
    ratios = -found.solution.F[:, :1] / found.solution.F[:, 1:]
    assert found.solution.plans.index(found.plan) in ratios.argmax(axis=0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("model", "more"), [(TravelDistanceProblem, {}), (MaximalCoveringProblem, {"radius_km": 20})]
)
def test_the_milp_optimum_is_that_of_enumeration(model, more, seed):
    problem = model(random_roads(seed, 22), n_stations=3, existing=[0][: seed % 2], **more)
    best, rough = solve(problem), solve(problem, "random", max_evaluations=5)
    proof = prove(problem, rough)
    assert proof.is_optimal
    assert (proof.value, proof.bound) == pytest.approx([abs(best.F[:, 0].min())] * 2, rel=1e-5)
    assert proof.gap == pytest.approx(abs(rough.F[:, 0].min() / best.F[:, 0].min() - 1), abs=1e-5)


def test_a_proof_that_runs_out_of_time_gives_a_bound():
    proof = prove(case("wang2013"), time_limit_s=1e-9)
    assert not proof.is_optimal and proof.value <= 0.443186 <= proof.bound
    with pytest.raises(InputError, match="prove takes"):
        prove(case("li2023"))
