import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from evcs_pymoo import cases, weighted
from evcs_pymoo.algorithms import NSGA2CDP, CrossEntropy, DiscretePSO, ParetoLocalSearch, Recorder
from tests.support import case, exact, plan_set

ALGORITHMS = {
    "nsga2": lambda: NSGA2(**case("guo2023").operators()),
    "nsga2-cdp": NSGA2CDP,
    "ce": CrossEntropy,
    "pso": DiscretePSO,
    "local-search": ParetoLocalSearch,
}
each = pytest.mark.parametrize("name", ALGORITHMS)


def problem_for(name):
    return weighted(case("guo2023"), [1, 1]) if name == "pso" else case("guo2023")


@each
def test_one_seed_gives_one_result_also_by_ask_and_tell(name):
    problem, algorithm = problem_for(name), ALGORITHMS[name]()
    first, again, other = (minimize(problem, algorithm, ("n_gen", 8), seed=s) for s in (1, 1, 2))
    algorithm.setup(problem, termination=("n_gen", 8), seed=1)
    while algorithm.has_next():
        plans = algorithm.ask()
        algorithm.evaluator.eval(problem, plans)
        algorithm.tell(infills=plans)
    assert np.array_equal(first.X, again.X) and np.array_equal(first.X, algorithm.result().X)
    assert not np.array_equal(first.pop.get("X"), other.pop.get("X"))
    assert (first.G <= 0).all()


@each
def test_with_nothing_feasible_pymoo_gets_no_optimum(name):
    problem = cases.guo2023(max_distance_km=5)
    problem = weighted(problem, [1, 1]) if name == "pso" else problem
    assert minimize(problem, ALGORITHMS[name](), ("n_gen", 4), seed=1, verbose=True).X is None


@pytest.mark.parametrize("algorithm", [NSGA2CDP, CrossEntropy, DiscretePSO, ParetoLocalSearch])
def test_a_misspelt_keyword_is_an_error(algorithm):
    with pytest.raises(TypeError, match="callbak.*did you mean 'callback'"):
        algorithm(callbak=None)


@pytest.mark.long
def test_nsga2_finds_guos_front_with_our_operators():
    problem = case("guo2023")
    result = minimize(problem, ALGORITHMS["nsga2"](), ("n_gen", 100), seed=1)
    assert plan_set(map(problem.decode, result.X)) == plan_set(exact("guo2023").plans)


def test_the_recorder_and_pymoos_history_see_the_same_run():
    recorder = Recorder()
    result = minimize(
        case("guo2023"),
        CrossEntropy(n_samples=150),
        ("n_gen", 4),
        seed=1,
        callback=recorder,
        save_history=True,
    )
    assert recorder.n_evaluations == [150, 300, 450, 600]
    for F, generation in zip(recorder.F, result.history, strict=True):
        assert np.array_equal(F, generation.opt.get("F"))
