import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from evcs_pymoo.archive import Archive
from evcs_pymoo.pareto import best_first, crowding, non_dominated, ranks

seeds = st.integers(0, 9999)


@given(seeds, st.integers(2, 4))
def test_the_archive_holds_every_distinct_feasible_non_dominated_plan(seed, n_objectives):
    rng = np.random.default_rng(seed)
    X, F, G = (
        np.arange(1, 41)[:, None],
        1.0 * rng.integers(0, 5, (40, n_objectives)),
        rng.normal(size=(40, 1)),
    )
    archive, seen = Archive(), rng.integers(0, 40, (6, 10))
    for rows in seen:
        archive.add(X[rows], F[rows], G[rows])
    feasible = [row for row in np.unique(seen) if G[row] <= 0]
    best = [
        a
        for a in feasible
        if not any((F[b] <= F[a]).all() and (F[b] < F[a]).any() for b in feasible)
    ]
    assert sorted(archive.X[:, 0] - 1) == best


def test_until_a_plan_is_feasible_the_archive_holds_the_nearest():
    archive = Archive()
    for plan, violation in enumerate([3.0, 1.0, 2.0]):
        archive.add(np.array([[plan]]), np.zeros((1, 2)), np.array([[violation]]))
    assert archive.X.tolist() == [[1]] and not archive.is_feasible


@given(seeds, st.integers(1, 4))
def test_layers_agree_with_pymoo(seed, n_objectives):
    F = 1.0 * np.random.default_rng(seed).integers(0, 5, (30, n_objectives))
    padded = np.column_stack([F, np.zeros(30)])
    assert (ranks(F) == NonDominatedSorting().do(padded, return_rank=True)[1]).all()


def test_the_order_is_feasibility_then_layer_then_guos_crowding():
    F = np.array([[0, 0], [40, 1], [30, 2], [31, 3], [10, 9], [29, 5], [0, 0]], dtype=float)
    violations = np.array([2, 0, 0, 0, 0, 0, 1])
    assert crowding(F[[1, 2, 5, 4]]).tolist() == [
        np.inf,
        (40 - 29) + (5 - 1),
        (30 - 10) + (9 - 2),
        np.inf,
    ]
    assert best_first(F, violations, scaled=False).tolist() == [1, 4, 5, 2, 3, 6, 0]


@pytest.mark.parametrize("n_objectives", [2, 3, 4, 5])
def test_infinite_objectives_are_ranked_like_any_others(n_objectives):
    rng = np.random.default_rng(n_objectives)
    for _ in range(100):
        F = rng.choice([-np.inf, 0, 1, 2, np.inf, np.inf], (6, n_objectives))
        beaten = [any((g <= f).all() and (g < f).any() for g in F) for f in F]
        assert (~non_dominated(F)).tolist() == (ranks(F) > 0).tolist() == beaten
