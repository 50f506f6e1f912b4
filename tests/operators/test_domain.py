import copy
import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize

from evcs_pymoo import InputError
from evcs_pymoo.operators import CountRepair, PlanSampling, SetCrossover, TwoPointMutation
from evcs_pymoo.operators.bundle import operators_for
from tests.algorithms.foreign import Both, Nearest
from tests.support import case


@pytest.mark.parametrize(
    "declared", [{}, {"vtype": int}, {"vtype": bool}, {"xl": None, "xu": None}]
)
def test_bound_operators_keep_the_count_inside_a_wrapping_problem(declared):
    guo = case("guo2023")
    both = Both(guo, guo.replace(max_distance_km=None), **declared)
    operators = pickle.loads(pickle.dumps(guo.operators()))
    minimize(both, NSGA2(pop_size=20, **operators), ("n_gen", 5), seed=1)
    assert len(both.seen) == 100 and set(np.count_nonzero(both.seen, axis=1)) == {4}


def test_bound_operators_follow_another_siting_problem():
    other = case("guo2023").replace(n_stations=6, candidates=range(1, 16))
    algorithm = NSGA2(pop_size=20, **case("guo2023").operators())
    X = minimize(other, algorithm, ("n_gen", 3), seed=1).pop.get("X")
    assert X.shape == (20, 15) and set(X.sum(axis=1)) == {6}


def test_nearby_sites_are_found_once_and_only_when_needed():
    guo, calls = case("guo2023").replace(n_stations=1), []
    next_site = (np.arange(25)[:, None] + 1) % 25
    operators = copy.deepcopy(operators_for(guo.scorer.space, lambda: calls.append(1) or next_site))
    assert not calls
    for _ in range(2):
        plans = Population.new(X=np.tile(np.eye(25, dtype=int)[3], (1000, 1)))
        X = operators["mutation"](Both(guo, guo), plans, random_state=np.random.default_rng(0))
    assert X.get("X")[:, 4].mean() == pytest.approx(0.6 + 0.4 / 24, abs=0.04)
    assert len(calls) == 1 and len(pickle.dumps(operators)) < 2000


def test_operators_made_by_hand_keep_to_a_foreign_problems_bounds():
    xl, xu = np.array([-5, 0, 3, -9, 7]), np.array([5, 1, 3, -2, 20])
    problem = Nearest(xl, xu, [-5, 1, 0, -4, 12])
    algorithm = GA(
        pop_size=20,
        sampling=PlanSampling(),
        crossover=SetCrossover(),
        mutation=TwoPointMutation(),
        repair=CountRepair(),
    )
    assert minimize(problem, algorithm, ("n_gen", 30), seed=1).X.tolist() == [-5, 1, 3, -4, 12]
    assert (np.min(problem.seen, axis=0) == xl).all() and (np.max(problem.seen, axis=0) == xu).all()


@pytest.mark.parametrize(
    ("problem", "is_bound", "message"),
    [
        (Nearest(0, 1, [0, 0], vtype=float), False, "vtype=float.*integer or binary"),
        (Nearest(0, 1, [0, 0], vtype=None), False, r"vtype=int.*problem.operators\(\)"),
        (Nearest(0, None, [0, 0]), False, "needs n_var, and the bounds"),
        (Nearest(0, np.array([1, np.inf]), [0, 0]), False, "variable 1, 0 to inf, must be finite"),
        (Nearest(0.2, 0.8, [0, 0]), False, "variable 0, 0.2 to 0.8, hold no whole number"),
        (Nearest(0, np.ones(3), [0, 0]), False, "one value for each of 2"),
        (Nearest(0, 1, [0, 0]), True, "for 25 variables from 0 to 1, but Nearest has 2"),
        (Nearest(1, 2, [0] * 25), True, "bounds of Nearest are narrower"),
    ],
)
def test_unfit_variables_are_refused(problem, is_bound, message):
    sampling = case("guo2023").operators()["sampling"] if is_bound else PlanSampling()
    with pytest.raises(InputError, match=message):
        sampling(problem, 3)
