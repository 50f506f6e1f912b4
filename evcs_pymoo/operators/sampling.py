"""Drawing plans with an allowed number of stations."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.sampling import Sampling

from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.domain import Domain, OnPlans, domain_of
from evcs_pymoo.operators.space import PlanSpace, choose


class PlanSampling(OnPlans, Sampling):
    """Draws a station count, then that many sites, then their sizes, all uniformly.

    Integers that are no stations are drawn uniformly within their bounds.
    """

    def _do(
        self, problem: Any, n_samples: int, *args: Any, random_state: Generator, **kwargs: Any
    ) -> Ints:
        domain = domain_of(problem, self.sites)
        return domain.variables(random_plans_in(domain, n_samples, random_state))


def random_plans_in(domain: Domain, n_plans: int, rng: Generator) -> Ints:
    if domain.has_stations:
        return np.minimum(random_plans(domain.space, n_plans, rng), domain.n_options)
    return rng.integers(0, domain.n_options + 1, (n_plans, domain.space.n_sites))


def random_plans(space: PlanSpace, n_plans: int, rng: Generator) -> Ints:
    counts = rng.integers(space.min_stations, space.max_stations + 1, n_plans)
    is_open = choose(np.ones((n_plans, space.n_sites), bool), counts, rng)
    X = np.zeros(is_open.shape, np.int64)
    X[is_open] = space.random_options(counts.sum(), rng)
    return X
