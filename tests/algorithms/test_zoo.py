import pickle
import random

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.optimize import minimize

from evcs_pymoo import (
    InfeasibleWarning,
    InputError,
    cases,
    deap_toolbox,
    make_algorithm,
    solve,
    weighted,
)
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.pareto import non_dominated
from evcs_pymoo.problems import MaximalCoveringProblem, RandomKeys
from tests.support import case, exact, plan_set

may_find_nothing = pytest.mark.filterwarnings("ignore::evcs_pymoo.InfeasibleWarning")


def each(names):
    """pymoo compiles AGE-MOEA-II anew in every process, which takes long."""
    return [pytest.param(n, marks=[pytest.mark.long] if n == "agemoea2" else []) for n in names]


def run(problem, name, **options):
    weights = [1] * problem.n_obj if name in zoo.SINGLE_OBJECTIVE else None
    return solve(problem, name, weights=weights, **options)


@may_find_nothing
@pytest.mark.parametrize("name", zoo.NAMES)
@pytest.mark.parametrize("paper", cases.__all__)
@pytest.mark.long
def test_every_algorithm_on_every_case(paper, name):
    problem = case(paper)
    first, again = (run(problem, name, seed=0, max_evaluations=320) for _ in range(2))
    assert first.plans == again.plans and first.history.equals(again.history)
    assert first.n_evaluations == 320
    assert len(plan_set(first.plans)) == len(first.plans)
    if first.plans:
        F, G = problem.evaluate(first.X)
        assert (G <= 0).all() and (F == first.F).all() and non_dominated(F).all()
    else:
        assert first.summary().startswith("No feasible plan") and first.violations


@pytest.mark.parametrize("name", zoo.NAMES)
@pytest.mark.long
def test_every_algorithm_ends_in_a_tiny_space(name):
    problem = cases.guo2023(candidates=[3, 11, 21, 23, 4], max_distance_km=None)
    found = run(problem, name, max_evaluations=150)
    assert found.plans and plan_set(found.plans) <= plan_set(solve(problem).plans)


@pytest.mark.parametrize("name", zoo.NAMES)
@pytest.mark.long
def test_every_algorithm_says_when_it_found_nothing(name):
    with pytest.warns(InfeasibleWarning, match="distance limit: within_limit is 0.0"):
        found = run(cases.guo2023(max_distance_km=1), name, max_evaluations=250)
    assert found.plans == [] and found.X.shape == (0, 25) and len(found.nearest) == 4


@pytest.mark.parametrize(
    "name", each(n for n in zoo.NAMES if n not in ("auto", "exhaustive", "deap-nsga2"))
)
def test_a_made_algorithm_runs_under_plain_pymoo(name):
    problem = cases.guo2023(confidence=0.7)
    problem = weighted(problem, [1, 1]) if name in zoo.SINGLE_OBJECTIVE else problem
    problem = RandomKeys(problem) if name in zoo.ON_KEYS else problem
    first, again = (
        minimize(problem, make_algorithm(name, problem), ("n_gen", 4), seed=1) for _ in range(2)
    )
    assert first.X is not None and np.array_equal(first.X, again.X)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda p: solve(p, "ga"), "give weights for mean_distance_km, investment"),
        (lambda p: solve(p, "nsga-2"), "did you mean 'nsga2'"),
        (lambda p: make_algorithm("de", p), "RandomKeys"),
        (lambda p: make_algorithm("exhaustive", p), "not a pymoo algorithm"),
    ],
)
def test_a_mismatch_says_what_to_do(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(case("guo2023"))


def test_deaps_own_loop_runs_on_the_toolbox_in_batches(monkeypatch):
    problem, batches = cases.guo2023(), []
    scores = problem.scorer.scores
    monkeypatch.setattr(problem.scorer, "scores", lambda X: batches.append(len(X)) or scores(X))
    toolbox, front = deap_toolbox(problem), tools.ParetoFront()
    random.seed(1)
    algorithms.eaMuPlusLambda(
        toolbox.population(60), toolbox, 60, 60, 0.4, 0.6, 30, halloffame=front, verbose=False
    )
    assert batches == [60] * 31
    F, G = scores(np.array(list(front)))
    assert (G <= 0).all() and F.tolist() == [list(plan.fitness.values) for plan in front]
    assert toolbox.evaluate(front[0]) == front[0].fitness.values
    assert len(plan_set(map(problem.decode, front)) & plan_set(exact("guo2023").plans)) >= 3


def test_deap_leaves_the_global_generator_as_it_was():
    state = random.getstate()
    solve(case("guo2023"), "deap-nsga2", max_evaluations=500)
    assert random.getstate() == state


@pytest.mark.parametrize("name", each(zoo.SEVERAL_OBJECTIVES))
def test_a_front_with_no_extent_or_a_space_of_two_plans_is_no_trouble(name):
    everywhere = MaximalCoveringProblem(case("guo2023").roads, n_stations=8, radius_km=500)
    assert solve(everywhere, name, max_evaluations=300).F.tolist() == [[-1]]
    assert solve(everywhere.replace(n_stations=1, candidates=[1, 2]), name).exact


def test_a_misspelt_option_of_a_pymoo_algorithm_is_an_error():
    assert make_algorithm("spea2", case("guo2023"), pop_size=7).pop_size == 7
    with pytest.raises(TypeError, match="did you mean 'pop_size'"):
        make_algorithm("nsga2", case("guo2023"), popsize=7)


def test_deap_individuals_pickle_with_their_fitness():
    toolbox = deap_toolbox(case("guo2023"))
    plan = toolbox.individual()
    plan.fitness.values = toolbox.evaluate(plan)
    twin = pickle.loads(pickle.dumps(plan))
    assert twin == plan and twin.fitness.values == plan.fitness.values
