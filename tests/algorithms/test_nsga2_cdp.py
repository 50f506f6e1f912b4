import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.optimize import minimize

from evcs_pymoo.algorithms import NSGA2CDP
from tests.algorithms.foreign import Nearest
from tests.support import case


def test_nsga2_cdp_runs_the_papers_generations_and_returns_distinct_plans():
    result = minimize(case("guo2023"), NSGA2CDP(), seed=1)
    assert result.algorithm.evaluator.n_eval == 100 * 150
    assert len(np.unique(result.X, axis=0)) == len(result.X) >= 5


def test_crowding_is_not_scaled():
    # The gaps round the second plan are 70 + 0.1, and round the third 40 + 0.95.
    # Scaled, they would be 0.7 + 0.1 and 0.4 + 0.95, and the third would stay.
    F = np.array([[0, 1], [60, 0.95], [70, 0.9], [100, 0]])
    plans = Population.new(X=np.arange(4)[:, None], F=F, G=np.zeros((4, 1)))
    survivors = NSGA2CDP().survival.do(case("guo2023"), plans, n_survive=3)
    assert sorted(survivors.get("X").ravel()) == [0, 1, 3]


def test_feasible_plans_survive_first_and_then_the_least_infeasible():
    F, G = np.array([[0, 0], [1, 1], [9, 9], [8, 8.0]]), np.array([[2], [1], [0], [-1.0]])
    plans = Population.new(X=np.arange(4)[:, None], F=F, G=G)
    survivors = NSGA2CDP().survival.do(case("guo2023"), plans, n_survive=3)
    assert survivors.get("X").ravel().tolist() == [3, 2, 1]


def test_a_tournament_picks_the_better_of_two():
    plans, rng = Population.new(X=np.zeros((4, 1))), np.random.default_rng(0)
    picks = NSGA2CDP().mating.selection.do(None, plans, 5000, 2, to_pop=False, random_state=rng)
    assert np.bincount(picks.ravel()) / 10_000 == pytest.approx(
        np.array([7, 5, 3, 1]) / 16, abs=0.015
    )


def test_pop_size_and_generations_set_the_evaluations():
    result = minimize(case("guo2023"), NSGA2CDP(pop_size=14, generations=3), seed=1)
    assert len(result.pop) == 14 and result.algorithm.evaluator.n_eval == 42


@pytest.mark.parametrize(
    ("crossover", "mutation", "new"), [(0, 0, 0), (0, 0.3, 0.3), (0.6, 0, 0.6)]
)
def test_the_probabilities_set_the_share_of_new_offspring(crossover, mutation, new):
    # Parents on 400 sites all but always have a cut, and it all but always makes new plans.
    problem = Nearest(0, 1, [0] * 400, vtype=bool)
    start = np.random.default_rng(0).permuted(np.tile([0, 1], (600, 200)), axis=1)
    algorithm = NSGA2CDP(
        pop_size=600, crossover_prob=crossover, mutation_prob=mutation, sampling=start
    )
    algorithm.setup(problem, seed=1).next()
    parents = set(map(tuple, start))
    is_new = [tuple(x) not in parents for x in algorithm.ask().get("X")]
    assert np.mean(is_new) == pytest.approx(new, abs=0.09 * (new > 0))


@pytest.mark.parametrize("eliminate", [False, True])
def test_copies_fill_the_population_unless_eliminated(eliminate):
    algorithm = NSGA2CDP(pop_size=10, generations=6, eliminate_duplicates=eliminate)
    X = minimize(case("guo2023"), algorithm, seed=1).pop.get("X")
    assert (len(np.unique(X, axis=0)) == 10) == eliminate
