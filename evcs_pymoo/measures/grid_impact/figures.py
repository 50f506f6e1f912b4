"""From the feeder's state in each hour to a plan's figures, and the limits on them."""

import dataclasses
from collections.abc import Collection

import numpy as np

from evcs_pymoo.arrays import Bools, Floats
from evcs_pymoo.grid.limits import GridLimits
from evcs_pymoo.grid.power_flow import GridState
from evcs_pymoo.grid.simulation import LIMIT_TITLES, Simulation
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Figures, Limit

_COMMON = (
    Quantity("loss_mw", "Loss", "MW"),
    Quantity("voltage_deviation_pu", "Voltage deviation", "pu"),
    Quantity("min_voltage_pu", "Lowest voltage", "pu"),
    Quantity("max_voltage_pu", "Highest voltage", "pu"),
    Quantity("max_loading_percent", "Highest loading", "%"),
    Quantity("mean_voltage_deviation_percent", "Mean voltage deviation", "%"),
    Quantity("total_mw", "Total power", "MW", "rises"),
    Quantity("diverged_mw", "Power beyond collapse", "MW", shown=False),
    Quantity("energy_loss_mwh", "Energy lost", "MWh"),
    Quantity("rechecked", "Rechecked by runpp", with_chargers="same"),
)
# They stand in for the three common ones where the buses or branches have different limits.
_AGAINST_OWN_LIMITS = (
    Quantity("undervoltage_pu", "Most below a bus's lowest voltage", "pu", shown=False),
    Quantity("overvoltage_pu", "Most above a bus's highest voltage", "pu", shown=False),
    Quantity("loading_of_limit_percent", "Highest loading, of its limit", "%", shown=False),
)
# The figures that are those of the worst bus or branch in the worst hour, and their kind of limit.
WORST_OF = {
    **dict(zip(GridState._fields[2:5], LIMIT_TITLES, strict=True)),
    **dict(zip(GridState._fields[5:], LIMIT_TITLES, strict=True)),
}
_NEAR_PU, _NEAR_PERCENT, _NEAR_SHARE = 1e-3, 0.5, 1e-4


def feeder_limits(limits: GridLimits) -> list[Limit]:
    low, high, loading = LIMIT_TITLES
    percent = limits.limit_percent if len(limits.limit_percent) else np.array([100.0])
    return [
        Limit(low, "undervoltage_pu", high=0, scale=0.1)
        if np.ptp(limits.lowest_pu)
        else Limit(low, "min_voltage_pu", low=float(limits.lowest_pu[0]), scale=0.1),
        Limit(high, "overvoltage_pu", high=0, scale=0.1)
        if np.ptp(limits.highest_pu)
        else Limit(high, "max_voltage_pu", high=float(limits.highest_pu[0]), scale=0.1),
        Limit(loading, "loading_of_limit_percent", high=100, scale=100)
        if np.ptp(percent)
        else Limit(loading, "max_loading_percent", high=float(percent[0]), scale=100),
    ]


def quantities(limits: GridLimits) -> list[Quantity]:
    limited = [limit.figure for limit in feeder_limits(limits)]
    return [*_COMMON, *(q for q in _AGAINST_OWN_LIMITS if q.name in limited)]


def with_claims(
    figures: Collection[Quantity], simulation: Simulation, goals: Collection[str], has_floor: bool
) -> list[Quantity]:
    """Say what more chargers do, as far as it is sure; a search skips sizes on the strength of it.

    Args:
        goals: The figures that are objectives, or that the user has put limits on.
        has_floor: Whether the total power has a least value above 0.
    """
    claims = {}
    if simulation.more_load_never_helps():
        claims = {"min_voltage_pu": "falls", "undervoltage_pu": "rises", "diverged_mw": "rises"}
        # The feeder's own limits on these hold with less load if they hold with more. As goals
        # they can improve a little, since load lowers a cable's voltage and charging current.
        upper = set(WORST_OF).difference(claims, goals)
        claims |= dict.fromkeys(upper, "rises")
    if not (has_floor or "total_mw" in goals):
        claims["total_mw"] = "same"  # to every goal, as no plan falls below 0 MW
    is_day = simulation.n_hours > 1
    return [
        dataclasses.replace(
            quantity,
            with_chargers=claims.get(quantity.name, quantity.with_chargers),  # type: ignore[arg-type]
            shown=is_day if quantity.name == "energy_loss_mwh" else quantity.shown,
        )
        for quantity in figures
    ]


def over_the_day(simulation: Simulation, states: Floats, total_mw: Floats) -> Figures:
    """`states` is `[field of GridState, hour, plan]`."""
    diverged, n_buses = np.isnan(states[0]), simulation.n_live
    diverged_mw = np.zeros(len(total_mw))
    if diverged.any():  # stand-ins for a collapse: every voltage at zero and every megawatt lost
        lowest, highest = simulation.limits.lowest_pu.max(), simulation.limits.highest_pu.min()
        collapse = np.array([0, n_buses, 0, 0, 0, lowest, -highest, 0])
        states = np.where(diverged, collapse[:, None, None], states)
        states[0] += diverged * (simulation.load_mw + total_mw)
        diverged_mw = total_mw * diverged.any(axis=0)
    if simulation.n_hours == 1:
        day, energy_mwh = states[:, 0], states[0, 0]
    else:
        sums = states[:2].cumsum(axis=1)[:, -1]  # in one order, whatever the batch
        day, energy_mwh = states.max(axis=1), sums[0]
        day[:2], day[2] = sums / simulation.n_hours, states[2].min(axis=0)
    return {
        **dict(zip(GridState._fields, day, strict=True)),
        "mean_voltage_deviation_percent": 100 * day[1] / n_buses,
        "total_mw": total_mw,
        "diverged_mw": diverged_mw,
        "energy_loss_mwh": energy_mwh,
    }


def near_a_limit(states: Floats, figures: Figures, limits: Collection[Limit]) -> Bools:
    """`[hour, plan]`: where an error of the batch solver could decide on feasibility."""
    by_hour, is_near = GridState(*states)._asdict(), np.isnan(states[0])
    for limit in limits:
        if limit.figure in WORST_OF:
            values = by_hour[limit.figure]
            margin = _NEAR_PERCENT if WORST_OF[limit.figure] == "loading" else _NEAR_PU
        elif limit.figure in figures and limit.figure not in ("total_mw", "diverged_mw"):
            values, margin = figures[limit.figure], _NEAR_SHARE * limit.scale
        else:
            continue
        is_near |= np.minimum(abs(values - limit.low), abs(values - limit.high)) <= margin
    return is_near


RECHECK_RULE = (
    "runpp rechecks the chosen plan, and on the front each hour within "
    f"{_NEAR_PU:g} pu or {_NEAR_PERCENT:g} % of a limit (those plans are marked 'rechecked')"
)
