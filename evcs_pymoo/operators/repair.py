"""Turning any vector into a plan."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pymoo.core.repair import Repair

from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.domain import OnPlans, domain_of
from evcs_pymoo.operators.space import choose


class CountRepair(OnPlans, Repair):
    """Rounds to size options, then opens or closes random sites until the count is allowed."""

    def _do(
        self, problem: Any, X: NDArray[Any], random_state: Generator | None = None, **kwargs: Any
    ) -> Ints:
        # pymoo passes no generator when a repair is attached to another operator.
        rng = random_state or np.random.default_rng(0)
        domain = domain_of(problem, self.sites)
        space, X = domain.space, domain.plans(X)
        counts = np.count_nonzero(X, axis=1)
        X[choose(X > 0, counts - space.max_stations, rng)] = 0
        opened = choose(X == 0, space.min_stations - counts, rng)
        X[opened] = space.random_options(int(opened.sum()), rng)
        return domain.variables(X)
