import numpy as np
import pandas as pd
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from scipy.stats import mannwhitneyu

from evcs_pymoo import cases, compare, solve
from evcs_pymoo.algorithms import NSGA2CDP
from evcs_pymoo.experiments.comparison import Comparison
from evcs_pymoo.report import plot_comparison
from tests.support import case, exact


@pytest.mark.long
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


@pytest.mark.long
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


def test_p_values_have_holms_correction():
    values = {
        "best": [1, 2, 3, 4, 5],
        "near": [1.5, 3.5, 4.5, 6, 7],
        "far": [6, 7, 8, 9, 10],
        "farthest": [11, 12, 13, 14, 15],
    }
    runs = pd.DataFrame(values).melt(var_name="algorithm")
    table = Comparison("value", False, runs, pd.DataFrame()).table
    # Of the 252 orders of ten values, 2 keep two groups wholly apart. The second such p-value is
    # doubled, and then raised to the first, which is tripled.
    near = mannwhitneyu(values["best"], values["near"]).pvalue
    assert table.index.tolist() == list(values)
    assert table["p_value"].tolist()[1:] == pytest.approx([near, 3 * 2 / 252, 3 * 2 / 252])
    assert table.loc["near", ["best", "median", "mean", "worst"]].tolist() == [1.5, 4.5, 4.5, 7]


def test_seeds_weights_and_budget_reach_each_run():
    problem, calls = case("guo2023"), []
    found = compare(
        problem,
        {"mine": "random"},
        seeds=[11, 5],
        max_evaluations=300,
        weights=[1, 3],
        progress=lambda done, total: calls.append((done, total)),
    )
    low, span = exact("guo2023").F.min(axis=0), np.ptp(exact("guo2023").F, axis=0)
    fronts = [solve(problem, "random", seed=seed, max_evaluations=300).F for seed in (11, 5)]
    assert found.runs["seed"].tolist() == [11, 5]
    assert found.runs["value"].tolist() == pytest.approx(
        [((F - low) / span @ [0.25, 0.75]).min() for F in fronts]
    )
    assert calls[-1] == (2, 2)


def test_with_the_hypervolume_as_metric_weights_leave_a_search_for_the_front_alone():
    plain, weighted = (
        compare(case("guo2023"), ["nsga2"], seeds=1, max_evaluations=400, **options)
        for options in ({}, {"weights": [1, 0], "metric": "hypervolume"})
    )
    assert weighted.runs["hypervolume"][0] == plain.runs["hypervolume"][0] > 0
