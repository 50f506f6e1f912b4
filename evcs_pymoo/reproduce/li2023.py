"""Li et al. (2023)."""

from collections.abc import Iterator

import pandas as pd

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.experiments.weighting import sweep_weights
from evcs_pymoo.report.map_plots import plot_plan
from evcs_pymoo.report.result import Result
from evcs_pymoo.reproduce.exhibit import (
    STAND_IN,
    Claim,
    Exhibit,
    Picture,
    Table,
    conclusions,
    listed,
)

# The baseline and scenarios 1 to 6.
TABLE_III = pd.DataFrame(
    [
        (0.248, 21, 0.4291, 99, 8_152, 38),
        (0.255, 37, 0.7847, 102, 19_646, 30),
        (0.162, 39, 0.8366, 127, 26_312, 29),
        (0.166, 13, 0.0992, 89, 328, 46),
        (0.101, 20, 0.0025, 72, 824, 43),
        (0.167, 10, 0.0003, 129, 1, 47),
        (0.100, 10, 0.0002, 142, 1, 99),
    ],
    columns=[
        "weighted_sum",
        "n_stations",
        "flow_share",
        "mean_charging_time_min",
        "charging_demand_mwh",
        "mean_station_distance_km",
    ],
)
_FAVOURING = {"flow": [1, 2], "time": [3, 4], "the grid": [5, 6]}


def exhibits(runs: int) -> Iterator[Exhibit]:
    problem = cases.li2023()
    exact = sweep_weights(problem)
    sampled = sweep_weights(problem, algorithm=CrossEntropy.as_in("li2023"))
    tables = TABLE_III, sampled.table, exact.table
    for title, form, remark in (
        (
            "the seven scenarios (weighted sum / stations / % of traffic)",
            "{0:.4f} / {1:.0f} / {percent:.2f}",
            "The Chengdu data is unpublished; this is a synthetic city of the same size.",
        ),
        (
            "its other columns (mean charging min / demand in MWh / mean km)",
            "{3:.0f} / {4:,.1f} / {5:.0f}",
            "The paper has no formula for the demand; ours is what the week's arrivals draw.",
        ),
    ):
        cells = [
            [form.format(*row, percent=100 * row[2]) for row in table[TABLE_III.columns].to_numpy()]
            for table in tables
        ]
        yield Table(
            f"Table III: {title}",
            ["scenario", "published", "cross-entropy, as in the paper", "exact optimum", "verdict"],
            [[*row, STAND_IN] for row in zip(exact.table["scenario"], *cells, strict=True)],
            remark,
        )
    result = Result.of_series(exact)
    yield Picture(3, plot_plan(result, 0))
    yield from (
        Picture(f"4{letter}", plot_plan(result, row)) for row, letter in enumerate("abcdef", 1)
    )
    yield conclusions(claims(exact.table), "Judged on the exact optima, in the scenarios' order.")


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Each says that the two scenarios which favour one interest lead all the others."""
    for favoured, outcome, figure, sign, form in (
        ("flow", "builds the most stations", "n_stations", 1, ".0f"),
        ("flow", "serves the most traffic", "flow_share", 1, ".1%"),
        ("flow", "gives the shortest distance", "mean_station_distance_km", -1, ".0f"),
        ("time", "gives the quickest charge", "mean_charging_time_min", -1, ".1f"),
        ("the grid", "gives the least demand", "charging_demand_mwh", -1, ".3g"),
    ):
        merit, leaders = sign * table[figure], _FAVOURING[favoured]
        leads = merit[leaders].min() >= merit.drop(leaders).max()
        yield Claim(f"Favouring {favoured} {outcome}", listed(table[figure], form), leads)
