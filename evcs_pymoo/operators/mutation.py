"""Mutations that make one move: shift, resize, add or drop a station."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.mutation import Mutation

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.domain import OnPlans, domain_of
from evcs_pymoo.operators.space import PlanSpace, choose_one

NEARBY_SHARE = 0.6


class TwoPointMutation(OnPlans, Mutation):
    """Closes one station and opens it at any empty site (Guo et al.).

    Where sizes or the count may vary, it may resize, add or drop a station instead.
    """

    def __init__(self, *, prob: float = 1.0) -> None:
        super().__init__(prob=checks.share("prob", prob))

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        domain = domain_of(problem, self.sites)
        return domain.variables(mutate(domain.space, domain.plans(X), random_state))


class NearbyMutation(OnPlans, Mutation):
    """As `TwoPointMutation`, but a share `nearby` of the shifts go to a site close by road."""

    def __init__(self, *, prob: float = 1.0, nearby: float = NEARBY_SHARE) -> None:
        super().__init__(prob=checks.share("prob", prob))
        self._nearby = checks.share("nearby", nearby)

    def _do(self, problem: Any, X: Ints, *args: Any, random_state: Generator, **kw: Any) -> Ints:
        domain = domain_of(problem, self.sites)
        nearby_sites = domain.sites.nearby() if domain.sites else None
        plans = mutate(domain.space, domain.plans(X), random_state, nearby_sites, self._nearby)
        return domain.variables(plans)


def mutate(
    space: PlanSpace, X: Ints, rng: Generator, nearby_sites: Ints | None = None, nearby: float = 0.0
) -> Ints:
    X = np.array(X, dtype=np.int64)
    rows, counts = np.arange(len(X)), np.count_nonzero(X, axis=1)
    station, empty = choose_one(X > 0, rng), choose_one(X == 0, rng)
    can_shift = (station >= 0) & (empty >= 0)
    can_resize = (station >= 0) & (space.n_options > 1)
    can_add, can_drop = counts < space.max_stations, counts > space.min_stations
    # Shifts have by far the most outcomes, so they count three times.
    moves = np.column_stack([can_resize, can_add, can_drop, can_shift, can_shift, can_shift])
    move = choose_one(moves, rng)
    resize, add, drop, shift = (rows[m] for m in (move == 0, move == 1, move == 2, move > 2))

    if nearby_sites is not None:
        close = nearby_sites[station[shift]]
        pick = choose_one(X[shift[:, None], close] == 0, rng)
        stays_close = (pick >= 0) & (rng.random(len(shift)) < nearby)
        empty[shift[stays_close]] = close[stays_close, pick[stays_close]]
    X[shift, empty[shift]] = X[shift, station[shift]]
    X[shift, station[shift]] = 0
    X[resize, station[resize]] = other_options(X[resize, station[resize]], space.n_options, rng)
    X[add, empty[add]] = space.random_options(len(add), rng)
    X[drop, station[drop]] = 0
    return X


def other_options(options: Ints, n_options: int, rng: Generator) -> Ints:
    """A different size for each: the next one up or down as often as any other."""
    step = rng.choice([-1, 1], len(options))
    adjacent = np.where((options + step < 1) | (options + step > n_options), -step, step) + options
    anywhere = (options + rng.integers(0, max(n_options - 1, 1), len(options))) % n_options + 1
    return np.where(rng.random(len(options)) < 0.5, adjacent, anywhere).clip(1, n_options)
