import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from evcs_pymoo import InputError, cases, solve, weighted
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


def test_nsga2_finds_guos_front_with_our_operators():
    problem = case("guo2023")
    result = minimize(problem, ALGORITHMS["nsga2"](), ("n_gen", 100), seed=1)
    assert plan_set(map(problem.decode, result.X)) == plan_set(exact("guo2023").plans)


def test_nsga2_cdp_runs_the_papers_generations_and_returns_distinct_plans():
    result = minimize(case("guo2023"), NSGA2CDP(), seed=1)
    assert result.algorithm.evaluator.n_eval == 100 * 150
    assert len(np.unique(result.X, axis=0)) == len(result.X) >= 5


def test_cross_entropy_never_loses_its_best_plan():
    problem, seen = weighted(case("guo2023"), [1, 1]), []

    def note(algorithm):
        seen.extend(algorithm.pop[algorithm.pop.get("feas")].get("f"))

    for seed in range(10):
        seen.clear()
        result = minimize(
            problem, CrossEntropy(n_samples=60, max_iterations=6), seed=seed, callback=note
        )
        assert result.F[0] == min(seen)


def test_the_table_moves_towards_the_elites_feasible_ones_first():
    problem = case("tran2021")
    algorithm = CrossEntropy(n_samples=50, elite=0.1, smoothing=0.7, initial=0.002).setup(
        problem, seed=1
    )
    algorithm.next()
    X, f, violation = algorithm.pop.get("X", "f", "cv")
    elites = X[np.lexsort((f, violation))[:5]]
    before, after = algorithm.probabilities
    assert before[0, :2] == pytest.approx([0.7, 0.002])
    assert after == pytest.approx(
        0.3 * before + 0.7 * (elites[..., None] == np.arange(151)).mean(axis=0)
    )


@pytest.mark.parametrize("stop", ["table", "stall", "spread", "iterations"])
def test_each_stopping_rule_ends_the_run_when_it_first_holds(stop):
    elites = []
    algorithm = CrossEntropy(
        n_samples=100, smoothing=0.7, stop=stop, tolerance=1e-3, max_iterations=60
    )
    result = minimize(
        weighted(case("li2023"), [7, 1, 1, 1]),
        algorithm,
        seed=1,
        callback=lambda a: elites.append(np.sort(a.pop.get("f"))[:10]),
    )
    tables = result.algorithm.probabilities
    changes = {
        "table": np.abs(np.diff(tables, axis=0)).max(axis=(1, 2)),
        "stall": np.abs(np.diff(np.array(elites)[:, 0])),
        "spread": np.ptp(np.hstack([elites[1:], elites[:-1]]), axis=1),
        "iterations": 60 - np.arange(1, len(elites) + 1),
    }[stop]
    assert changes[-1] <= 1e-3 < changes[:-1].min()


def test_the_swarm_reaches_the_weighted_optimum_and_refuses_several_objectives():
    front = exact("guo2023")
    assert (
        solve(case("guo2023"), "pso", weights=[1, 0], max_evaluations=10_000).plans
        == front.plans[-1:]
    )
    with pytest.raises(InputError, match="one objective"):
        minimize(case("guo2023"), DiscretePSO())


def test_local_search_sees_each_plan_once_and_ends_when_none_is_left():
    problem, seen = cases.wang2013(n_stations=(1, 2), candidates=range(1, 8), min_total_mw=0), []
    minimize(
        problem,
        ParetoLocalSearch(),
        seed=1,
        callback=lambda a: seen.extend([] if a.off is None else a.off.get("X")),
    )
    assert len(seen) == len(np.unique(seen, axis=0)) == 7 * 4 + 21 * 16


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("name", "changes"),
    [("wang2013", {}), ("guo2023", {"n_stations": 7}), ("guo2023", {"n_stations": 10})],
)
def test_local_search_finds_the_exact_fronts(name, changes, seed):
    solution = solve(case(name).replace(**changes), seed=seed, max_evaluations=8000)
    assert solution.algorithm == "local-search" and not solution.exact
    assert plan_set(solution.plans) == plan_set(exact(name, **changes).plans)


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
