import itertools
import math

import numpy as np
import pytest

from evcs_pymoo.checks import count_text
from evcs_pymoo.operators.space import PlanSpace


@pytest.mark.parametrize("batch_size", [1, 5, 1000])
def test_enumeration_gives_every_plan_once(batch_size):
    space = PlanSpace(5, 2, 0, 3)
    batches = list(space.batches(batch_size))
    expected = [x for x in itertools.product(range(3), repeat=5) if np.count_nonzero(x) <= 3]
    assert sorted(map(tuple, np.vstack(batches).tolist())) == expected
    assert space.size == len(expected) and max(map(len, batches)) <= batch_size


@pytest.mark.parametrize(
    ("space", "size"),
    [
        (PlanSpace(0, 1, 0, 0), 1),
        (PlanSpace(1000, 1, 0, 1000), 2**1000),
        (PlanSpace(10**7, 3, 2, 2), 9 * math.comb(10**7, 2)),
        (PlanSpace(10**6, 1, 10**6 - 1, 10**6), 10**6 + 1),
    ],
    ids=range(4),
)
def test_a_size_that_could_matter_is_exact(space, size):
    assert space.size == size


@pytest.mark.parametrize(
    ("space", "log10"),
    [
        (PlanSpace(15_000, 1, 1, 15_000), 15_000 * math.log10(2)),
        (PlanSpace(2_000_000, 9, 0, 2_000_000), 2_000_000),
        (PlanSpace(100_001, 1, 50_001, 100_001), 100_000 * math.log10(2)),
        (PlanSpace(3000, 2, 0, 200), math.log10(sum(math.comb(3000, k) << k for k in range(201)))),
    ],
)
def test_a_vast_size_is_right_to_six_digits_without_summing_its_terms(space, log10, monkeypatch):
    monkeypatch.delattr(math, "comb")
    assert math.log10(space.size) == pytest.approx(log10, abs=1e-6, rel=0)
    assert count_text(space.size) == f"about 10^{log10:.0f}"
