"""Drawing plans from a site × option table of probabilities, whose column 0 is "no station"."""

import math

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Bools, Floats, Ints, helper, kernel
from evcs_pymoo.operators.domain import Domain
from evcs_pymoo.operators.space import PlanSpace

_CELLS_AT_ONCE = 1_000_000
_NEGLIGIBLE = 1e-280  # arithmetic on smaller floats is slow


def draw_from_table(domain: Domain, table: Floats, n_plans: int, rng: Generator) -> Ints:
    if domain.sites is not None:
        return plans_from_table(domain.space, table, n_plans, rng)
    variables = np.tile(np.arange(len(table)), n_plans)
    return draw_columns(table * domain.has_option(), variables, rng).reshape(n_plans, len(table))


def draw_columns(weights: Floats, rows: Ints, rng: Generator) -> Ints:
    """For each of `rows`, a column drawn in proportion to that row's weights."""
    cumulative = np.cumsum(weights, axis=1)
    level = rng.random(len(rows)) * cumulative[rows, -1]
    columns = np.zeros(len(rows), np.int64)
    step = max(_CELLS_AT_ONCE // weights.shape[1], 1)
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        columns[part] = (cumulative[rows[part], :-1] < level[part, None]).sum(axis=1)
    return columns


def plans_from_table(space: PlanSpace, table: Floats, n_plans: int, rng: Generator) -> Ints:
    """Plans with an allowed count.

    They follow the same law as independent draws at every site that are thrown away until the
    count fits, but take one pass however unlikely that is.
    """
    table = np.maximum(table, 1e-12)
    odds = table[:, 1:].sum(axis=1) / table[:, 0]
    uniform = rng.random((n_plans, space.n_sites + 1))
    block = max(_CELLS_AT_ONCE // (space.max_stations + 1), math.isqrt(space.n_sites), 1)
    is_open = _open_sites(odds, space.min_stations, space.max_stations, uniform, block)
    del uniform  # as large as the plans
    plans, sites = np.nonzero(is_open)
    X = np.zeros(is_open.shape, np.int64)
    X[plans, sites] = 1 + draw_columns(table[:, 1:], sites, rng)
    return X


@kernel
def _open_sites(odds: Floats, fewest: int, most: int, uniform: Floats, block: int) -> Bools:
    """Draws each plan's count, and then site after site given the stations still to place.

    That needs, for each site, the chance that those behind it hold k stations. Only one row of
    that table is kept for each `block` of sites, and the rest is worked out again when needed.
    """
    n_sites, n_plans = len(odds), len(uniform)
    log_tilt = _log_tilt(odds, fewest, most)
    odds = odds * np.exp(log_tilt)
    n_blocks = (n_sites + block - 1) // block
    from_block = np.zeros((n_blocks + 1, most + 1))
    from_block[n_blocks, 0] = 1.0
    from_site = np.zeros((min(block, n_sites) + 1, most + 1))
    for b in range(n_blocks - 1, -1, -1):
        _fill_count_chances(from_site, odds[b * block : (b + 1) * block], from_block[b + 1])
        for count in range(most + 1):
            from_block[b, count] = from_site[0, count]

    by_count, total = np.zeros(most + 1), 0.0
    likeliest = fewest if log_tilt > 0 else most
    for count in range(fewest, most + 1):
        total += from_block[0, count] * np.exp(log_tilt * (likeliest - count))  # untilted
        by_count[count] = total
    left = np.full(n_plans, fewest)
    for plan in range(n_plans):
        while by_count[left[plan]] < uniform[plan, n_sites] * total:
            left[plan] += 1

    is_open = np.zeros((n_plans, n_sites), np.bool_)
    for b in range(n_blocks):
        first = b * block
        if b > 0:
            _fill_count_chances(from_site, odds[first : first + block], from_block[b + 1])
        for plan in range(n_plans):
            for site in range(first, min(first + block, n_sites)):
                if left[plan] == 0:
                    break
                with_site = odds[site] * from_site[site - first + 1, left[plan] - 1]
                without = from_site[site - first + 1, left[plan]]
                if uniform[plan, site] * (with_site + without) < with_site:
                    is_open[plan, site] = True
                    left[plan] -= 1
    return is_open


@helper
def _fill_count_chances(from_site: Floats, odds: Floats, behind_all: Floats) -> None:
    """`from_site[site, k]`: the chance of k stations from `site` on."""
    for count in range(len(behind_all)):
        from_site[len(odds), count] = behind_all[count]
    for site in range(len(odds) - 1, -1, -1):
        row, behind, closed = from_site[site], from_site[site + 1], 1 / (1 + odds[site])
        opened = odds[site] * closed
        row[0] = closed * behind[0] * (behind[0] > _NEGLIGIBLE)
        for count in range(1, len(row)):
            chance = closed * behind[count] + opened * behind[count - 1]
            row[count] = chance if chance > _NEGLIGIBLE else 0.0


@helper
def _log_tilt(odds: Floats, fewest: int, most: int) -> float:
    """A factor on all odds that makes an allowed count likely, so that its chance cannot underflow.

    Among plans with one count, it changes nothing.
    """
    low, high, log_tilt = -200.0, 200.0, 0.0
    for _ in range(60):
        tilt, mean = np.exp(log_tilt), 0.0
        for site_odds in odds:
            mean += site_odds * tilt / (1 + site_odds * tilt)
        target = mean if log_tilt == 0 else (fewest if log_tilt > 0 else most)
        target = min(max(target, fewest), most)
        if abs(mean - target) <= 0.5:
            break
        low, high = (log_tilt, high) if mean < target else (low, log_tilt)
        log_tilt = (low + high) / 2
    return log_tilt
