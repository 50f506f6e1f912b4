"""The best plans of a whole run, and the weight of each in the mixture."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.pareto import best_first, dominated_by, normalise, ranks

_FEWEST, _MOST = 300, 1000  # more than the fewest only for a front so large
_NEAR_MISSES = 30
_PRIOR_DRAWS = 10  # so that rank matters before anything is drawn
_RANDOM_DIRECTIONS = 2


class Elites:
    """The front, its runners-up, and the least infeasible plans that would be on it.

    Attributes:
        plans: One sparse row each, best first.
        n_drawn: The draws so far from each one's table, repeats included.
        site_counts: How many plans with each site ever joined the front, or came just behind it.
    """

    def __init__(self, n_sites: int, n_objectives: int) -> None:
        self.plans = sparse.csr_array((0, n_sites), dtype=np.int16)
        self.F, self.violations = np.empty((0, n_objectives)), np.empty(0)
        self.n_drawn: Floats = np.empty(0)
        self.site_counts = np.zeros(n_sites)
        self._layers: Ints = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.F)

    def add(self, X: Ints, F: Floats, violations: Floats) -> Ints:
        """Offer a batch. Returns the layer of each of its plans, from 0 for the front."""
        plans = sparse.vstack([self.plans, sparse.csr_array(X.astype(np.int16))], format="csr")
        n_drawn = np.concatenate([self.n_drawn, np.zeros(len(X))])
        F, violations = np.vstack([self.F, F]), np.concatenate([self.violations, violations])
        layers = _layers(F, violations)
        front = np.flatnonzero(layers == 0)
        if len(front) > _MOST:
            kept = front[best_first(F[front], violations[front])[:_MOST]]
        else:
            kept = np.argsort(layers, kind="stable")[: max(_FEWEST, len(front))]
        self.plans, self.F, self.violations = plans[kept], F[kept], violations[kept]
        self.n_drawn, self._layers = n_drawn[kept], layers[kept]
        batch_layers = layers[-len(X) :]
        self.site_counts += np.count_nonzero(X[batch_layers <= 1], axis=0)
        return batch_layers

    def weights(self, rng: Generator) -> Floats:
        """They fall with rank and with the draws so far, so the best yield as they run dry.

        Half go by Pareto layer. Half go by single directions, such as a front's ends.
        """
        by_layer = self._weights_by((1 + self._layers) ** 2)
        n_objectives = self.F.shape[1]
        if n_objectives == 1 or self.violations[0] > 0:
            return by_layer
        scaled, is_infeasible = self._scaled(), self.violations > 0
        directions = rng.dirichlet(np.ones(n_objectives), _RANDOM_DIRECTIONS)
        by_direction = []
        for direction in (*np.eye(n_objectives), *directions):
            order = np.lexsort((self._layers, (scaled * direction).max(axis=1), is_infeasible))
            by_direction.append(self._weights_by(1 + np.argsort(order)))
        weights: Floats = (by_layer + np.mean(by_direction, axis=0)) / 2
        return weights

    def mates(self, rows: Ints, count: int, weights: Floats, rng: Generator) -> Ints:
        """For each row, some other elites. On a front, the closest of them comes first."""
        shape = len(rows), count
        drawn = rng.choice(len(self), shape, p=(weights + 1 / len(self)) / 2)
        apart = np.zeros(shape)
        if self.F.shape[1] > 1:
            scaled = self._scaled()
            apart = np.abs(scaled[drawn] - scaled[rows, None]).sum(axis=2)
        apart[drawn == rows[:, None]] = np.inf
        return np.take_along_axis(drawn, np.argsort(apart, axis=1, kind="stable"), 1)

    def _weights_by(self, rank: Ints) -> Floats:
        weights: Floats = (rank * (self.n_drawn + _PRIOR_DRAWS)) ** -2.0
        return weights / weights.sum()

    def _scaled(self) -> Floats:
        """From 0 to 1 along the front, or along all elites where the front has no extent."""
        F = np.nan_to_num(self.F, posinf=1e100, neginf=-1e100)
        front = F[self._layers == 0]
        best, worst = front.min(axis=0), front.max(axis=0)
        return normalise(F, (best, np.where(worst > best, worst, F.max(axis=0))))


def _layers(F: Floats, violations: Floats) -> Ints:
    """Pareto layers, and then one for each violation. Near misses count as runners-up."""
    feasible, infeasible = np.flatnonzero(violations == 0), np.flatnonzero(violations > 0)
    layers = np.zeros(len(F), np.int64)
    layers[infeasible] = np.unique(violations[infeasible], return_inverse=True)[1]
    if len(feasible):
        layers[feasible] = ranks(F[feasible])
        layers[infeasible] += layers[feasible].max() + 1
        misses = infeasible[~dominated_by(F[infeasible], F[layers == 0])]
        misses = misses[np.isfinite(F[misses]).all(axis=1)]
        misses = misses[np.argsort(violations[misses], kind="stable")[:_NEAR_MISSES]]
        layers[misses] = 1 + ranks(np.column_stack([F, violations])[misses])
    return layers
