"""Power flow for many plans and hours at once.

With constant-power loads the voltages are the fixed point of V = V₀ + Y⁻¹·conj(S / V). Y is the
same in every case, so it is factored once, sparsely. Cases lie side by side in the innermost array
axis, which the compiler vectorises; each stops on its own, so none affects another.
"""

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, helper, kernel
from evcs_pymoo.grid.matrices import Complexes, Eliminations, Gauges, GridMatrices
from evcs_pymoo.grid.power_flow import NO_STATIONS, Cases, Draws, Flows

_CASES_AT_ONCE = 128
_TOLERANCE_PU = 1e-10
_MOST_ITERATIONS = 300


class BatchPowerFlow:
    """Has the `states` and `flows` of `ReferencePowerFlow`."""

    def __init__(self, grid: GridMatrices, gauges: Gauges, n_loadings: int) -> None:
        self.grid, self._gauges, self._n_loadings = grid, gauges, n_loadings
        self.effort_us = 0.04 * len(grid.voltage)
        if (n_hours := len(grid.station_share)) > 1:  # each hour starts from its own voltages
            hours = np.arange(n_hours)
            voltage = self._voltages(NO_STATIONS, Cases(0 * hours, hours))
            np.copyto(grid.voltage, voltage, where=~np.isnan(voltage))

    def states(self, draws: Draws, cases: Cases) -> Floats:
        return _states(self.grid, *draws, *cases)

    def flows(self, draws: Draws, cases: Cases) -> Flows:
        grid, gauges, voltage = self.grid, self._gauges, self._voltages(draws, cases)
        admittance = grid.branch_admittance[gauges.branch, gauges.end, :, None]
        current = np.abs((admittance * voltage[grid.branch_ends[gauges.branch]]).sum(axis=1))
        loading = np.zeros((self._n_loadings, voltage.shape[1]))
        np.fmax.at(loading, gauges.row, gauges.percent_per_current[:, None] * current)
        loading[:, np.isnan(voltage[0])] = np.nan
        by_bus = np.where(grid.node_of_bus >= 0, np.abs(voltage[grid.node_of_bus]).T, np.nan)
        return Flows(by_bus, loading.T)

    def _voltages(self, draws: Draws, cases: Cases) -> Complexes:
        real, imag, converged = _voltages(self.grid, *draws, *cases)
        return np.where(converged, real + 1j * imag, np.nan)


@kernel
def _states(
    grid: GridMatrices, start: Ints, bus: Ints, rating_mw: Floats, plans: Ints, hours: Ints
) -> Floats:
    result = np.empty((8, len(plans)))
    for first in range(0, len(plans), _CASES_AT_ONCE):
        last = first + _CASES_AT_ONCE
        real, imag, converged = _voltages(
            grid, start, bus, rating_mw, plans[first:last], hours[first:last]
        )
        summary = _summarise(grid, real, imag)
        for figure in range(8):
            for case in range(len(converged)):
                result[figure, first + case] = summary[figure, case] if converged[case] else np.nan
    return result


@kernel
def _voltages(
    grid: GridMatrices, start: Ints, bus: Ints, rating_mw: Floats, plans: Ints, hours: Ints
) -> tuple[Floats, Floats, Bools]:
    """Real and imaginary voltages as [node, case], and which cases converged."""
    n_cases, n_loads = len(plans), len(grid.injection)
    real, imag = _by_case(grid.voltage, hours)
    p, q = _by_case(grid.injection, hours)
    for case in range(n_cases):
        per_mw = grid.station_injection * grid.station_share[hours[case]]
        for row in range(start[plans[case]], start[plans[case] + 1]):
            node = grid.node_of_bus[bus[row]]
            if 0 <= node < n_loads:
                p[node, case] += per_mw.real * rating_mw[row]
                q[node, case] += per_mw.imag * rating_mw[row]
    for node in range(n_loads):  # the pivots are applied once here, not in every iteration
        pivot = grid.inverse_pivot[grid.right_side_row[node]]
        for case in range(n_cases):
            a, b = p[node, case], q[node, case]
            p[node, case] = pivot.real * a + pivot.imag * b
            q[node, case] = pivot.real * b - pivot.imag * a
    work_real, work_imag = np.empty((n_loads, n_cases)), np.empty((n_loads, n_cases))
    active, change = np.ones(n_cases, np.bool_), np.empty(n_cases)
    converged = np.zeros(n_cases, np.bool_)
    for _ in range(_MOST_ITERATIONS):
        for node in range(n_loads):
            row = grid.right_side_row[node]
            for case in range(n_cases):
                a, b = real[node, case], imag[node, case]
                inverse = 1 / (a * a + b * b)
                work_real[row, case] = (p[node, case] * a + q[node, case] * b) * inverse
                work_imag[row, case] = (p[node, case] * b - q[node, case] * a) * inverse
        _eliminate(grid.lower, work_real, work_imag)
        _eliminate(grid.upper, work_real, work_imag)
        change[:] = 0.0
        for node in range(n_loads):
            row, no_load = grid.solution_row[node], grid.no_load_voltage[node]
            for case in range(n_cases):
                step_real = no_load.real + work_real[row, case] - real[node, case]
                step_imag = no_load.imag + work_imag[row, case] - imag[node, case]
                change[case] += step_real * step_real + step_imag * step_imag
                real[node, case] += step_real * active[case]
                imag[node, case] += step_imag * active[case]
        for case in range(n_cases):
            if active[case] and not _TOLERANCE_PU**2 < change[case] < n_loads:
                active[case], converged[case] = False, change[case] <= _TOLERANCE_PU**2
        if not active.any():
            break
    return real, imag, converged


@helper
def _by_case(by_hour: Complexes, hours: Ints) -> tuple[Floats, Floats]:
    real, imag = np.empty((len(by_hour), len(hours))), np.empty((len(by_hour), len(hours)))
    first = 0
    while first < len(hours):  # cases of one hour lie together, and a run fills quickly
        last = first + 1
        while last < len(hours) and hours[last] == hours[first]:
            last += 1
        for node in range(len(by_hour)):
            value = by_hour[node, hours[first]]
            for case in range(np.uint64(first), np.uint64(last)):
                real[node, case], imag[node, case] = value.real, value.imag
        first = last
    return real, imag


@helper
def _eliminate(steps: Eliminations, real: Floats, imag: Floats) -> None:
    for step in range(len(steps.factor)):
        row, column, factor = steps.row[step], steps.column[step], steps.factor[step]
        for case in range(real.shape[1]):
            a, b = real[column, case], imag[column, case]
            real[row, case] -= factor.real * a - factor.imag * b
            imag[row, case] -= factor.real * b + factor.imag * a


@helper
def _summarise(grid: GridMatrices, real: Floats, imag: Floats) -> Floats:
    """The fields of `GridState`, one row each."""
    n_cases = real.shape[1]
    summary, size = np.zeros((8, n_cases)), np.empty(n_cases)
    loss, deviation, lowest, highest = summary[0], summary[1], summary[2], summary[3]
    loading, under, over, of_limit = summary[4], summary[5], summary[6], summary[7]
    lowest[:], under[:], over[:] = np.inf, -np.inf, -np.inf
    for node in range(len(real)):
        count, least, most = (
            grid.node_terms[node, 0],
            grid.node_terms[node, 1],
            grid.node_terms[node, 2],
        )
        if count:
            for case in range(n_cases):
                size[case] = np.sqrt(real[node, case] ** 2 + imag[node, case] ** 2)
                deviation[case] += count * abs(size[case] - 1)
            for case in range(n_cases):
                lowest[case] = min(lowest[case], size[case])
                highest[case] = max(highest[case], size[case])
                under[case] = max(under[case], least - size[case])
                over[case] = max(over[case], size[case] - most)
    for branch in range(len(grid.branch_ends)):
        for end in range(2):
            here, there = grid.branch_ends[branch, end], grid.branch_ends[branch, 1 - end]
            own = grid.branch_admittance[branch, end, end]
            mutual = grid.branch_admittance[branch, end, 1 - end]
            base_mva, percent = grid.branch_terms[branch, end, 0], grid.branch_terms[branch, end, 1]
            percent_of_limit = grid.branch_terms[branch, end, 2]
            for case in range(n_cases):
                a, b = real[here, case], imag[here, case]
                c, d = real[there, case], imag[there, case]
                current_real = own.real * a - own.imag * b + mutual.real * c - mutual.imag * d
                current_imag = own.real * b + own.imag * a + mutual.real * d + mutual.imag * c
                loss[case] += (a * current_real + b * current_imag) * base_mva
                size[case] = current_real**2 + current_imag**2
            for case in range(n_cases):  # squares, until the end
                loading[case] = max(loading[case], percent**2 * size[case])
                of_limit[case] = max(of_limit[case], percent_of_limit**2 * size[case])
    for case in range(n_cases):
        loading[case], of_limit[case] = np.sqrt(loading[case]), np.sqrt(of_limit[case])
    return summary
