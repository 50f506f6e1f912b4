"""Dominance and normalisation on arrays of objectives, all minimised."""

from collections.abc import Mapping, Sequence
from typing import Any

import moocore
import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.errors import InputError

Bounds = tuple[Floats, Floats]


def violation(G: Floats) -> Floats:
    """Each row's total constraint violation; zero where it is feasible."""
    return np.maximum(G, 0).sum(axis=1)


def made_finite(F: Floats) -> Floats:
    """With each infinity replaced by a number beyond all others in its column."""
    if not np.isinf(F).any():
        return F
    beyond = 2 * np.abs(np.where(np.isfinite(F), F, 0)).max(axis=0) + 1
    return np.clip(F, -beyond, beyond)


def non_dominated(F: Floats) -> Bools:
    """Which rows no other row dominates. Equal rows do not dominate each other."""
    if F.shape[1] == 1 or len(F) < 2:
        return F[:, 0] == F[:, 0].min(initial=np.inf)
    # moocore takes inf for the end of its own lists.
    return np.asarray(moocore.is_nondominated(made_finite(F), keep_weakly=True))


@kernel
def dominated_by(F: Floats, others: Floats) -> Bools:
    """Which rows of `F` some row of `others` dominates."""
    dominated = np.zeros(len(F), np.bool_)
    for row in range(len(F)):
        for other in range(len(others)):
            better = False
            for column in range(F.shape[1]):
                if others[other, column] > F[row, column]:
                    better = False
                    break
                better |= others[other, column] < F[row, column]
            if better:
                dominated[row] = True
                break
    return dominated


def ranks(F: Floats) -> Ints:
    """0 for the non-dominated rows, 1 for the next layer, and so on."""
    if F.shape[1] == 1 or len(F) < 2:
        return np.unique(F[:, 0], return_inverse=True)[1]
    layers = np.asarray(moocore.pareto_rank(made_finite(F)))
    return layers - layers.min()


def crowding(F: Floats) -> Floats:
    """The sum over objectives of the gap between each row's neighbours; inf at the ends."""
    distance = np.zeros(len(F))
    for column in F.T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance


def best_first(F: Floats, violations: Floats, *, scaled: bool = True) -> Ints:
    """Rows in order: feasible ones by layer and then crowding, the rest by violation."""
    F, feasible = made_finite(F), np.flatnonzero(violations <= 0)
    layer = np.zeros(len(F))
    room = np.zeros(len(F))
    if len(feasible):
        layer[feasible] = ranks(F[feasible])
    if F.shape[1] > 1:
        for level in np.unique(layer[feasible]):
            members = feasible[layer[feasible] == level]
            room[members] = crowding(normalise(F[members]) if scaled else F[members])
    return np.lexsort((-room, layer, violations))


def extremes(F: Floats) -> Ints:
    """The best row for each objective, with ties settled by the other objectives."""
    return np.array([np.lexsort((*F.T[::-1], column))[0] for column in F.T])


def payoff_bounds(F: Floats) -> Bounds:
    """Each objective's best and worst value over the single-objective optima."""
    optima = made_finite(F)[extremes(F)]
    return optima.min(axis=0), optima.max(axis=0)


def normalise(F: Floats, bounds: Bounds | None = None) -> Floats:
    """Map the best value to 0 and the worst to 1; by default those found in `F`."""
    best, worst = bounds if bounds is not None else (F.min(axis=0), F.max(axis=0))
    return (F - best) / np.where(worst > best, worst - best, 1.0)


def weighted_sum(F: Floats, weights: Floats, bounds: Bounds) -> Floats:
    return (normalise(F, bounds) * weights).sum(axis=1)


def checked_weights(weights: Any, names: Sequence[str]) -> Floats:
    """One weight per objective, from a list or by name, scaled to add up to 1."""
    if isinstance(weights, Mapping):
        for name in weights:
            checks.one_of("objective in weights", name, names)
        weights = [weights.get(name, 0.0) for name in names]
    weights = checks.listed("weights", weights)
    if len(weights) != len(names):
        raise InputError(
            f"weights: got {len(weights)} for {len(names)} objectives ({', '.join(names)})"
        )
    values = np.array(
        [
            checks.number(f"weights: none may be negative; that of {name}", weight, at_least=0)
            for name, weight in zip(names, weights, strict=True)
        ]
    )
    if not values.any():
        raise InputError("weights: all are zero; at least one must be positive")
    return values / values.sum()


def checked_bounds(bounds: Any, n_objectives: int) -> Bounds:
    try:
        best, worst = np.asarray(bounds, dtype=float).reshape(2, n_objectives)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be a pair (best, worst), each with {n_objectives} numbers"
        ) from None
    if not (np.isfinite(worst - best).all() and (best <= worst).all()):
        raise InputError("bounds must be finite, with best no greater than worst")
    return best, worst
