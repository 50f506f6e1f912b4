"""With our numerics broken, a row must differ, and never be the paper's misprint."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

from evcs_pymoo.decision import Choice
from evcs_pymoo.reproduce import exhibits, guo2023, li2023, tran2021, wang2013
from evcs_pymoo.reproduce.exhibit import conclusions, verdict
from tests.support import exact


def first_verdicts(paper):
    return next(exhibits(paper, 1)).frame()["verdict"].tolist()


@pytest.mark.parametrize(
    ("ours", "corrected", "expected"),
    [
        ([1.01, 2], None, "matches"),
        ([1, 2], [1, 2], "matches"),
        ([1, 3], [1, 3], "misprint"),
        ([1, 3], None, "differs"),
        ([1, 4], [1, 3], "differs"),
        ([1, np.nan], [1, 3], "differs"),
        ([1, 2, 2], [1, 3], "differs"),
    ],
)
def test_a_misprint_needs_a_correction_that_we_meet(ours, corrected, expected):
    assert verdict(ours, [1, 2], 0.02, corrected) == expected


def test_wangs_efficiencies(monkeypatch):
    assert first_verdicts("wang2013") == ["misprint"] * 3 + ["matches"] * 3 + ["misprint"]
    monkeypatch.setattr(wang2013, "dea", lambda *_: Choice(0, np.full(7, 42.0)))
    assert first_verdicts("wang2013") == ["differs"] * 7


def test_trans_cost_sums(monkeypatch):
    assert first_verdicts("tran2021") == ["matches"] * 3 + ["misprint"] * 3
    monkeypatch.setattr(tran2021, "system_cost_from_columns", lambda *_: -1.0)
    assert first_verdicts("tran2021") == ["differs"] * 6


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda table: table, {"matches": 5, "misprint": 2}),
        (lambda table: table.eval("mean_distance_km = 2 * mean_distance_km"), {"differs": 7}),
        (lambda table: table.eval("investment = investment + 1"), {"differs": 7}),
        (lambda table: table[:2], {"matches": 2, "differs": 5}),
    ],
)
def test_guos_front(monkeypatch, change, expected):
    front = dataclasses.replace(exact("guo2023"), table=change(exact("guo2023").table))
    monkeypatch.setattr(guo2023, "solve", lambda problem: front)
    assert Counter(first_verdicts("guo2023")) == expected


def test_lis_claims_hold_in_its_own_table_and_not_in_a_shuffled_one():
    shuffled = li2023.TABLE_III.iloc[[0, 3, 4, 5, 6, 1, 2]].reset_index(drop=True)
    for table, expected in ((li2023.TABLE_III, "holds"), (shuffled, "differs")):
        assert conclusions(li2023.claims(table)).frame()["verdict"].tolist() == [expected] * 5
