"""Our algorithms on other people's problems."""

import itertools

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.single.knapsack import create_random_knapsack_problem

from evcs_pymoo import InputError, make_algorithm
from evcs_pymoo.algorithms import NSGA2CDP, CrossEntropy, DiscretePSO, ParetoLocalSearch
from evcs_pymoo.algorithms.variables import Variables
from tests.algorithms.foreign import Both, Nearest
from tests.support import case

ANY_BOUNDS = {
    "ce": CrossEntropy(n_samples=40),
    "one table": CrossEntropy(mixture=False, n_samples=150, smoothing=0.5),
    "pso": DiscretePSO(),
}
each = pytest.mark.parametrize("algorithm", ANY_BOUNDS.values(), ids=ANY_BOUNDS)


def best_profit(knapsack):
    best = np.zeros(knapsack.C + 1)
    for weight, profit in zip(knapsack.W, knapsack.P, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1]


@pytest.mark.parametrize(
    ("algorithm", "share"),
    [
        (ANY_BOUNDS["ce"], 1),
        (ANY_BOUNDS["one table"], 1),
        (ParetoLocalSearch(), 1),
        (DiscretePSO(), 0.9),
        (NSGA2CDP(mutation_prob=1), 0.9),
    ],
)
def test_pymoos_knapsack_against_dynamic_programming(algorithm, share):
    knapsack = create_random_knapsack_problem(20)
    result = minimize(knapsack, algorithm, ("n_eval", 2000), seed=1)
    assert result.X.dtype == bool and -result.F[0] >= share * best_profit(knapsack)


def test_cross_entropy_finds_a_knapsacks_whole_front():
    knapsack = create_random_knapsack_problem(14, variant="multi")
    knapsack.n_obj = 2  # pymoo declares one
    F, G = knapsack.evaluate(np.array(list(itertools.product([0, 1], repeat=14))))
    F = F[G[:, 0] <= 0]
    front = {(F[F[:, 1] <= n, 0].min(), n) for n in range(int(F[F[:, 0].argmin(), 1]) + 1)}
    assert set(map(tuple, minimize(knapsack, CrossEntropy(), ("n_gen", 10), seed=1).F)) == front


@each
def test_bounds_may_differ_and_be_negative_and_an_equality_holds(algorithm):
    xl, xu = np.array([-6, 0, 3, -9, 7]), np.array([2, 1, 3, -2, 14])
    problem = Nearest(xl, xu, [-5.2, 1, 0, -4.1, 11.7], total=10)
    grid = np.array(list(itertools.product(*map(range, xl, xu + 1))))
    grid = grid[grid.sum(axis=1) == 10]
    result = minimize(problem, algorithm, ("n_eval", 1200), seed=1)
    assert result.X.tolist() == grid[((grid - problem.target) ** 2).sum(axis=1).argmin()].tolist()
    assert (np.min(problem.seen, axis=0) == xl).all() and (np.max(problem.seen, axis=0) == xu).all()


def test_nsga2_cdp_heeds_an_equality():
    algorithm = NSGA2CDP(pop_size=20, mutation_prob=1)
    result = minimize(Nearest(-2, 2, [2, 2, 2], total=-3), algorithm, ("n_gen", 10), seed=1)
    assert set(result.pop.get("X").sum(axis=1)) == {-3}


def test_a_range_of_billions_is_searched_digit_by_digit():
    problem = Nearest(np.array([-(10**9), 0]), np.array([10**9, 3]), [-123_456_789, 2])
    result = minimize(problem, CrossEntropy(n_samples=40), ("n_eval", 3000), seed=1)
    assert result.X.tolist() == [-123_456_789, 2]


def test_neighbouring_values_are_one_digit_step_apart():
    variables = Variables(Nearest(np.array([-700, 5]), np.array([700, 5]), [0, 0]), None)
    X = np.column_stack([np.arange(-700, 701), np.full(1401, 5)])
    digits = variables.plans(X)
    assert (variables.of(digits) == X).all() and (digits <= variables.domain.n_options).all()
    assert set(np.abs(np.diff(digits, axis=0)).sum(axis=1)) == {1} and digits.max() < 16


class Named(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = abs(x["bays"] + 3) - x["roof"] if x["bays"] < 2 else np.nan


@each
def test_named_variables_work_and_a_plan_with_no_score_ranks_last(algorithm):
    problem = Named(vars={"bays": Integer(bounds=(-5, 30)), "roof": Binary()})
    assert minimize(problem, algorithm, ("n_gen", 6), seed=1).X == {"bays": -3, "roof": True}


@pytest.mark.parametrize("only_sampling", [False, True])
@pytest.mark.parametrize("name", ["ce", "pso", "local-search", "nsga2-cdp", "random", "moead"])
def test_the_count_holds_in_a_problem_that_wraps_ours(name, only_sampling):
    guo = case("guo2023")
    both, operators = Both(guo, guo), guo.operators()
    if name == "pso":
        both.n_obj, both.parts = 1, both.parts[:1]
    operators = {"sampling": operators["sampling"]} if only_sampling else operators
    minimize(both, make_algorithm(name, both, **operators), ("n_gen", 3), seed=1)
    assert len(both.seen) > 100 and set(np.count_nonzero(both.seen, axis=1)) == {4}


@pytest.mark.parametrize(
    ("problem", "make", "message"),
    [
        (get_problem("sphere"), CrossEntropy, "vtype=float.*integer or binary"),
        (get_problem("sphere"), DiscretePSO, "integer or binary"),
        (Nearest(0, np.inf, [1]), CrossEntropy, "must be finite"),
        (Named(vars={"bays": Real(bounds=(0, 1))}), CrossEntropy, "'bays' is Real"),
        (Named(vars={"bays": Integer()}), CrossEntropy, "must be finite"),
        (Nearest(0, np.array([1, 2]), [1, 1]), ParetoLocalSearch, "equally many values"),
        (Nearest(0, 1, [1]), lambda: DiscretePSO(crossover=SBX()), "ignore this crossover"),
    ],
)
def test_what_cannot_be_searched_is_refused(problem, make, message):
    with pytest.raises(InputError, match=message):
        minimize(problem, make())
