"""Li et al. (2023)."""

from collections.abc import Iterator

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.experiments.weighting import sweep_weights
from evcs_pymoo.report.map_plots import plot_plan
from evcs_pymoo.report.result import Result
from evcs_pymoo.reproduce.exhibit import STAND_IN, Exhibit, Picture, Table

TABLE_III = [
    "0.248 / 21 / 42.91",
    "0.255 / 37 / 78.47",
    "0.162 / 39 / 83.66",
    "0.166 / 13 / 9.92",
    "0.101 / 20 / 0.25",
    "0.167 / 10 / 0.03",
    "0.100 / 10 / 0.02",
]


def exhibits(runs: int) -> Iterator[Exhibit]:
    problem = cases.li2023()
    exact = sweep_weights(problem)
    sampled = sweep_weights(problem, algorithm=CrossEntropy.as_in("li2023"))
    by_sorting, by_ce = (
        [
            f"{row.weighted_sum:.4f} / {row.n_stations} / {100 * row.flow_share:.2f}"
            for row in series.table.itertuples()
        ]
        for series in (exact, sampled)
    )
    columns = exact.table["scenario"], TABLE_III, by_ce, by_sorting
    yield Table(
        "Table III: the seven scenarios (weighted sum / stations / % of traffic)",
        ["scenario", "published", "cross-entropy, as in the paper", "exact optimum", "verdict"],
        [[*row, STAND_IN] for row in zip(*columns, strict=True)],
        "The Chengdu data is unpublished; this is a synthetic city of the same size.",
    )
    result = Result.of_series(exact)
    yield Picture(3, plot_plan(result, 0))
    yield from (
        Picture(f"4{letter}", plot_plan(result, row)) for row, letter in enumerate("abcdef", 1)
    )
