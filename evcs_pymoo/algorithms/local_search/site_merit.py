"""What the evaluations so far say about each site."""

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.sparse.linalg import lsqr

from evcs_pymoo.algorithms.local_search.moves import Stations
from evcs_pymoo.arrays import Floats, Ints

_MOST_PLANS = 10_000


class SiteMerit:
    """A ridge regression of each objective on which sites are open.

    No model is a plain sum over sites, but the fit tells a busy junction from a back street, and
    that spares most of the evaluations that a shift to a random site would waste.
    """

    def __init__(self, n_sites: int, n_objectives: int) -> None:
        self._effects = np.zeros((n_sites, n_objectives))
        self._plans: list[Stations] = []
        self._F: list[Floats] = []
        self._n_seen = self._n_fitted = 0

    def observe(self, plans: Stations, F: Floats) -> None:
        self._plans.append(plans)
        self._F.append(F)
        self._n_seen += len(F)
        if self._n_seen > 1.15 * self._n_fitted + 50:
            self._fit()

    def suggest(self, count: int, direction: Floats, rng: Generator) -> Ints:
        """Sites, the more often the more they promise in a direction, but any at times."""
        n_sites = len(self._effects)
        order = np.argsort(self._effects @ direction)
        # Log-uniform in rank, flattened over the first few.
        flat = n_sites / 10
        rank = flat * ((n_sites + flat) / flat) ** rng.random(count) - flat
        return order[np.minimum(rank.astype(int), n_sites - 1)]

    def _fit(self) -> None:
        sites, options = Stations.joined(self._plans)
        F = np.vstack(self._F)
        keep = slice(None, None, 1 + len(F) // _MOST_PLANS)
        sites, options, F = sites[keep], options[keep], F[keep]
        self._plans, self._F, self._n_fitted = [Stations(sites, options)], [F], self._n_seen
        rows, slots = np.nonzero(options)
        is_open = sparse.csr_array(
            (np.ones(len(rows)), (rows, sites[rows, slots])), shape=(len(F), len(self._effects))
        )
        for objective, values in enumerate((F - F.mean(axis=0)).T):
            effects = lsqr(is_open, values, damp=0.5, iter_lim=40)[0]
            self._effects[:, objective] = effects / (effects.std() or 1.0)
