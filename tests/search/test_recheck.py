import pickle

import numpy as np
import pytest

from evcs_pymoo import cases, solve, sweep
from evcs_pymoo.problems import TravelDistanceProblem
from tests.search.patching import patch_scorer
from tests.support import case, exact, line


def rejecting(monkeypatch, problem, x):
    honest = problem.scorer.reported

    def reported(X):
        figures = honest(X)
        return {**figures, "feasible": figures["feasible"] & (x != X).any(axis=1)}

    patch_scorer(monkeypatch, reported=reported)


def test_a_front_that_lost_a_plan_in_the_recheck_is_not_exact(monkeypatch):
    front = exact("guo2023")
    rejecting(monkeypatch, case("guo2023"), front.X[2])
    solution = solve(case("guo2023"))
    assert solution.plans == front.plans[:2] + front.plans[3:]
    assert not solution.exact and "The recheck rejected 1 plan " in solution.summary()


def test_under_weights_the_next_best_stands_in_for_a_rejected_plan(monkeypatch):
    front = exact("guo2023")
    best, second = np.argsort(front.choose("weights", weights=[1, 2]).scores)[:2]
    rejecting(monkeypatch, case("guo2023"), front.X[best])
    solution = solve(case("guo2023"), weights=[1, 2])
    assert solution.plans == [front.plans[second]] and not solution.exact


@pytest.mark.filterwarnings("ignore::evcs_pymoo.EvcsWarning")
@pytest.mark.parametrize(
    ("error", "stopped"), [(KeyboardInterrupt(), "interrupted"), (MemoryError("full"), "failed")]
)
def test_trouble_in_the_recheck_keeps_the_front(monkeypatch, error, stopped):
    def reported(X):
        raise error

    front = exact("guo2023")
    patch_scorer(monkeypatch, reported=reported)
    solution = solve(case("guo2023"))
    assert (solution.plans, solution.stopped, solution.exact) == (front.plans, stopped, False)
    assert np.allclose(solution.table["mean_distance_km"], front.table["mean_distance_km"])
    assert "not rechecked" in solution.summary()


def test_of_tied_plans_with_the_same_stations_the_shortest_stays(monkeypatch):
    roads = line("abcd", [1, 1, 1], {("a", "b"): 1, ("b", "a"): 1})
    problem = TravelDistanceProblem(roads, n_stations=(2, 4), costs=0)
    assert sorted(map("".join, solve(problem).plans)) == ["ab", "abc", "abcd", "abd"]
    patch_scorer(monkeypatch, stations=lambda plan: {**plan, "d": 1})
    assert sorted(map("".join, solve(problem).plans)) == ["ab", "abc"]


def test_warnings_are_about_the_default_rules_pick(monkeypatch):
    patch_scorer(monkeypatch, warnings=lambda X, chosen: [f"Row {chosen} of {len(X)} is idle."])
    solution = solve(case("guo2023"))
    assert solution.warnings == ["Row 1 of 7 is idle."]
    assert solution.summary().endswith("\nWarning: Row 1 of 7 is idle.")
    assert repr(solution).endswith("; 1 warning>")
    copy = pickle.dumps(solve(case("guo2023")))
    assert pickle.loads(copy).warnings == solution.warnings and b"RoadNetwork" not in copy


def test_a_series_warns_about_each_steps_own_pick(monkeypatch):
    patch_scorer(monkeypatch, warnings=lambda X, row: ["All.", f"{X[row].sum()} in row {row}."])
    series = sweep(cases.guo2023(max_distance_km=None), "n_stations", [1, 2], rule="cheapest")
    assert series.summary().splitlines()[-3:] == [
        "Warning: All.",
        "Warning: n_stations 1: 1 in row 0.",
        "Warning: n_stations 2: 2 in row 0.",
    ]


def test_warnings_that_fail_leave_the_plans_to_be_seen(monkeypatch):
    patch_scorer(monkeypatch, warnings=lambda X, chosen: 1 / 0)
    assert "could not be checked for weaknesses (ZeroDivision" in solve(case("guo2023")).summary()
