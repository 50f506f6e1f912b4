"""A batch of plans as one long table, with a row for each station of each plan."""

from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, kernel, without_noise
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.labels import Label


class Plans:
    """A plan's rows are its new stations, in the order of the sites, and then the existing ones.

    Attributes:
        site: Each row's position among the sites.
        plan: Each row's plan, from 0 to `len(plans)` − 1.
        is_new: Which rows are not existing stations.
        size, chargers, power_mw: Each row's; `size` and `chargers` are NaN for an existing station
            whose size nobody gave. `power_mw` is what it adds to the feeder's loads.
        is_open: `[plan, candidate]`, for kernels that want a matrix.
        columns: What measures have written so far: `{name: one value a row}`.
        figures: What they have returned so far: `{name: one value a plan}`.
    """

    def __init__(
        self, sites: Sites, X: Ints, grown: Ints | None = None, *, is_sized: bool = True
    ) -> None:
        """`X` has an option for each candidate, and `grown` one for each existing station, where
        0 leaves its size to the measures. Unless `is_sized`, so are the new stations' sizes."""
        self.sites, self.X, self.is_sized = sites, X, is_sized
        if grown is None:
            grown = np.zeros((len(X), len(sites.existing_nodes)), np.int64)
        self.start, self.site, self.option = _rows(np.asarray(X, np.int64), grown)
        self.columns: dict[str, Any] = {}
        self.figures: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self.X)

    @cached_property
    def plan(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    @cached_property
    def is_new(self) -> Bools:
        return self.site < self.sites.n_candidates

    @cached_property
    def is_open(self) -> Bools:
        return self.X > 0

    @property
    def n_stations(self) -> Ints:
        """The new stations in each plan."""
        return self.start[1:] - self.start[:-1] - len(self.sites.existing_nodes)

    @property
    def size(self) -> Floats:
        chosen = self.sites.option_sizes[self.option]
        if not len(self.sites.existing_nodes):
            return chosen
        return np.maximum(chosen, self.sites.standing_sizes[self.site])

    @property
    def chargers(self) -> Floats:
        return self.sites.chargers_in(self.size)

    @property
    def added_chargers(self) -> Floats:
        standing = self.sites.chargers_in(self.sites.standing_sizes[self.site])
        return np.nan_to_num(self.chargers - standing)

    @property
    def power_mw(self) -> Floats:
        size = self.size
        if len(self.sites.existing_nodes):
            size = np.fmax(size - self.sites.metered_sizes[self.site], 0)
        return self.sites.megawatts_in(size)

    def sum(self, values: Any) -> Floats:
        """Each plan's total of a value by row, rounded to 12 digits so that equal totals tie."""
        values = np.asarray(values, dtype=float)
        if values.ndim > 1:
            return without_noise(self._reduced(np.add, values, 0.0))
        self._check_rows(values)
        return without_noise(_totals(self.start, np.ascontiguousarray(values)))

    def min(self, values: Any, empty: float = np.inf) -> Floats:
        """Each plan's least, with `empty` for a plan with no station. Rows may be vectors."""
        return self._reduced(np.minimum, np.asarray(values, dtype=float), empty)

    def max(self, values: Any, empty: float = 0.0) -> Floats:
        return self._reduced(np.maximum, np.asarray(values, dtype=float), empty)

    def rows(self, plan: int) -> slice:
        return slice(self.start[plan], self.start[plan + 1])

    def new_stations(self, plan: int) -> dict[Label, Any]:
        """One plan as `{site: size}`."""
        rows = slice(self.start[plan], self.start[plan + 1] - len(self.sites.existing_nodes))
        pairs = zip(self.site[rows].tolist(), self.option[rows].tolist(), strict=True)
        return {self.sites.labels[site]: self.sites.sizes[option - 1] for site, option in pairs}

    @property
    def labels(self) -> list[Label]:
        """Each row's node."""
        return [self.sites.labels[site] for site in self.site]

    def _reduced(self, operation: np.ufunc, values: Floats, empty: float) -> Floats:
        self._check_rows(values)
        result = np.full((len(self), *values.shape[1:]), empty)
        has_rows = np.diff(self.start) > 0
        if has_rows.any():
            result[has_rows] = operation.reduceat(values, self.start[:-1][has_rows])
        return result

    def _check_rows(self, values: Floats) -> None:
        if values.shape[:1] != self.site.shape:
            raise ValueError(
                f"expected a value for each of the {len(self.site)} rows, not the shape "
                f"{values.shape}; index an array by site with plans.site"
            )


@kernel
def _rows(X: Ints, grown: Ints) -> tuple[Ints, Ints, Ints]:
    n_plans, n_candidates = X.shape
    n_rows = grown.size
    for plan in range(n_plans):
        for candidate in range(n_candidates):
            n_rows += X[plan, candidate] != 0
    start = np.zeros(n_plans + 1, np.int64)
    site, option = np.empty(n_rows + 1, np.int64), np.empty(n_rows + 1, np.int64)
    row = 0
    for plan in range(n_plans):
        for candidate in range(n_candidates):  # always write, and move on if open: no branch
            site[row], option[row] = candidate, X[plan, candidate]
            row += X[plan, candidate] != 0
        for station in range(grown.shape[1]):
            site[row], option[row] = n_candidates + station, grown[plan, station]
            row += 1
        start[plan + 1] = row
    return start, site[:n_rows], option[:n_rows]


@kernel
def _totals(start: Ints, values: Floats) -> Floats:
    totals = np.zeros(len(start) - 1)
    for plan in range(len(totals)):
        for row in range(start[plan], start[plan + 1]):
            totals[plan] += values[row]
    return totals
