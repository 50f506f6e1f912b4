"""Choose sites to minimise a sum known only through cuts: Benders' method on HiGHS.

The plain MILP has a variable per trip and does not fit a city. Here HiGHS sees the sites and a
few hundred group totals, and gains cuts until its optimum is a true value.
"""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.contract import Cuts

GAP = 1e-6
_SCALE = 1e4  # the first plan's value, so that HiGHS's absolute tolerances are negligible


class Allowance(NamedTuple):
    """The plans to choose among: from `fewest` to `most` sites, whose prices fit the budget."""

    fewest: int
    most: int
    prices: Floats
    budget: float = np.inf

    def admits(self, is_open: Bools) -> bool:
        is_affordable = self.prices[is_open].sum() <= self.budget * (1 + 1e-12)
        return bool(self.fewest <= is_open.sum() <= self.most and is_affordable)

    def filled(self, order: Ints) -> Bools:
        """The sites in this order that still fit, when their turn comes."""
        is_open, left, count = np.zeros(len(self.prices), bool), self.budget * (1 + 1e-12), 0
        for site in order:
            if count < self.most and self.prices[site] <= left:
                is_open[site], left, count = True, left - self.prices[site], count + 1
        return is_open

    def rows(self) -> tuple[Floats, Floats]:
        """A and b of A·x ≤ b. A station more never harms, so with no budget all are built."""
        ones = np.ones(len(self.prices))
        if self.budget == np.inf:
            return np.array([ones, -ones]), np.array([self.most, -self.most])
        scale = self.prices.max() or 1.0
        limits = [self.most, -self.fewest, self.budget / scale]
        return np.array([ones, -ones, self.prices / scale]), np.array(limits)


class Bracket(NamedTuple):
    is_open: Bools  # the best plan found
    bound: float  # no plan is below this
    is_optimal: bool


def minimise_with_cuts(
    cuts: Cuts, start: Bools, allowance: Allowance, time_limit_s: float
) -> Bracket:
    """Over all the plans allowed, of which `start` is one."""
    master = _Master(cuts, start, allowance, time.monotonic() + time_limit_s)
    master.relax()
    master.branch()
    return Bracket(
        master.best, min(master.bound, master.best_value) / master.scale, master.is_closed
    )


class _Master:
    def __init__(self, cuts: Cuts, start: Bools, allowance: Allowance, deadline: float) -> None:
        self._cuts, self._allowance, self._deadline = cuts, allowance, deadline
        constants, slopes = cuts(start.astype(float))
        self._n_groups, self._n_sites = slopes.shape
        self.scale = _SCALE / (float((constants - slopes @ start).sum()) or 1.0)
        self.best, self.best_value, self.bound = start, np.inf, 0.0
        self._rows = sparse.csr_array((0, self._n_sites + self._n_groups))
        self._constants = np.empty(0)
        self._is_site = np.r_[np.ones(self._n_sites), np.zeros(self._n_groups)]
        self._low, self._high = 0 * self._is_site, np.where(self._is_site, 1, np.inf)
        on_sites, self._most_allowed = allowance.rows()
        self._allowed = sparse.csr_array(np.pad(on_sites, ((0, 0), (0, self._n_groups))))
        self._try(start)

    @property
    def is_closed(self) -> bool:
        return self.best_value - self.bound <= GAP * _SCALE

    def relax(self) -> None:
        """Solve the linear relaxation, then fix the sites that its prices rule in or out."""
        centre = np.full(self._n_sites, max(self.best.sum(), 1) / self._n_sites)
        while not self.is_closed and (options := self._options()):
            result = linprog(
                1 - self._is_site,
                A_ub=sparse.vstack([-self._rows, self._allowed]),
                b_ub=np.concatenate([-self._constants, self._most_allowed]),
                bounds=np.column_stack([self._low, self._high]),
                options=options,
            )
            if not result.success:
                return
            x, totals = np.split(result.x, [self._n_sites])
            gained, self.bound = result.fun - self.bound, max(self.bound, result.fun)
            room = self.best_value - result.fun + GAP * _SCALE
            is_free = (self._is_site > 0) & (self._low < self._high)
            self._high[is_free & (result.lower.marginals > room)] = 0
            self._low[is_free & (-result.upper.marginals > room)] = 1
            if gained > GAP * _SCALE:  # dropping slack cuts only after a gain rules out cycling
                slack = result.ineqlin.residual[: len(self._constants)]
                tight = np.flatnonzero(slack < 1e-4 * _SCALE / self._n_groups)
                self._rows, self._constants = self._rows[tight], self._constants[tight]
            # Cuts at a point between the centre and the vertex converge in far fewer rounds.
            centre = (centre + x) / 2
            self._add(centre, x, totals)
            self._try(self._allowance.filled(np.argsort(-x)), x, totals)
            if self._add(x, x, totals) - result.fun < 1e-5 * _SCALE:
                return

    def branch(self) -> None:
        while not self.is_closed and (options := self._options()):
            result = milp(
                1 - self._is_site,
                integrality=self._is_site,
                bounds=Bounds(self._low, self._high),
                constraints=[
                    LinearConstraint(self._rows, lb=self._constants),
                    LinearConstraint(self._allowed, ub=self._most_allowed),
                ],
                options=options | {"mip_rel_gap": GAP / 10},
            )
            if result.x is None:
                return
            self.bound = max(self.bound, result.mip_dual_bound)
            is_open = result.x[: self._n_sites] > 0.5
            self._try(is_open)
            if not self._allowance.admits(is_open):  # over budget by less than HiGHS can see
                row = sparse.csr_array(np.r_[is_open, np.zeros(self._n_groups)][None])
                self._allowed = sparse.vstack([self._allowed, row], format="csr")
                self._most_allowed = np.append(self._most_allowed, is_open.sum() - 1)

    def _options(self) -> dict[str, Any]:
        left_s = self._deadline - time.monotonic()
        return {"time_limit": left_s} if left_s > 0 else {}

    def _try(self, is_open: Bools, *against: Floats) -> None:
        value = self._add(is_open.astype(float), *against)
        if value < self.best_value and self._allowance.admits(is_open):
            self.best, self.best_value = is_open, value

    def _add(self, at: Floats, x: Floats | None = None, totals: Floats | None = None) -> float:
        """Add the cuts at a point (only those that `x` and `totals` break) and return its value."""
        constants, slopes = (self.scale * part for part in self._cuts(at))
        new = np.arange(self._n_groups)
        if x is not None and totals is not None:
            new = np.flatnonzero(constants - slopes @ x > totals + 1e-9 * _SCALE)
        # A slope above its constant only takes a total below zero, where it cannot go anyway.
        usable = np.minimum(slopes, constants[:, None]) * self._high[: self._n_sites]
        identity = sparse.eye_array(self._n_groups, format="csr")
        rows = sparse.hstack([sparse.csr_array(usable[new]), identity[new]])
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self._constants = np.concatenate([self._constants, constants[new]])
        return float((constants - slopes @ at).sum())
