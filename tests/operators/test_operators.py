from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.population import Population

from evcs_pymoo import operators
from evcs_pymoo.algorithms.local_search.moves import MIX, Stations, moved
from evcs_pymoo.operators.sampling import random_plans
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.operators.tables import plans_from_table
from tests.support import case


@st.composite
def settings(draw):
    """A stand-in problem over any small space, some of its plans, and a generator."""
    n_sites = draw(st.integers(1, 12))
    counts = sorted(draw(st.tuples(*[st.integers(0, n_sites)] * 2)))
    space = PlanSpace(n_sites, draw(st.integers(1, 4)), *counts)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    nearby = rng.integers(0, n_sites, (n_sites, 3))
    problem = SimpleNamespace(
        scorer=SimpleNamespace(space=space, nearby_sites=nearby), n_var=n_sites
    )
    return problem, random_plans(space, 24, rng), rng


def counts(X):
    return np.count_nonzero(X, axis=-1)


def assert_allowed(space, X):
    assert X.dtype.kind == "i" and X.min() >= 0 and X.max() <= space.n_options
    assert set(counts(X).tolist()) <= set(space.counts)


@given(settings())
def test_sampling_and_repair_give_allowed_plans(setting):
    problem, X, rng = setting
    space, repair = problem.scorer.space, operators.CountRepair()
    assert_allowed(space, operators.PlanSampling()(problem, 20, random_state=rng).get("X"))
    assert_allowed(
        space,
        repair(problem, Population.new(X=rng.uniform(-2, 6, X.shape)), random_state=rng).get("X"),
    )
    assert (repair(problem, Population.new(X=X), random_state=rng).get("X") == X).all()
    extreme = rng.dirichlet(np.full(space.n_options + 1, 0.01), space.n_sites).round()
    assert_allowed(space, plans_from_table(space, extreme, 20, rng))


@pytest.mark.parametrize("crossover", [operators.EqualTailCrossover, operators.SetCrossover])
@given(settings())
def test_crossover_keeps_each_parents_count_and_only_deals_out_their_stations(crossover, setting):
    problem, X, rng = setting
    parents = X.reshape(2, 12, -1)
    children = crossover(prob=1)._do(problem, parents, random_state=rng)
    assert (counts(children) == counts(parents)).all()
    assert (np.sort(children, axis=0) == np.sort(parents, axis=0)).all()


@pytest.mark.parametrize("mutation", [operators.TwoPointMutation, operators.NearbyMutation])
@given(settings())
def test_mutation_makes_exactly_one_allowed_move(mutation, setting):
    problem, X, rng = setting
    mutated = mutation()(problem, Population.new(X=X.copy()), random_state=rng).get("X")
    assert_allowed(problem.scorer.space, mutated)
    assert set(counts(mutated != X).tolist()) <= ({1, 2} if problem.scorer.space.size > 1 else {0})


@given(settings())
def test_the_local_searchs_moves_keep_plans_allowed(setting):
    problem, X, rng = setting
    space = problem.scorer.space
    plans = Stations.of(X, max(space.max_stations, 1))
    sites, moves = rng.integers(0, space.n_sites, 24), np.arange(24) % (MIX + 1)
    after = moved(
        plans,
        plans.take(rng.permutation(24)),
        sites,
        moves,
        space,
        problem.scorer.nearby_sites,
        rng,
    )
    dense = after.dense(space.n_sites)
    assert_allowed(space, dense)
    assert (counts(dense) == counts(after.options)).all()
    assert (Stations.of(dense, 12).hashes() == after.hashes()).all()


def test_parents_with_no_valid_cut_pass_through():
    parents = np.array([[[1, 1, 0, 0]], [[0, 0, 1, 1]]])
    crossover, rng = operators.EqualTailCrossover(prob=1), np.random.default_rng(0)
    assert (crossover._do(None, parents, random_state=rng) == parents).all()
    parents = np.array([[[1, 0, 1, 0]], [[0, 1, 0, 1]]])
    assert crossover._do(None, parents, random_state=rng).tolist() == [
        [[1, 0, 0, 1]],
        [[0, 1, 1, 0]],
    ]


def test_a_nearby_mutation_stays_near():
    problem = case("guo2023").replace(n_stations=1)
    X = np.tile(problem.encode([24]), (50, 1))
    mutated = operators.NearbyMutation(nearby=1)._do(
        problem, X, random_state=np.random.default_rng(0)
    )
    assert {site for x in mutated for site in problem.decode(x)} == {25, 23, 22, 14, 21}


def test_duplicates_are_found_within_and_against_a_population():
    offspring, parents = (
        Population.new(X=np.array([[1, 0], [2, 0], [1, 0], [0, 1]])),
        Population.new(X=np.array([[0.0, 1.0]])),
    )
    assert operators.HashedDuplicateElimination().do(offspring, parents).get("X").tolist() == [
        [1, 0],
        [2, 0],
    ]


@pytest.mark.parametrize("crossover", [operators.EqualTailCrossover, operators.SetCrossover])
def test_prob_is_the_share_of_matings_that_cross(crossover):
    problem, rng = SimpleNamespace(n_var=40), np.random.default_rng(0)
    parents = Population.new(X=np.array([[1, 0] * 20, [0, 1] * 20]))
    children = crossover(prob=0.3).do(problem, parents, [[0, 1]] * 1500, random_state=rng).get("X")
    is_copy = (children[:, None] == parents.get("X")).all(axis=2).any(axis=1)
    assert is_copy.mean() == pytest.approx(0.7, abs=0.035)


def mutants(mutation, problem, plan):
    plans = Population.new(X=np.tile(problem.encode(plan), (2000, 1)))
    return mutation(problem, plans, random_state=np.random.default_rng(0)).get("X")


@pytest.mark.parametrize("mutation", [operators.TwoPointMutation, operators.NearbyMutation])
def test_prob_is_the_share_of_plans_that_mutate(mutation):
    X = mutants(mutation(prob=0.3), case("guo2023").replace(n_stations=1), [24])
    assert X[:, 23].mean() == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize(
    ("mutation", "nearby"),
    [(operators.NearbyMutation(nearby=0.25), 0.25), (operators.TwoPointMutation(), 0)],
)
def test_nearby_is_the_share_of_shifts_that_must_stay_near(mutation, nearby):
    X = mutants(mutation, case("guo2023").replace(n_stations=1), [24])
    near = X[:, np.array([25, 23, 22, 14, 21]) - 1].sum(axis=1).mean()
    assert near == pytest.approx(nearby + (1 - nearby) * 5 / 24, abs=0.03)
