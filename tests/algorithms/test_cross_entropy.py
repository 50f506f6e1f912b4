import numpy as np
import pytest
from pymoo.optimize import minimize

from evcs_pymoo import solve, weighted
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.algorithms.cross_entropy.elites import Elites
from evcs_pymoo.algorithms.cross_entropy.mixture import open_sites
from evcs_pymoo.operators.space import PlanSpace
from tests.algorithms.foreign import Nearest
from tests.support import case, exact, plan_set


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


def drawn(problem, algorithm, *termination):
    """The batches of a run."""
    batches = []

    def note(running):
        batches.extend([] if running.off is None else [running.off.get("X")])

    minimize(problem, algorithm, *termination, seed=1, callback=note)
    return batches


@pytest.mark.parametrize("mixture", [False, True])
def test_elite_and_smoothing_shape_the_table_of_plain_variables_too(mixture):
    algorithm = CrossEntropy(n_samples=40, elite=0.25, smoothing=0.6, mixture=mixture)
    algorithm.setup(Nearest(-1, np.array([0, 2, 2, 2, 2]), np.sqrt([2, 3, 5, 7, 11]) % 1), seed=1)
    algorithm.next()
    X, f = algorithm.pop.get("X", "f")
    frequency = (X[np.argsort(f)[:10], :, None] == np.arange(-1, 3)).mean(axis=0)
    uniform = np.array([[0.5, 0.5, 0, 0], *[[0.25] * 4] * 4])
    assert algorithm.probabilities[1] == pytest.approx(0.4 * uniform + 0.6 * frequency)


@pytest.mark.parametrize("mixture", [False, True])
def test_initial_is_the_chance_of_a_station_in_the_first_batch(mixture):
    problem = case("guo2023").replace(n_stations=(1, 25))
    algorithm = CrossEntropy(initial=0.8, n_samples=200, max_iterations=1, mixture=mixture)
    (X,) = drawn(problem, algorithm)
    assert X.shape == (200, 25) and X.mean() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(
    ("options", "repeats"),
    [({}, False), ({"mixture": False}, True), ({"stop": "stall"}, True), ({"tolerance": 0}, True)],
)
def test_only_one_table_repeats_plans(options, repeats):
    algorithm = CrossEntropy(n_samples=50, smoothing=0.9, **options)
    X = np.vstack(drawn(case("guo2023"), algorithm, ("n_gen", 12)))
    assert len(X) == 600 and set(X.sum(axis=1)) == {4}
    assert (len(np.unique(X, axis=0)) < 600) == repeats


def test_the_mixture_sees_every_plan_of_a_small_space_once_and_ends():
    problem = case("guo2023").replace(n_stations=(1, 3), candidates=range(1, 10))
    X = np.vstack(drawn(problem, CrossEntropy(n_samples=30)))
    assert len(X) == len(np.unique(X, axis=0)) == 9 + 36 + 84


def test_the_mixture_stops_when_three_quarters_of_the_run_were_idle():
    problem = Nearest(0, 9, np.arange(8) + 0.1)
    batches = drawn(problem, CrossEntropy(n_samples=12))
    best = [((X - problem.target) ** 2).sum(axis=1).min() for X in batches]
    assert len(batches) == 4 * (np.argmin(best) + 1) > 50


@pytest.mark.parametrize("n_stations", [5, 6])
@pytest.mark.long
def test_the_default_finds_guos_whole_front(n_stations):
    found = solve(case("guo2023").replace(n_stations=n_stations), "ce", max_evaluations=6000)
    assert plan_set(found.plans) == plan_set(exact("guo2023", n_stations=n_stations).plans)


@pytest.mark.parametrize(
    ("paper", "n_samples", "n_elites", "smoothing"),
    [
        ("wang2013", 35, 4, 1),
        ("li2023", 100, 10, 1),
        ("tran2020", 2000, 100, 0.7),
        ("tran2021", 1000, 10, 0.7),
    ],
)
def test_as_in_has_the_papers_settings_and_one_table(paper, n_samples, n_elites, smoothing):
    algorithm = CrossEntropy.as_in(paper).setup(
        Nearest(0, 1, np.sqrt(np.arange(8) + 0.1) % 1), seed=1
    )
    for _ in range(3):
        algorithm.next()
        X, f = algorithm.pop.get("X", "f")
        before, after = (table[:, 1] for table in algorithm.probabilities[-2:])
        frequency = X[np.argsort(f)[:n_elites]].mean(axis=0)
        assert after == pytest.approx((1 - smoothing) * before + smoothing * frequency)
    assert len(np.unique(X, axis=0)) < len(X) == n_samples


def test_an_elites_weight_falls_with_its_layer_and_its_draws():
    elites = Elites(4, 1)
    F, violations = np.array([[3.0], [2], [0], [5]]), np.array([0, 0, 0.5, 0.1])
    # The third would be the best, so it is a runner-up; the fourth is only infeasible.
    assert elites.add(np.eye(4, dtype=int), F, violations).tolist() == [1, 0, 1, 2]
    elites.n_drawn[0] = 70
    expected = np.array([1 * 80, 4 * 10, 4 * 10, 9 * 10]) ** -2.0
    assert elites.weights(np.random.default_rng(0)) == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("counts", [(0, 8), (4, 4)])
def test_each_site_opens_about_as_often_as_its_chance_says(counts):
    chances = np.array([0.05, 0.2, 0.3, 0.45, 0.55, 0.7, 0.8, 0.95])
    is_open = open_sites(
        PlanSpace(8, 1, *counts), np.tile(chances, (20_000, 1)), np.random.default_rng(0)
    )
    assert is_open.mean(axis=0) == pytest.approx(chances, abs=0.02)
    assert (is_open.sum(axis=1).std() == 0) == (counts == (4, 4))
