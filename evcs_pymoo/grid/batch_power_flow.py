"""Power flow for many plans at once.

With constant-power loads the voltages are the fixed point of V = V₀ + Y⁻¹·conj(S / V). Y is the
same for every plan, so it is factored once, sparsely. Plans lie side by side in the innermost
array axis, which the compiler vectorises; each stops on its own, so none affects another.
"""

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, kernel
from evcs_pymoo.grid.matrices import Eliminations, GridMatrices, Unsupported, grid_matrices
from evcs_pymoo.grid.power_flow import GridState, ReferencePowerFlow

_PLANS_AT_ONCE = 128
_TOLERANCE_PU = 1e-10
_MOST_ITERATIONS = 300


class BatchPowerFlow:
    """Raises `Unsupported` for a network whose `runpp` results it cannot reproduce."""

    def __init__(self, reference: ReferencePowerFlow, probe_mw: Floats) -> None:
        net = reference.solved(np.zeros(len(reference.buses)))
        self._grid = grid_matrices(net, reference.buses, reference.mvar_per_mw)
        self.effort_us = 0.04 * len(self._grid.voltage)
        # A guard against elements and options that this module has never heard of.
        loads_mw = np.stack([0 * probe_mw, probe_mw])
        ours, theirs = np.array(self.solve(loads_mw)), np.array(reference.solve(loads_mw))
        if not np.allclose(ours, theirs, rtol=1e-5, atol=1e-6, equal_nan=True):
            raise Unsupported("the batch solver does not reproduce runpp on it")

    def solve(self, load_mw: Floats) -> GridState:
        """`load_mw` has a row per plan and a column per site."""
        return GridState(*_solve(self._grid, load_mw))


@kernel
def _solve(grid: GridMatrices, load_mw: Floats) -> Floats:
    result = np.empty((5, len(load_mw)))
    for first in range(0, len(load_mw), _PLANS_AT_ONCE):
        real, imag, converged = _voltages(grid, load_mw[first : first + _PLANS_AT_ONCE])
        summary = _summarise(grid, real, imag)
        for figure in range(5):
            for plan in range(len(converged)):
                result[figure, first + plan] = summary[figure, plan] if converged[plan] else np.nan
    return result


@kernel
def _voltages(grid: GridMatrices, load_mw: Floats) -> tuple[Floats, Floats, Bools]:
    """Real and imaginary voltages as [bus, plan], and which plans converged."""
    n_plans, n_loads = len(load_mw), len(grid.injection)
    real, imag = np.empty((len(grid.voltage), n_plans)), np.empty((len(grid.voltage), n_plans))
    for bus, voltage in enumerate(grid.voltage):
        real[bus], imag[bus] = voltage.real, voltage.imag
    added_mw = np.zeros_like(real)
    for site, bus in enumerate(grid.site_bus):
        for plan in range(n_plans):
            added_mw[bus, plan] += load_mw[plan, site]
    work_real, work_imag = np.empty((n_loads, n_plans)), np.empty((n_loads, n_plans))
    active, change = np.ones(n_plans, np.bool_), np.empty(n_plans)
    converged = np.zeros(n_plans, np.bool_)
    per_mw = grid.station_injection
    for _ in range(_MOST_ITERATIONS):
        for bus in range(n_loads):
            row, base = grid.right_side_row[bus], grid.injection[bus]
            for plan in range(n_plans):
                p = base.real + per_mw.real * added_mw[bus, plan]
                q = base.imag + per_mw.imag * added_mw[bus, plan]
                a, b = real[bus, plan], imag[bus, plan]
                inverse = 1 / (a * a + b * b)
                work_real[row, plan] = (p * a + q * b) * inverse
                work_imag[row, plan] = (p * b - q * a) * inverse
        _eliminate(grid.lower, work_real, work_imag)
        for row, pivot in enumerate(grid.inverse_pivot):
            for plan in range(n_plans):
                a, b = work_real[row, plan], work_imag[row, plan]
                work_real[row, plan] = pivot.real * a - pivot.imag * b
                work_imag[row, plan] = pivot.real * b + pivot.imag * a
        _eliminate(grid.upper, work_real, work_imag)
        change[:] = 0.0
        for bus in range(n_loads):
            row, no_load = grid.solution_row[bus], grid.no_load_voltage[bus]
            for plan in range(n_plans):
                step_real = no_load.real + work_real[row, plan] - real[bus, plan]
                step_imag = no_load.imag + work_imag[row, plan] - imag[bus, plan]
                change[plan] += step_real * step_real + step_imag * step_imag
                real[bus, plan] += step_real * active[plan]
                imag[bus, plan] += step_imag * active[plan]
        for plan in range(n_plans):
            if active[plan] and not _TOLERANCE_PU**2 < change[plan] < n_loads:
                active[plan], converged[plan] = False, change[plan] <= _TOLERANCE_PU**2
        if not active.any():
            break
    return real, imag, converged


@kernel
def _eliminate(steps: Eliminations, real: Floats, imag: Floats) -> None:
    for step, factor in enumerate(steps.factor):
        row_real, row_imag = real[steps.row[step]], imag[steps.row[step]]
        from_real, from_imag = real[steps.column[step]], imag[steps.column[step]]
        for plan in range(len(row_real)):
            a, b = from_real[plan], from_imag[plan]
            row_real[plan] -= factor.real * a - factor.imag * b
            row_imag[plan] -= factor.real * b + factor.imag * a


@kernel
def _summarise(grid: GridMatrices, real: Floats, imag: Floats) -> Floats:
    """The fields of `GridState`, one row each."""
    n_plans = real.shape[1]
    summary = np.zeros((5, n_plans))
    loss, deviation, lowest, highest = summary[0], summary[1], summary[2], summary[3]
    loading = summary[4]
    lowest[:] = np.inf
    for bus, count in enumerate(grid.bus_count):
        if count:
            for plan in range(n_plans):
                magnitude = np.sqrt(real[bus, plan] ** 2 + imag[bus, plan] ** 2)
                deviation[plan] += count * abs(magnitude - 1)
                lowest[plan] = min(lowest[plan], magnitude)
                highest[plan] = max(highest[plan], magnitude)
    for branch in range(len(grid.branch_ends)):
        for end in range(2):
            here, there = grid.branch_ends[branch, end], grid.branch_ends[branch, 1 - end]
            own = grid.branch_admittance[branch, end, end]
            mutual = grid.branch_admittance[branch, end, 1 - end]
            percent = grid.percent_per_current[branch, end]
            for plan in range(n_plans):
                a, b = real[here, plan], imag[here, plan]
                c, d = real[there, plan], imag[there, plan]
                current_real = own.real * a - own.imag * b + mutual.real * c - mutual.imag * d
                current_imag = own.real * b + own.imag * a + mutual.real * d + mutual.imag * c
                loss[plan] += (a * current_real + b * current_imag) * grid.base_mva
                current = np.sqrt(current_real**2 + current_imag**2)
                loading[plan] = max(loading[plan], percent * current)
    return summary
