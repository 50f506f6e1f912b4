"""Drawing plans with an allowed number of stations."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.sampling import Sampling

from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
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


def plans_from_table(space: PlanSpace, table: Floats, n_plans: int, rng: Generator) -> Ints:
    """Draw plans from a site × option table of probabilities, whose column 0 is "no station".

    The plans follow the same law as independent draws at every site that are thrown away until
    the count fits, but take one pass however unlikely that is.
    """
    table = np.maximum(table, 1e-12)
    cumulative = np.cumsum(table[:, 1:], axis=1)
    is_open = _open_sites(
        np.log(cumulative[:, -1] / table[:, 0]),
        space.min_stations,
        space.max_stations,
        rng.random((n_plans, space.n_sites + 1)),
    )
    plans, sites = np.nonzero(is_open)
    level = rng.random(len(sites)) * cumulative[sites, -1]
    X = np.zeros(is_open.shape, np.int64)
    X[plans, sites] = 1 + (cumulative[sites, :-1] < level[:, None]).sum(axis=1)
    return X


@kernel
def _open_sites(log_odds: Floats, fewest: int, most: int, uniform: Floats) -> Bools:
    n_sites = len(log_odds)
    # ways[site, k]: the log of the summed odds of all sets of k sites from `site` on.
    ways = np.full((n_sites + 1, most + 1), -np.inf)
    ways[:, 0] = 0.0
    chance = np.zeros((n_sites, most + 1))
    for site in range(n_sites - 1, -1, -1):
        for count in range(1, min(most, n_sites - site) + 1):
            with_site = log_odds[site] + ways[site + 1, count - 1]
            ways[site, count] = np.logaddexp(with_site, ways[site + 1, count])
            chance[site, count] = np.exp(with_site - ways[site, count])
    by_count = np.cumsum(np.exp(ways[0, fewest:] - ways[0, fewest:].max()))
    is_open = np.zeros((len(uniform), n_sites), np.bool_)
    for plan in range(len(uniform)):
        left = fewest + np.searchsorted(by_count, uniform[plan, n_sites] * by_count[-1])
        for site in range(n_sites):
            if uniform[plan, site] < chance[site, left]:
                is_open[plan, site] = True
                left -= 1
    return is_open
