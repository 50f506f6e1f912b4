"""The true scores of what a guided search proposes."""

from collections.abc import Callable, Sequence

import numpy as np

from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import Column
from evcs_pymoo.memo import plan_key
from evcs_pymoo.pareto import violation
from evcs_pymoo.problems.scorer import Scorer

Evaluate = Callable[[Ints], tuple[Floats, Floats]]
Sparse = tuple[Ints, Ints]  # a plan's sites, and their options

_MOST_CELLS = 2_000_000  # in a batch of vectors
_SIZES_TRIED = 4


class Trials:
    """Evaluates no plan twice.

    Attributes:
        broke: For each column of `G`, whether some plan that the guides liked has broken it.
    """

    def __init__(self, scorer: Scorer, evaluate: Evaluate) -> None:
        self._scorer, self._evaluate, self.archive = scorer, evaluate, Archive()
        self.n_objectives, self.effort_us = len(scorer.objectives), scorer.effort_us
        self.broke = np.zeros(len(scorer.limits), bool)
        self.n_stations = scorer.chain.sites.n_stations
        self._n_candidates = scorer.chain.sites.n_candidates
        self._scores: dict[bytes, Floats] = {}
        self._proposed: list[Sparse] = []

    def __len__(self) -> int:
        return len(self._scores)

    def of_sites(self, plans: Sequence[Ints]) -> Floats:
        """Give each set of sites its sizes. Returns its `G` under the sizes that do best."""
        sizings = [self._sizings(stations) for stations in plans]
        flat = [plan for sized in sizings for plan in sized]
        self._proposed += [plan for plan in flat if not self.has_seen(plan)]
        G = self.scores(flat)[:, self.n_objectives :].reshape(len(plans), -1, len(self.broke))
        G = np.array([each[violation(each).argmin()] for each in G])
        self.broke |= (G > 0).any(axis=0)
        return G

    def scores(self, plans: Sequence[Sparse]) -> Floats:
        """`F` and `G` in one row for each."""
        keys, step = [], 1 + _MOST_CELLS // self._scorer.space.n_sites
        for first in range(0, len(plans), step):
            X = self._dense(plans[first : first + step])
            keys += [plan_key(x) for x in X]
            new = {key: row for row, key in enumerate(keys[first:]) if key not in self._scores}
            if new:
                X = X[list(new.values())]
                F, G = self._evaluate(X)
                self.archive.add(X, np.ascontiguousarray(F), G)
                self._scores.update(zip(new, np.hstack([F, G]), strict=True))
        return np.array([self._scores[key] for key in keys])

    def has_seen(self, plan: Sparse) -> bool:
        return plan_key(self._dense([plan])[0]) in self._scores

    def best(self, weights: Floats) -> tuple[Ints, Floats, Floats]:
        """The sites, `F` and `G` of the best plan so far under some weights."""
        row = (self.archive.F @ weights).argmin()
        stations = np.flatnonzero(self.archive.X[row, : self._n_candidates])
        return stations, self.archive.F[row], self.archive.G[row]

    def member(self, row: int) -> Sparse:
        """A plan of the archive."""
        x = self.archive.X[row, : self._n_candidates]
        return np.flatnonzero(x), x[x > 0].astype(np.int64)

    def resized(self, plan: Sparse) -> Sparse:
        """With the sizes that the measures give, if they give any."""
        return self._sizings(plan[0])[0] if self._scorer.can_size else plan

    def seeds(self) -> tuple[Ints, Floats, Floats]:
        """`X`, `F` and `G` of the plans that another search should start from."""
        plans = [*map(self.member, range(len(self.archive))), *self._proposed]
        plans = plans[: 1 + 5 * _MOST_CELLS // self._scorer.space.n_sites]
        X, rows = np.unique(self._dense(plans), axis=0, return_index=True)
        F, G = np.hsplit(self.scores(plans)[rows], [self.n_objectives])
        return X, F, G

    def linear_model(self, stations: Ints) -> list[Column]:
        """Each column of `F` and `G` as a sum over the open sites, from swaps around one plan."""
        (fewest, most), sizings = self.n_stations, self._sizings(stations)
        options = sizings[violation(self.scores(sizings)[:, self.n_objectives :]).argmin()][1]
        closed = np.setdiff1d(np.arange(self._n_candidates), stations)

        def swapped(position: int, site: int) -> Sparse:
            return np.where(np.arange(len(stations)) == position, site, stations), options

        (base,) = self.scores([(stations, options)])
        entered = self.scores([swapped(0, site) for site in closed]) - base
        left = (
            self.scores([swapped(position, closed[0]) for position in range(len(stations))]) - base
        )
        by_site = np.zeros((self._n_candidates, len(base)))
        by_site[closed], by_site[stations] = entered, entered[0] - left
        # So far all is relative to the first station. Its own part matters if the count can vary.
        if len(stations) > fewest:
            by_site += base - self.scores([(stations[1:], options[1:])])[0]
        elif len(stations) < most:
            larger = np.append(stations, closed[0]), np.append(options, options[0])
            by_site += self.scores([larger])[0] - base - entered[0]
        constants = base - by_site[stations].sum(axis=0)
        return [Column({}, by_site[:, k].copy(), constants[k]) for k in range(len(base))]

    def _sizings(self, stations: Ints) -> list[Sparse]:
        """The measures' own sizes; or, where there are none, a few that are the same everywhere."""
        n_options, smallest = self._scorer.space.n_options, (stations, np.ones_like(stations))
        if n_options == 1:
            return [smallest]
        if self._scorer.can_size:
            return [
                (stations, self._scorer.with_default_sizes(self._dense([smallest])[0])[stations])
            ]
        options = np.unique(np.linspace(1, n_options, _SIZES_TRIED).round()).astype(np.int64)
        return [(stations, np.full_like(stations, option)) for option in options]

    def _dense(self, plans: Sequence[Sparse]) -> Ints:
        X = np.zeros((len(plans), self._scorer.space.n_sites), np.int64)
        for x, (stations, options) in zip(X, plans, strict=True):
            x[stations] = options
        return X
