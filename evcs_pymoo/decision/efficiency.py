"""Data envelopment analysis."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from evcs_pymoo.arrays import Floats
from evcs_pymoo.decision.choice import Choice, checked_table
from evcs_pymoo.errors import EvcsWarning
from evcs_pymoo.pareto import non_dominated


def dea(inputs: ArrayLike, outputs: ArrayLike) -> Choice:
    """The plan with the highest super-efficiency: input-oriented, with constant returns.

    A score is the factor on a plan's inputs at which a mix of the others just matches it, so
    units do not matter. Give raw, positive values, one row per plan. Identical plans count once.
    A plan with no other to compare with has an infeasible programme, and scores inf.
    """
    used = checked_table("inputs", inputs, positive=True)
    made = checked_table("outputs", outputs, rows=len(used), positive=True)
    # Signed so that less is better in every column, and scaled for the solver's tolerances.
    table = np.hstack([used / used.max(axis=0), -made / made.max(axis=0)])
    _, first, unit_of = np.unique(table.round(12), axis=0, return_index=True, return_inverse=True)
    units, n_inputs = table[first], used.shape[1]
    # Under constant returns a unit is a ray, and one dominated on its ray is no use in a mix.
    rays = units / -units[:, -1:]
    scores = np.array(
        [_super_efficiency(units, rays, unit, n_inputs) for unit in range(len(units))]
    )[unit_of.ravel()]
    if np.isinf(scores).any():
        message = "DEA: the programme is infeasible for a plan with no peer; its score is inf"
        warnings.warn(message, EvcsWarning, stacklevel=2)
    return Choice(int(scores.argmax()), scores)


def _super_efficiency(units: Floats, rays: Floats, unit: int, n_inputs: int) -> float:
    others = np.delete(rays, unit, axis=0)
    others = others[non_dominated(others)]
    own_inputs = np.where(np.arange(units.shape[1]) < n_inputs, units[unit], 0)
    result = linprog(
        np.r_[1, np.zeros(len(others))],
        A_ub=np.column_stack([-own_inputs, others.T]),
        b_ub=units[unit] - own_inputs,
    )
    return float(result.fun) if result.success else np.inf
