import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, InputError, cases, compare
from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.experiments.indicators import FrontYardstick
from evcs_pymoo.problems import TravelDistanceProblem
from evcs_pymoo.problems.adapters import Rescored
from evcs_pymoo.report import plot_comparison
from tests.support import case, exact


class Parrot(PlanAlgorithm):
    """Proposes the same plans for ever."""

    def __init__(self, X):
        super().__init__(("n_eval", np.inf))
        self.X = X

    def _propose(self):
        return self.X

    def _learn(self, X, F, violations):
        pass


@pytest.mark.parametrize("algorithm", ["ce", "deap-nsga2", "local-search"])
@pytest.mark.parametrize("budget", ["max_evaluations", "max_distinct_plans"])
@pytest.mark.long
def test_both_counts_are_reported_and_the_budget_is_in_one(algorithm, budget):
    seen, problem = set(), case("guo2023")

    def scores(X):
        if len(X) and is_running:
            seen.update(tuple(x) for x in X.tolist())
        return problem.scorer.scores(X)

    is_running = False  # the first run has the reference's enumeration before it

    def progress(done, total):
        nonlocal is_running
        is_running = True

    found = compare(
        Rescored(problem, scores), [algorithm], seeds=2, progress=progress, **{budget: 330}
    )
    run = found.runs.iloc[1]
    assert run[found.budget] == 330 and run["distinct_plans"] == len(seen)
    repeats_plans = algorithm == "deap-nsga2"  # ours draw only new ones
    assert (run["evaluations"] > len(seen)) == repeats_plans
    last = found.curves.iloc[-1]
    assert (last[found.budget], last["score"]) == (330, run["hypervolume"])


def test_an_algorithm_that_only_repeats_itself_ends():
    parrot = Parrot(np.tile(exact("guo2023").X, (100, 1)))
    found = compare(case("guo2023"), [parrot], seeds=1, max_distinct_plans=1000)
    assert found.runs[["distinct_plans", "stopped", "success"]].values.tolist() == [
        [7, "repeats", True]
    ]
    assert "Parrot: 1 of its runs ended before the budget" in found.summary()


def test_a_budget_in_seconds():
    found = compare(case("li2023"), ["random", "nsga2"], seeds=1, time_limit_s=0.1)
    assert (found.runs["stopped"] == "time limit").all() and (found.runs["seconds"] >= 0.1).all()
    assert found.curves["score"][-2:].tolist() == found.runs["hypervolume"].tolist()
    assert "at equal seconds" in found.summary()
    assert plot_comparison(found).axes[0].get_xlabel() == "Seconds"
    with pytest.raises(InputError, match="one budget, not max_evaluations and time_limit_s"):
        compare(case("li2023"), ["random"], max_evaluations=5, time_limit_s=1)


@pytest.mark.parametrize("budget", ["max_evaluations", "max_distinct_plans"])
def test_a_budget_beyond_the_space_gets_a_warning(budget):
    problem = cases.guo2023(n_stations=1, max_distance_km=None)
    with pytest.warns(EvcsWarning, match="may score 30 plans, and there are only 25"):
        found = compare(problem, ["local-search"], seeds=1, **{budget: 30})
    assert "exceeds the space" in found.summary() and found.runs["distinct_plans"][0] == 25


def test_ctrl_c_keeps_the_runs_that_are_done():
    def progress(done, total):
        if done == 3:
            raise KeyboardInterrupt

    found = compare(case("guo2023"), ["ce", "random"], max_evaluations=50, progress=progress)
    assert found.runs[["algorithm", "seed"]].values.tolist() == [
        ["ce", 1],
        ["ce", 2],
        ["random", 1],
    ]
    assert found.stopped == "interrupted" and "3 of the 20 runs" in found.summary()


def test_the_hypervolume_of_a_one_point_front_is_the_same_in_any_unit():
    volumes = []
    for factor in (1, 0.01):
        roads = case("guo2023").roads
        roads = roads.replace(links=roads.links.assign(length_km=roads.links.length_km * factor))
        problem = TravelDistanceProblem(roads, n_stations=4)
        found = compare(problem, ["random"], seeds=3, max_evaluations=30)
        volumes.append(found.runs["hypervolume"].to_numpy())
    assert volumes[0] == pytest.approx(volumes[1]) and ((volumes[0] > 0.5) & (volumes[0] < 1)).all()


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_flat_objective_is_scaled_by_its_value_or_at_zero_by_what_was_seen(unit):
    best, found, worst = unit * np.array([[[20, 0]], [[22, 1]], [[np.inf, 4]]])
    yardstick = FrontYardstick(best, np.vstack([found, worst]))
    assert yardstick.score(found) == pytest.approx((1.1 - 0.1) * (1.1 - 0.25) / 1.1**2)
    assert yardstick.score(worst) == 0
