"""A mixture of tables, one around each elite, from which no plan is drawn twice.

One table can hold one plan, but not a front, nor two sites that are only good together. So each
elite has its own, fitted mostly to itself and partly to its mates, and smoothed towards the table
that all share. The tables are never stored: each draw builds the one that it needs.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from evcs_pymoo.algorithms.cross_entropy.elites import Elites
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.operators.domain import Domain
from evcs_pymoo.operators.sampling import random_plans_in
from evcs_pymoo.operators.space import PlanSpace, choose_one
from evcs_pymoo.operators.tables import draw_columns, draw_from_table

# Each elite has three tables: a narrow one, one fitted equally to its closest mate, and a wide one.
_SHARES = np.array([0.5, 0.42, 0.08])
_BLENDS = np.array([0.0, 0.5, 0.0])
_WIDTHS = np.array([1.0, 0.05, 4.0])  # the expected stations from outside the fit
_WIDEST = 0.7  # of a plan's stations
_LEAK_AT_NEW_SITES = 0.3
_N_MATES = 6
# Past elites keep sites in play that the present ones have all dropped.
_FROM_MATES, _FROM_PAST_ELITES, _FROM_TABLE, _FROM_ANYWHERE = 0.2, 0.4, 0.1, 0.3
_FROM_NEARBY = 0.6  # on top of those, where the sites lie on roads

_LEAST_GAINS = 0.3
_WIDENING = 1.3  # after a round of nothing but repeats
_ROUNDS, _RANDOM_ROUNDS = 20, 5
_CELLS_AT_ONCE = 2_000_000


class _Fit(NamedTuple):
    """One row for each draw."""

    own: Ints
    mate: Ints
    blend: Floats  # the mate's weight
    leak: Floats  # the weight of all else


class Mixture:
    def __init__(self, domain: Domain, n_objectives: int, rng: Generator) -> None:
        self._domain, self._rng = domain, rng
        self._elites = Elites(domain.space.n_sites, n_objectives)
        self._hash_weights = rng.integers(0, 2**63, domain.space.n_sites)
        self._seen: set[int] = set()
        # The shared table draws first, while enough of its elites are among the best so far. It
        # moves all stations at once, which pays for long plans, but it cannot hold a front.
        self._table_gains = float(n_objectives == 1)

    def draw(self, table: Floats, n_plans: int, *, start_from_table: bool) -> Ints:
        """Plans not drawn before: fewer than asked, or none, only as the space runs out."""
        parts = []
        is_table_paying = len(self._elites) > 0 and self._table_gains >= _LEAST_GAINS
        if is_table_paying or (start_from_table and not len(self._elites)):
            X = draw_from_table(self._domain, table, n_plans, self._rng)
            parts.append(X[self._take_unseen(X, n_plans)])
            if len(parts[0]) < n_plans / 2:  # it has settled
                self._table_gains = 0.0
        if len(self._elites):
            parts += self._from_elites(table, n_plans - sum(map(len, parts)))
        for _ in range(_RANDOM_ROUNDS):
            if missing := n_plans - sum(map(len, parts)):
                X = random_plans_in(self._domain, n_plans, self._rng)
                parts.append(X[self._take_unseen(X, missing)])
        return np.vstack(parts)

    def refit(self, X: Ints, F: Floats, violations: Floats, n_elites: int) -> None:
        """Take in a scored batch, of which the shared table learns from `n_elites`."""
        self._seen.update(self._hashes(X))
        layers = self._elites.add(X, F, violations)
        if self._table_gains >= _LEAST_GAINS:
            n_gains = np.count_nonzero(layers < n_elites)
            self._table_gains += 0.3 * (min(n_gains / n_elites, 1) - self._table_gains)

    def _from_elites(self, table: Floats, n_plans: int) -> list[Ints]:
        rng, elites = self._rng, self._elites
        weights = elites.weights(rng)
        most_at_once = max(_CELLS_AT_ONCE // len(table), 1)
        parts, missing, dry_rounds = [], n_plans, 0.0
        while missing and dry_rounds < _ROUNDS:
            n_draws = min(2 * missing + 16, most_at_once)
            rows = rng.choice(len(elites), n_draws, p=weights)
            kinds = rng.choice(len(_SHARES), n_draws, p=_SHARES)
            mates = elites.mates(rows, _N_MATES, weights, rng)
            widths = _WIDTHS[kinds] * _WIDENING**dry_rounds
            X = self._plans(rows, mates, _BLENDS[kinds, None], widths[:, None], table)
            fresh = self._take_unseen(X, missing)
            missing -= len(fresh)
            n_used = n_draws if missing else fresh[-1] + 1
            np.add.at(elites.n_drawn, rows[:n_used], 1)
            dry_rounds += 1 - len(fresh) / n_used
            parts.append(X[fresh])
        return parts

    def _plans(self, rows: Ints, mates: Ints, blend: Floats, width: Floats, table: Floats) -> Ints:
        """One plan from the table of each elite in `rows`: first its sites, then their sizes."""
        domain, plans = self._domain, self._elites.plans
        own, mate = plans[rows].toarray(), plans[mates[:, 0]].toarray()
        if not domain.has_stations:
            fit = _Fit(own, mate, blend, leak=np.minimum(width / len(table), _WIDEST))
            return self._values(fit, np.ones(own.shape, bool), table)
        n_stations = np.count_nonzero(own, axis=1, keepdims=True).clip(1)
        leak = np.minimum(width / n_stations, _WIDEST)
        fitted = (1 - blend) * (own > 0) + blend * (mate > 0)
        chances = (1 - leak) * fitted + leak * n_stations * self._outside(own, mates, table)
        is_open = open_sites(domain.space, chances, self._rng)
        if domain.space.n_options == 1:
            return np.minimum(is_open, domain.n_options)
        return self._values(_Fit(own, mate, blend, leak), is_open, table)

    def _values(self, fit: _Fit, is_drawn: Bools, table: Floats) -> Ints:
        """The size at each open site, or the value of each plain variable."""
        rng, (draws, sites) = self._rng, np.nonzero(is_drawn)
        own, mates = fit.own[draws, sites], fit.mate[draws, sites]
        values = np.where(rng.random(len(draws)) < fit.blend[draws, 0], mates, own)
        is_smoothed = rng.random(len(draws)) < fit.leak[draws, 0]
        if self._domain.has_stations:
            values = np.where(values > 0, values, np.maximum(own, mates))
            new = np.flatnonzero(values == 0)  # there, sizes are as common as in the elite
            values[new] = fit.own[draws[new], choose_one(fit.own > 0, rng)[draws[new]]]
            is_smoothed[new] |= (values[new] == 0) | (rng.random(len(new)) < _LEAK_AT_NEW_SITES)
        values[is_smoothed] = self._smoothed(values[is_smoothed], sites[is_smoothed], table)
        X = np.zeros(is_drawn.shape, np.int64)
        X[draws, sites] = values
        return X

    def _outside(self, own: Ints, mates: Ints, table: Floats) -> Floats:
        """For each draw, a distribution over the sites that its elite leaves empty."""
        starts = np.arange(0, mates.size + 1, mates.shape[1])
        members = np.ones(mates.size), mates.ravel(), starts
        groups = sparse.csr_array(members, shape=(len(mates), len(self._elites)))
        in_mates = (groups @ (self._elites.plans > 0)).toarray()
        is_empty = (own == 0).astype(float)
        return _per_row(
            _FROM_MATES * _per_row(is_empty * in_mates)
            + _FROM_PAST_ELITES * _per_row(is_empty * np.log1p(self._elites.site_counts))
            + _FROM_TABLE * _per_row(is_empty * table[:, 1:].sum(axis=1))
            + _FROM_ANYWHERE * _per_row(is_empty)
            + _FROM_NEARBY * _per_row(is_empty * self._near(own))
        )

    def _near(self, own: Ints) -> Floats:
        """Each plan's stations, smoothed along the roads: the nearer a site, the more it gets."""
        weights = np.zeros(own.shape)
        if self._domain.sites is not None:
            draws, sites = np.nonzero(own)
            nearby = self._domain.sites.nearby()[sites]
            np.add.at(weights, (draws[:, None], nearby), 1 / (2 + np.arange(nearby.shape[1])))
        return weights

    def _smoothed(self, values: Ints, sites: Ints, table: Floats) -> Ints:
        """Values by the shared table, by closeness to these, and uniform, in equal parts."""
        lowest = int(self._domain.has_stations)
        options = np.arange(lowest, table.shape[1])
        exists = options <= self._domain.n_options[sites, None]
        steps = np.abs(options - values[:, None])
        closeness = exists * (steps > 0) / np.maximum(steps, 1) ** 2
        laws = exists * table[sites, lowest:], closeness, exists
        weights = np.sum([_per_row(law) for law in laws], axis=0)
        return lowest + draw_columns(weights, np.arange(len(sites)), self._rng)

    def _take_unseen(self, X: Ints, most: int) -> Ints:
        """The first rows that were never drawn. From now on they count as seen."""
        rows: list[int] = []
        for row, key in enumerate(self._hashes(X)):
            if key not in self._seen and len(rows) < most:
                self._seen.add(key)
                rows.append(row)
        return np.array(rows, np.int64)

    def _hashes(self, X: Ints) -> list[int]:
        return list((X @ self._hash_weights).tolist())


def open_sites(space: PlanSpace, chances: Floats, rng: Generator) -> Bools:
    """A draw at each site, with other chances in each row.

    Where the count is not allowed, the closest calls go the other way (Rosén's Pareto sampling).
    """
    chances, uniform = chances.clip(1e-12, 1 - 1e-12), rng.random(chances.shape)
    is_open = uniform < chances
    counts = np.count_nonzero(is_open, axis=1)
    allowed = counts.clip(space.min_stations, space.max_stations)
    wrong = np.flatnonzero(counts != allowed)
    if len(wrong):
        uniform, chances = uniform[wrong], chances[wrong]
        odds_ratios = uniform * (1 - chances) / ((1 - uniform) * chances)
        most = max(space.max_stations, 1)
        first = np.argpartition(odds_ratios, most - 1, axis=1)[:, :most]
        places = np.take_along_axis(odds_ratios, first, axis=1).argsort(axis=1).argsort(axis=1)
        is_open[wrong] = False
        is_open[wrong[:, None], first] = places < allowed[wrong, None]
    return is_open


def _per_row(weights: NDArray[Any]) -> Floats:
    """Rows scaled to add up to 1; a row of zeros stays."""
    shares: Floats = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return shares
