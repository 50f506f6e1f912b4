"""Hosting capacity: the largest station that one bus can take before a limit breaks."""

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.grid.power_flow import NO_STATIONS, Cases, Draws, Flows, GridState
from evcs_pymoo.grid.simulation import LIMIT_TITLES, Simulation, excesses

_FIRST_MW, _UNLIMITED_MW = 1e-3, 1e6
_PRECISION, _PRECISION_MW = 1e-5, 1e-8
_BUSES_AT_ONCE = 256


def hosting_capacity(simulation: Simulation, buses: Ints) -> pd.DataFrame:
    """For some rows of the bus table; `Feeder.hosting_capacity` describes the columns."""
    rows: list[tuple[float, str, str | None, int | None]]
    rows = [(0.0, "no supply", None, None)] * len(buses)
    live = np.flatnonzero(simulation.is_live[buses])
    bare_excess = excesses(simulation.bare).max(axis=0)
    if bare_excess.max() > 0:
        cases = simulation.cases(1, bare_excess.argmax(keepdims=True))
        (cause,) = _causes(simulation, NO_STATIONS, cases)
        for row in live:
            rows[row] = (0.0, *cause)
    else:
        for first in range(0, len(live), _BUSES_AT_ONCE):
            some = live[first : first + _BUSES_AT_ONCE]
            fits_mw, breaks_mw, hour = _bracket(simulation, buses[some])
            is_bound = np.isfinite(breaks_mw)
            draws = _one_each(buses[some][is_bound], breaks_mw[is_bound])
            causes = iter(
                _causes(simulation, draws, Cases(np.arange(is_bound.sum()), hour[is_bound]))
            )
            for row, mw, bound in zip(some, fits_mw, is_bound, strict=True):
                rows[row] = (mw, *next(causes)) if bound else (np.inf, "none", None, None)
    index = pd.Index(simulation.net.bus.index[buses], name="bus")
    table = pd.DataFrame(rows, index, ["headroom_mw", "limit", "element", "hour"])
    table = table.astype({"headroom_mw": float, "hour": "Int64"})
    return table if simulation.n_hours > 1 else table.drop(columns="hour")


def _bracket(simulation: Simulation, buses: Ints) -> tuple[Floats, Floats, Ints]:
    """A rating that fits each bus, one just above it that does not, and the hour that binds.

    A bus is searched in one hour alone. If the answer breaks another hour, that one is searched.
    """
    hour = np.full(len(buses), simulation.day.station_share.argmax())
    fits_mw, breaks_mw = np.zeros(len(buses)), np.full(len(buses), np.inf)
    unsettled = np.arange(len(buses))
    while len(unsettled):
        found = _search(simulation, buses[unsettled], hour[unsettled], breaks_mw[unsettled])
        fits_mw[unsettled], breaks_mw[unsettled] = found
        draws = _one_each(buses[unsettled], fits_mw[unsettled])
        by_hour = _excess(simulation, draws, simulation.cases(len(unsettled)))
        by_hour = by_hour.reshape(simulation.n_hours, -1)
        is_broken = by_hour.max(axis=0) > 0
        unsettled = unsettled[is_broken]
        hour[unsettled] = by_hour.argmax(axis=0)[is_broken]
        breaks_mw[unsettled] = fits_mw[unsettled]
    return fits_mw, breaks_mw, hour


def _search(
    simulation: Simulation, buses: Ints, hour: Ints, breaks_mw: Floats
) -> tuple[Floats, Floats]:
    """Double each rating until it breaks a limit, and then bisect."""
    fits_mw, breaks_mw = np.zeros(len(buses)), breaks_mw.copy()
    while True:
        is_wide = breaks_mw - fits_mw > np.maximum(_PRECISION * fits_mw, _PRECISION_MW)
        rows = np.flatnonzero(is_wide & (fits_mw < _UNLIMITED_MW))
        if not len(rows):
            return fits_mw, breaks_mw
        low, high = fits_mw[rows], breaks_mw[rows]
        trial_mw = np.where(np.isinf(high), np.maximum(2 * low, _FIRST_MW), (low + high) / 2)
        cases = Cases(np.arange(len(rows)), hour[rows])
        fits = _excess(simulation, _one_each(buses[rows], trial_mw), cases) <= 0
        fits_mw[rows[fits]], breaks_mw[rows[~fits]] = trial_mw[fits], trial_mw[~fits]


def _excess(simulation: Simulation, draws: Draws, cases: Cases) -> Floats:
    worst = excesses(GridState(*simulation.solver.states(draws, cases))).max(axis=0)
    return np.where(np.isnan(worst), np.inf, worst)


def _causes(
    simulation: Simulation, draws: Draws, cases: Cases
) -> list[tuple[str, str | None, int]]:
    """For each case, the limit that it breaks, the element, and the hour's name."""
    excess = excesses(GridState(*simulation.solver.states(draws, cases)))
    flows = simulation.solver.flows(draws, cases)
    causes: list[tuple[str, str | None, int]] = []
    for case, hour in enumerate(simulation.day.hours[cases.hour].tolist()):
        if np.isnan(excess[0, case]):
            causes.append(("voltage collapse", None, hour))
        else:
            title = LIMIT_TITLES[excess[:, case].argmax()]
            own = Flows(*(values[case : case + 1] for values in flows))
            causes.append((title, simulation.culprit(own, title).element, hour))
    return causes


def _one_each(buses: Ints, rating_mw: Floats) -> Draws:
    return Draws(np.arange(len(buses) + 1), buses, rating_mw)
