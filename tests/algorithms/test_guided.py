"""The default search, where guides lead it, against enumeration."""

import numpy as np
import pytest

from evcs_pymoo import InputError, solve
from evcs_pymoo import measures as m
from evcs_pymoo.problems import ComposedProblem
from tests.support import plan_set, random_roads

PRICES = {node: 1 + node * 7 % 5 for node in range(30)}
PEOPLE = {node: 1 + node * 11 % 7 for node in range(30)}
ACCESS, CAPTURE = m.Access(PEOPLE, 25, {n: n % 3 for n in range(30)}), m.FlowCapture(range_km=90)


def even(plan):
    return sum(site % 2 == 0 for site in plan)


def posed(measures, seed=1, **goals):
    return ComposedProblem(random_roads(seed, 30), measures, **{"n_stations": 4} | goals)


@pytest.mark.parametrize(
    ("measures", "goals"),
    [
        ([ACCESS], {"minimise": "mean_access_km"}),
        ([ACCESS], {"minimise": "longest_access_km"}),
        ([ACCESS], {"minimise": "worst_group_access_km"}),
        ([ACCESS], {"maximise": "covered_share", "existing": [3]}),
        ([ACCESS], {"minimise": "mean_access_km", "at_most": {"longest_access_km": 42}}),
        ([ACCESS, even], {"minimise": "mean_access_km", "at_most": {"even": 0}}),
        ([CAPTURE], {"maximise": "captured_share"}),
        (
            [CAPTURE, m.Cost(station=PRICES)],
            {"maximise": "captured_share", "n_stations": (1, 4), "at_most": {"investment": 7}},
        ),
        (
            [CAPTURE, m.Cost(station=PRICES)],
            {"minimise": "investment", "n_stations": (1, 4), "at_least": {"captured_share": 0.3}},
        ),
        ([CAPTURE, ACCESS], {"maximise": "captured_share", "at_most": {"mean_access_km": 24}}),
    ],
)
def test_one_objective_reaches_the_optimum_on_a_hundredth_of_the_plans(measures, goals):
    problem = posed(measures, **goals)
    found = solve(problem, max_evaluations=280)
    assert not found.exact and pytest.approx(solve(problem, "exhaustive").F) == found.F


def test_a_front_and_a_weighted_sum_are_found():
    problem = posed(
        [ACCESS, m.Cost(station=PRICES)],
        n_stations=(1, 4),
        minimise=["investment", "mean_access_km"],
    )
    front = solve(problem, "exhaustive")
    assert plan_set(solve(problem, max_evaluations=1500).plans) == plan_set(front.plans)
    weighted = solve(problem, max_evaluations=400, weights=[1, 2])
    assert weighted.plans == [front.plans[front.choose("weights", weights=[1, 2]).index]]


@pytest.mark.parametrize("measure", [ACCESS, CAPTURE], ids=["annealing", "breeding"])
def test_one_seed_gives_one_result_on_any_number_of_threads(measure, monkeypatch):
    problem, histories = (
        posed([measure], n_stations=8, maximise=measure.figures[-1 - 2 * (measure is ACCESS)].name),
        [],
    )
    for n_threads in "1", "2":
        monkeypatch.setenv("EVCS_THREADS", n_threads)
        histories.append(solve(problem, max_evaluations=60, seed=3).history)
    assert histories[0].equals(histories[1])


class Costly(m.Measure):
    """The sum of the sites' worth, with a little that no guide sees."""

    effort_us = 1e6

    def prepare(self, sites):
        self.worth = np.sin(np.arange(len(sites)) * 1.7)

    def evaluate(self, plans):
        return {"worth": plans.sum((self.worth + 0.02 * np.cos(np.arange(30)))[plans.site])}


class WithEstimate(Costly):
    def estimate(self, plans):
        return {"worth": plans.sum(self.worth[plans.site]) + 100}


class WithSwaps(Costly):
    def swaps(self, stations, entering):
        return {
            "worth": (self.worth[stations].sum(), self.worth[stations].sum() + self.worth[entering])
        }


@pytest.mark.parametrize("kind", [WithEstimate, WithSwaps])
def test_a_users_hint_screens_costly_plans_and_is_never_reported(kind):
    solution = solve(posed([kind()], n_stations=6, maximise="worth"))
    true = np.sin(np.arange(30) * 1.7) + 0.02 * np.cos(np.arange(30))
    assert solution.table["worth"][0] == pytest.approx(np.sort(true)[-6:].sum())
    assert solution.n_evaluations < 60


def test_a_faulty_hint_is_named():
    faulty = type("Faulty", (Costly,), {"estimate": lambda self, plans: {"worth": [np.nan]}})
    with pytest.raises(InputError, match=r"Faulty\.estimate: worth needs a finite value"):
        solve(posed([faulty()], maximise="worth"))
