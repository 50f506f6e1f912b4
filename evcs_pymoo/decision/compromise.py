"""Rules for a front with any number of objectives, all minimised."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evcs_pymoo import checks
from evcs_pymoo.decision.choice import Choice, checked_column, checked_table
from evcs_pymoo.errors import InputError
from evcs_pymoo.pareto import checked_bounds, checked_weights, normalise, payoff_bounds


def by_weights(F: ArrayLike, weights: Any, *, bounds: Any = None) -> Choice:
    """The lowest weighted sum of the normalised objectives.

    `bounds` is `(best, worst)`; by default they are taken over each objective's best plan.
    """
    from pymoo.decomposition.weighted_sum import WeightedSum

    table = checked_table("F", F)
    n_objectives = table.shape[1]
    weights = checked_weights(weights, [f"objective {n + 1}" for n in range(n_objectives)])
    bounds = payoff_bounds(table) if bounds is None else checked_bounds(bounds, n_objectives)
    scores = np.ravel(WeightedSum().do(normalise(table, bounds), weights))
    return Choice(int(np.lexsort((normalise(table).sum(axis=1), scores))[0]), scores)


def knee(F: ArrayLike) -> Choice:
    """The plan where the front bulges most towards the ideal.

    With each objective scaled to [0, 1], the score is the distance beyond the plane on which they
    add up to 1; for two objectives, that is the line between the front's ends. pymoo's
    `HighTradeoffPoints` is not used: it returns any number of points, or none.
    """
    table = normalise(checked_table("F", F))
    scores = (1 - table.sum(axis=1)) / np.sqrt(table.shape[1])
    return Choice(int(np.lexsort((table.max(axis=1), -scores.round(12)))[0]), scores)


def within_limits(
    objective: ArrayLike, figures: ArrayLike, *, at_least: Any = None, at_most: Any = None
) -> Choice:
    """The lowest `objective` among the plans whose `figures` keep within the limits.

    `figures` has a column per limited figure; `at_least` and `at_most` have a number for each, or
    None. Plans outside the limits score inf.
    """
    values = checked_column("objective", objective)
    table = checked_table("figures", figures, rows=len(values))
    names = [str(name) for name in getattr(figures, "columns", range(table.shape[1]))]
    allowed, missed = np.ones(len(values), bool), []
    for words, limits, sign in (("at least", at_least, 1), ("at most", at_most, -1)):
        limits = [limits] * len(names) if np.ndim(limits) == 0 else list(limits)
        if len(limits) != len(names):
            raise InputError(f"limits: got {len(limits)} for {len(names)} figures")
        for name, column, limit in zip(names, table.T, limits, strict=True):
            if limit is not None:
                allowed &= sign * column >= sign * checks.number(f"the limit on {name}", limit)
                nearest = sign * (sign * column).max()
                missed.append(f"{name} {words} {limit:g} (the best is {nearest:.6g})")
    if not allowed.any():
        raise InputError(f"no plan on the front has {' and '.join(missed)}")
    scores = np.where(allowed, values, np.inf)
    return Choice(int(scores.argmin()), scores)
