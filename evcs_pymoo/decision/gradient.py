"""The three rules of Guo et al. for a front of investment against distance."""

import numpy as np
from numpy.typing import ArrayLike

from evcs_pymoo.arrays import Floats
from evcs_pymoo.decision.choice import Choice, checked_column


def max_gradient(investment: ArrayLike, distance: ArrayLike) -> Choice:
    """The plan that saves the most distance per unit invested beyond the cheapest plan.

    The scores are those gradients, and NaN for plans that cost no more than the cheapest. The
    cheapest is chosen if no dearer plan is shorter.
    """
    cost, km = _checked(investment, distance)
    base = cheapest(cost, km).index
    extra = np.where(cost > cost[base], cost - cost[base], np.nan)
    gradients = (km[base] - km) / extra
    if not (gradients > 0).any():
        return Choice(base, gradients)
    return Choice(int(np.lexsort((cost, -gradients))[0]), gradients)


def cheapest(investment: ArrayLike, distance: ArrayLike) -> Choice:
    """The least investment; of several, the shortest distance."""
    cost, km = _checked(investment, distance)
    return Choice(int(np.lexsort((km, cost))[0]), cost)


def shortest_distance(investment: ArrayLike, distance: ArrayLike) -> Choice:
    """The shortest distance; of several, the least investment."""
    cost, km = _checked(investment, distance)
    return Choice(int(np.lexsort((cost, km))[0]), km)


def _checked(investment: ArrayLike, distance: ArrayLike) -> tuple[Floats, Floats]:
    cost = checked_column("investment", investment)
    return cost, checked_column("distance", distance, rows=len(cost))
