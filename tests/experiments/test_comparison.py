import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from scipy.stats import mannwhitneyu

from evcs_pymoo import cases, compare, solve
from evcs_pymoo.algorithms import NSGA2CDP
from evcs_pymoo.report import plot_comparison
from tests.support import case, exact


def test_fronts_are_measured_against_the_exact_one():
    found = compare(case("guo2023"), ["random", "local-search"], seeds=5, max_evaluations=1500)
    reference = exact("guo2023").F
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    F = (solve(case("guo2023"), "random", seed=1, max_evaluations=1500).F - low) / span
    volume, run = HV(ref_point=np.array([1.1, 1.1])), found.runs.iloc[0]
    assert found.exact and (found.runs["evaluations"] == 1500).all()
    assert run["hypervolume"] == pytest.approx(volume(F) / volume((reference - low) / span))
    assert run["igd_plus"] == pytest.approx(IGDPlus((reference - low) / span)(F))
    assert (found.runs["success"] == np.isclose(found.runs["hypervolume"], 1, rtol=1e-12)).all()
    assert found.table.index.tolist() == ["local-search", "random"]
    assert (
        found.table["p_value"].iloc[1]
        == mannwhitneyu(*found.runs["hypervolume"].values.reshape(2, 5)).pvalue
    )
    for (_, curve), final in zip(
        found.curves.groupby(["algorithm", "seed"], sort=False),
        found.runs["hypervolume"],
        strict=True,
    ):
        assert curve["score"].is_monotonic_increasing and curve["score"].iloc[-1] == final
    assert [line.get_label() for line in plot_comparison(found).axes[0].lines] == [
        "local-search",
        "random",
    ]


def test_weighted_runs_share_one_normalisation():
    entrants = {"ce": "ce", "deap": "deap-nsga2", "the paper's": NSGA2CDP()}
    found = compare(case("guo2023"), entrants, seeds=[3, 4], max_evaluations=2000, weights=[1, 1])
    optimum = exact("guo2023").choose("weights", weights=[1, 1]).scores.min()
    assert found.metric == "value" and set(found.table.index) == set(entrants)
    assert found.table["best"].min() == pytest.approx(optimum)
    assert (found.table["best"] <= found.table["worst"]).all()


def test_without_an_exact_front_the_reference_is_all_runs_together():
    found = compare(
        case("li2023"),
        ["nsga2", "ga"],
        seeds=2,
        max_evaluations=200,
        weights=[1] * 4,
        metric="hypervolume",
    )
    assert not found.exact and found.runs["hypervolume"].between(0, 1).all()


@pytest.mark.parametrize("weights", [None, [1, 1]])
def test_runs_that_find_nothing_are_counted_as_such(weights):
    found = compare(
        cases.guo2023(max_distance_km=1),
        ["ce", "random"],
        seeds=2,
        max_evaluations=100,
        weights=weights,
    )
    assert found.table["feasible"].tolist() == found.table["success"].tolist() == [0, 0]
    assert len(plot_comparison(found).axes[0].lines) == 2
