import itertools
import time

import numpy as np
import pytest

from evcs_pymoo import solve
from evcs_pymoo.problems.adapters import Rescored
from evcs_pymoo.search import budget, evaluator
from evcs_pymoo.search.search import Search
from tests.support import case


class Clock:
    """Stands in for the time module, and moves only while plans are scored."""

    def __init__(self, monkeypatch):
        self.now_s = 0.0
        for module in (budget, evaluator):
            monkeypatch.setattr(module, "time", self)

    def perf_counter(self):
        return self.now_s

    def slowed(self, problem, seconds_each):
        def scores(X):
            self.now_s += sum(itertools.islice(seconds_each, len(X)))
            return problem.scorer.scores(X)

        return Rescored(problem, scores)


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "ce", "exhaustive"])
@pytest.mark.parametrize(("first_s", "later_s"), [(0.07, 0.07), (0.001, 0.005), (3, 3)])
def test_a_time_limit_holds_within_one_evaluation(monkeypatch, algorithm, first_s, later_s):
    clock = Clock(monkeypatch)
    problem = clock.slowed(
        case("guo2023"), itertools.chain([first_s] * 100, itertools.repeat(later_s))
    )
    outcome = Search(problem, algorithm, time_limit_s=1).run()
    assert outcome.stopped == "time limit" and 1 <= clock.now_s <= 1 + later_s + 1e-9


def test_a_time_limit_does_not_trust_the_problems_own_estimate():
    def slow(X):
        time.sleep(0.02 * len(X))
        return case("li2023").scorer.scores(X)

    assert solve(Rescored(case("li2023"), slow), time_limit_s=0.1).n_evaluations <= 6


@pytest.mark.long
def test_the_machines_speed_has_no_say_in_the_result(monkeypatch):
    usual, clock = Search(case("guo2023"), max_evaluations=500).run(), Clock(monkeypatch)
    erratic = iter(np.random.default_rng(0).exponential(0.2, 500))
    slow = Search(clock.slowed(case("guo2023"), erratic), max_evaluations=500).run()
    assert np.array_equal(slow.X, usual.X) and np.array_equal(slow.improvements, usual.improvements)
