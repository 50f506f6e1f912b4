import random
import time

import numpy as np
import pytest
from deap.algorithms import eaMuPlusLambda
from deap.tools import selNSGA2
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize

from evcs_pymoo import InputError, cases, deap_toolbox, solve
from evcs_pymoo.algorithms.deap_bridge import run_deap_nsga2
from evcs_pymoo.algorithms.guided.search import GuidedSearch
from evcs_pymoo.problems.adapters import Rescored
from evcs_pymoo.search import driver
from tests.support import case, exact


@pytest.mark.parametrize("weights", [None, [1, 1]])
def test_a_start_that_was_evaluated_already_is_not_lost(weights):
    problem, front = case("guo2023"), exact("guo2023")
    start = Evaluator().eval(problem, Population.new(X=front.X))
    algorithm = NSGA2(pop_size=20, **(problem.operators() | {"sampling": start}))
    bounds = front.F.min(axis=0), front.F.max(axis=0)
    found = solve(problem, algorithm, max_evaluations=60, weights=weights, bounds=bounds)
    best = [front.plans[front.choose("weights", weights=[1, 1]).index]]
    assert found.plans == (best if weights else front.plans)
    assert np.array_equal(start.get("F"), front.F)


def test_an_algorithm_that_cannot_run_is_refused_with_the_remedy():
    problem, share = case("guo2023"), np.linspace(0, 1, 21)
    with pytest.raises(InputError, match='constraints.*Pass the name "moead"'):
        solve(problem, MOEAD(np.c_[share, 1 - share]), max_evaluations=200)
    spent = minimize(problem, NSGA2(pop_size=8, **problem.operators()), ("n_gen", 1)).algorithm
    with pytest.raises(InputError, match="has been run already"):
        solve(problem, spent)


def test_deap_is_not_disturbed_by_others_who_draw_random_numbers():
    run = {"algorithm": "deap-nsga2", "max_evaluations": 400}
    disturbed = solve(case("guo2023"), progress=lambda *_: random.random(), **run)
    assert disturbed.history.equals(solve(case("guo2023"), **run).history)


def test_the_deap_run_scores_the_plans_that_deaps_own_loop_would():
    guo, theirs, ours = cases.guo2023(n_stations=7), [], []

    def noting(asked):
        return Rescored(guo, lambda X: asked.append(X.tolist()) or guo.scorer.scores(X))

    toolbox = deap_toolbox(noting(theirs))
    toolbox.register(
        "select", lambda plans, k: selNSGA2(list({tuple(p): p for p in plans}.values()), k)
    )
    random.seed(5)
    eaMuPlusLambda(toolbox.population(100), toolbox, 100, 100, 0.4, 0.6, 3, verbose=False)
    run_deap_nsga2(noting(ours), 5, 300)
    assert ours == theirs and len(ours) == 4


@pytest.mark.parametrize(("time_limit_s", "is_guided"), [(5, False), (30, True)])
def test_a_limit_of_tens_of_evaluations_still_uses_the_guides(time_limit_s, is_guided, monkeypatch):
    problem, made = cases.guo2023(n_stations=9), []
    problem.scorer.effort_us = 1e6
    monkeypatch.setattr(driver, "GuidedSearch", lambda *a: made.append(a) or GuidedSearch(*a))
    assert solve(problem, max_evaluations=20, time_limit_s=time_limit_s).plans
    assert bool(made) == is_guided


def test_guides_that_would_outlast_a_time_limit_leave_time_to_fill_the_front(monkeypatch):
    class Endless(GuidedSearch):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.is_late = arguments[-1]

        def run(self, weights, bounds):
            self.trials.of_sites([np.arange(0, 25, 3)])
            for _ in range(300):
                if not self.is_late():
                    time.sleep(0.01)

    monkeypatch.setattr(driver, "GuidedSearch", Endless)
    problem = cases.guo2023(n_stations=9, max_distance_km=None)
    assert len(solve(problem, max_evaluations=300, time_limit_s=2.5).plans) > 1
