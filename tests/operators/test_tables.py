import tracemalloc

import numpy as np
import pytest

from evcs_pymoo.operators import tables
from evcs_pymoo.operators.domain import within_bounds
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.operators.tables import draw_from_table, plans_from_table


@pytest.mark.parametrize("counts", [(1, 2), (0, 1), (0, 4), (4, 4)])
def test_drawing_from_a_table_has_the_law_of_rejection_sampling(counts):
    space, rng = PlanSpace(4, 2, *counts), np.random.default_rng(0)
    table, plans = rng.dirichlet(np.ones(3), 4), np.vstack(list(space.batches(99)))
    chances = table[np.arange(4), plans].prod(axis=1)
    drawn = plans_from_table(space, table, 100_000, rng)
    shares = [(drawn == plan).all(axis=1).mean() for plan in plans]
    assert shares == pytest.approx(chances / chances.sum(), abs=0.005)


def plain_open_sites(table, fewest, most, uniform):
    """The whole table of sites × stations at once, in logarithms."""
    log_odds = np.log(table[:, 1] / table[:, 0])
    ways = np.full((len(table) + 1, most + 1), -np.inf)
    ways[:, 0] = 0
    for site in reversed(range(len(table))):
        ways[site, 1:] = np.logaddexp(log_odds[site] + ways[site + 1, :-1], ways[site + 1, 1:])
    by_count = np.cumsum(np.exp(ways[0, fewest:] - ways[0, fewest:].max()))
    for draws in uniform:
        left, plan = fewest + np.searchsorted(by_count, draws[-1] * by_count[-1]), []
        for site, log_odd in enumerate(log_odds):
            chance = left and np.exp(log_odd + ways[site + 1, left - 1] - ways[site, left])
            plan.append(int(draws[site] < chance))
            left -= plan[-1]
        yield plan


@pytest.mark.parametrize("counts", [(3, 3), (0, 10), (140, 160), (280, 300), (0, 300)])
@pytest.mark.parametrize("concentration", [[1, 1], [0.01, 0.01], [0.001, 1], [1, 0.001]])
def test_blocks_and_tilting_draw_the_same_plans_as_the_plain_way(
    counts, concentration, monkeypatch
):
    monkeypatch.setattr(tables, "_CELLS_AT_ONCE", 10)
    table = np.random.default_rng(1).dirichlet(concentration, 300).clip(1e-12)
    drawn = plans_from_table(PlanSpace(300, 1, *counts), table, 10, np.random.default_rng(2))
    uniform = np.random.default_rng(2).random((10, 301))
    assert drawn.tolist() == list(plain_open_sites(table, *counts, uniform))


def test_a_thousand_stations_on_a_hundred_thousand_sites_need_little_memory():
    table, rng = np.full((100_000, 2), 0.5), np.random.default_rng(0)
    plans_from_table(PlanSpace(2, 1, 1, 1), table[:2], 1, rng)  # compiles
    tracemalloc.start()
    X = plans_from_table(PlanSpace(100_000, 1, 1000, 1000), table, 3, rng)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    assert X.sum(axis=1).tolist() == [1000] * 3 and peak_mb < 50
    assert X[:, 50_000:].sum() == pytest.approx(1500, abs=120)


def test_plain_variables_are_drawn_independently_among_the_values_that_they_have():
    domain = within_bounds(np.array([-1, 4]), np.array([1, 5]))
    table = np.array([[0.2, 0.3, 0.5], [0.1, 0.3, 0.6]])
    drawn = draw_from_table(domain, table, 40_000, np.random.default_rng(0))
    shares = np.bincount(drawn @ [3, 1], minlength=9) / len(drawn)
    assert shares == pytest.approx(np.outer(table[0], [0.25, 0.75, 0]).ravel(), abs=0.007)
