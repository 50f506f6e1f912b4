"""A feeder through its hours, with the power flow that suits it."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import EvcsWarning, FallbackWarning, InputError
from evcs_pymoo.grid.batch_power_flow import BatchPowerFlow
from evcs_pymoo.grid.day import Day
from evcs_pymoo.grid.diagnosis import faulty_element, imbalance
from evcs_pymoo.grid.limits import GridLimits
from evcs_pymoo.grid.matrices import Unsupported, grid_matrices
from evcs_pymoo.grid.power_flow import (
    NO_STATIONS,
    Cases,
    Draws,
    Flows,
    GridState,
    ReferencePowerFlow,
)

LIMIT_TITLES = ("lowest voltage", "highest voltage", "loading")  # the rows of `excesses`


class Culprit(NamedTuple):
    """The bus or branch that is worst against its limit."""

    case: int
    element: str
    value: float
    limit: float


class Simulation:
    """`buses` are the rows of the bus table at which stations may stand.

    Attributes:
        solver: The batch solver if it is wanted and reproduces `runpp` here, or else `reference`.
        bare: The state in each hour with no stations.
        is_live: Which rows of the bus table have supply.
    """

    def __init__(
        self,
        net: Any,
        limits: GridLimits,
        day: Day,
        buses: Ints,
        mvar_per_mw: float,
        *,
        use_batch: bool = True,
    ) -> None:
        self.net, self.limits, self.day, self.n_hours = net, limits, day, len(day.hours)
        self.reference = ReferencePowerFlow(net, limits, day, buses, mvar_per_mw)
        self.solver: ReferencePowerFlow | BatchPowerFlow = self.reference
        if (solved := self.reference.bare()) is None:
            raise self._divergence(0)
        first = self.reference.flows(NO_STATIONS, self.cases(1, np.arange(1)))
        for row in np.flatnonzero(np.isinf(first.loading_percent[0]))[:1]:
            raise InputError(f"feeder: the rating of {limits.branch_name(row)} is 0")
        self.is_live = ~np.isnan(first.voltage_pu[0])
        self.n_live = np.count_nonzero(self.is_live)
        self.load_mw = float(solved.res_load["p_mw"].abs().sum())
        if use_batch:
            try:
                self.solver = self._batch_solver(solved, np.unique(buses), mvar_per_mw)
            except Unsupported as cause:
                message = f"the feeder falls back to runpp, thousands of times slower: {cause}"
                warnings.warn(message, FallbackWarning, stacklevel=4)
        self.bare = GridState(*self.solver.states(NO_STATIONS, self.cases(1)))
        for hour in np.flatnonzero(np.isnan(self.bare.loss_mw))[:1]:
            raise self._divergence(hour)
        self.imbalance = imbalance(net)
        if self.imbalance:
            warnings.warn(self.imbalance, EvcsWarning, stacklevel=4)

    @property
    def is_fast(self) -> bool:
        return self.solver is not self.reference

    def cases(self, n_plans: int, hours: Ints | None = None) -> Cases:
        """Every plan in each of some hours, or of all; hour by hour."""
        if self.n_hours == 1:
            return Cases(np.arange(n_plans), np.zeros(n_plans, np.int64))
        hours = np.arange(self.n_hours) if hours is None else hours
        return Cases(np.tile(np.arange(n_plans), len(hours)), np.repeat(hours, n_plans))

    def culprit(self, flows: Flows, title: str, *, by_own_limit: bool = True) -> Culprit:
        """For one of `LIMIT_TITLES`. Unless `by_own_limit`, it is the one with the worst value."""
        limits, values = self.limits, flows.voltage_pu
        if title == "loading":
            values, bounds, name = flows.loading_percent, limits.limit_percent, limits.branch_name
            badness = values / bounds if by_own_limit else values
        else:
            is_low, name = title == "lowest voltage", limits.bus_name
            bounds = limits.lowest_pu if is_low else limits.highest_pu
            badness = (-1 if is_low else 1) * (values - bounds * by_own_limit)
        case, row = np.unravel_index(np.nanargmax(badness), badness.shape)
        return Culprit(int(case), name(int(row)), values[case, row], bounds[row])

    def more_load_never_helps(self) -> bool:
        """Whether all power flows one way along a tree, and within the limits to begin with."""
        if not isinstance(self.solver, BatchPowerFlow) or (excesses(self.bare) > 0).any():
            return False
        grid = self.solver.grid
        n_links = len(np.unique(np.sort(grid.branch_ends), axis=0))
        only_consumes = max(grid.injection.real.max(), grid.injection.imag.max()) <= 1e-12
        return bool(only_consumes and n_links == len(grid.injection))

    def _batch_solver(self, solved: Any, buses: Ints, mvar_per_mw: float) -> BatchPowerFlow:
        matrices = grid_matrices(solved, self.net.bus.index, self.limits, self.day, mvar_per_mw)
        solver = BatchPowerFlow(*matrices, len(self.limits.branches))
        # A guard against elements and options that the batch solver has never heard of: no
        # stations, and small ones everywhere in the lightest hour and in the heaviest.
        buses = buses[self.is_live[buses]]
        probe_mw = np.full(len(buses), max(self.load_mw / 100, 1e-3) / max(len(buses), 1))
        draws = Draws(np.array([0, 0, len(buses)]), buses, probe_mw)
        load = solver.grid.injection.real.sum(axis=0)
        hours = np.unique([load.argmin(), load.argmax()])
        cases = Cases(np.r_[0, np.ones_like(hours)], np.r_[0, hours])
        ours, theirs = solver.states(draws, cases), self.reference.states(draws, cases)
        if not np.allclose(ours, theirs, rtol=1e-5, atol=1e-6, equal_nan=True):
            raise Unsupported("the batch solver does not reproduce runpp on it")
        return solver

    def _divergence(self, hour: int) -> InputError:
        cause = f"its power flow diverges{self.day.when(hour)} with no stations at all"
        cause += "; a profile holds factors on the feeder's own power" * bool(self.day.settings)
        return InputError(f"feeder: {faulty_element(self.net) or cause}")


def excesses(state: GridState) -> Floats:
    """How far beyond each of `LIMIT_TITLES`, in units of 0.1 pu or of the limit on loading."""
    under, over, percent = state[-3:]
    return np.array([under / 0.1, over / 0.1, percent / 100 - 1])


def mvar_per_mw(power_factor: float) -> float:
    power_factor = checks.number("power_factor", power_factor, above=0, at_most=1)
    return float(np.tan(np.arccos(power_factor)))
