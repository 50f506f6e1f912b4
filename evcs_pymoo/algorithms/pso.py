"""Binary particle swarm optimisation."""

from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.sampling import random_plans_in
from evcs_pymoo.operators.tables import draw_from_table


class DiscretePSO(PlanAlgorithm):
    """The swarm that Wang et al. compare with, for one objective; the defaults are theirs.

    A particle has one bit and one velocity per site and size. The velocity is the bit's log odds,
    and the bits are drawn so that a site has one size and the station count is allowed.
    It runs on any bounded integer or binary problem too.

    Args:
        inertia: Its first and last value; it falls linearly over the run.
        c1: The pull towards the particle's own best plan.
        c2: The pull towards the swarm's.
        **options: pymoo's own, such as `callback`, and `**problem.operators()`.
    """

    def __init__(
        self,
        *,
        n_particles: int = 35,
        inertia: tuple[float, float] = (0.9, 0.4),
        c1: float = 2.0,
        c2: float = 2.0,
        max_iterations: int = 1000,
        **options: Any,
    ) -> None:
        n_iterations = checks.whole("max_iterations", max_iterations, at_least=1)
        super().__init__(("n_gen", n_iterations), **options)
        self._n_particles = checks.whole("n_particles", n_particles, at_least=1)
        self._inertia = [
            checks.number("inertia", w, at_least=0) for w in checks.listed("inertia", inertia)
        ]
        if not self._inertia:
            raise InputError("inertia needs its first and last value")
        self._pulls = checks.number("c1", c1, at_least=0), checks.number("c2", c2, at_least=0)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        if problem.n_obj > 1:
            raise InputError("DiscretePSO takes one objective; give weights, or use WeightedSum")
        space = self.domain.space
        # "No station" needs no velocity, but a plain variable's lowest value does.
        self._options = np.arange(0 if self.domain.sites is None else 1, space.n_options + 1)
        self._velocity = np.zeros((self._n_particles, space.n_sites, len(self._options)))
        self._own_best = np.zeros((self._n_particles, space.n_sites), np.int64)
        self._own_score = np.full((self._n_particles, 2), np.inf)  # violation, then objective
        self._positions: Ints = self._own_best[:0]
        # At rest a bit has the odds of a random plan's, so a swarm's pull counts at any size.
        middle = (space.min_stations + space.max_stations) / 2
        self._rest_odds = middle / max(space.n_sites - middle, 1) / space.n_options
        if self.domain.sites is None:  # the odds of leaving a value: about one variable a step
            self._rest_odds = 1 / max(space.n_sites, 2)
        self._top_speed = 4 + np.log1p(1 / max(self._rest_odds, 1e-9))

    def _propose(self) -> Ints:
        rng = self.random_state
        if not len(self._positions):
            return random_plans_in(self.domain, self._n_particles, rng)
        progress = np.linspace(0, 1, len(self._inertia))
        self._velocity *= np.interp(self.termination.perc, progress, self._inertia)
        here = self._positions[..., None] == self._options
        for pull, best in zip(self._pulls, (self._own_best, self.best.X), strict=True):
            towards = (best[..., None] == self._options).astype(np.int8) - here
            apart = towards != 0
            self._velocity[apart] += pull * rng.random(apart.sum()) * towards[apart]
        self._velocity.clip(-self._top_speed, self._top_speed, out=self._velocity)
        tables = map(self._table, self._positions, self._velocity)
        return np.vstack([draw_from_table(self.domain, table, 1, rng) for table in tables])

    def _table(self, position: Ints, velocity: Floats) -> Floats:
        if self.domain.sites is not None:
            return np.column_stack([np.ones(len(position)), self._rest_odds * np.exp(velocity)])
        # With no count to hold it, a particle at rest stays put, or steps to a value close by.
        steps = np.abs(self._options - position[:, None])
        at_rest = np.where(steps > 0, self._rest_odds / np.maximum(steps, 1) ** 2, 1.0)
        table: Floats = at_rest * np.exp(velocity)
        return table

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        old_violation, old_value = self._own_score.T
        better = (violations < old_violation) | (violations == old_violation) & (
            F[:, 0] < old_value
        )
        self._own_best[better] = X[better]
        self._own_score[better] = np.column_stack([violations, F])[better]
        self._positions = X
