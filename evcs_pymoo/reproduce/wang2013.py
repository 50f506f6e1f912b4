"""Wang et al. (2013)."""

from collections.abc import Iterator

import numpy as np

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy, DiscretePSO
from evcs_pymoo.decision import dea
from evcs_pymoo.experiments.comparison import compare
from evcs_pymoo.proofs.prove import prove
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.search_plots import plot_comparison
from evcs_pymoo.report.style import new_axes
from evcs_pymoo.reproduce.exhibit import MATCHES, MISPRINT, STAND_IN, Exhibit, Picture, Table, text
from evcs_pymoo.search.solve import solve

# Loss in MW, voltage deviation and captured flow in per cent, and the printed efficiency.
TABLE_II = np.array(
    [
        [0.2068, 2.719, 32.25, 1.0077],
        [0.2168, 2.853, 34.02, 1.0053],
        [0.2122, 2.803, 32.47, 0.9860],
        [0.2637, 3.164, 36.46, 0.9664],
        [0.2131, 2.674, 30.51, 0.9569],
        [0.2226, 2.883, 32.45, 0.9442],
        [0.2226, 2.897, 32.45, 0.8987],
    ]
)
TABLE_III = {"CE": "0.8121 / 0.8230 / 0.8354", "PSO": "0.8177 / 0.8247 / 0.8415"}
TABLE_IV = [
    ({12: 0.1, 13: 0.2, 14: 0.4, 16: 0.1}, "0.1953 / 2.493 / 24.93"),
    ({8: 0.2, 14: 0.1, 18: 0.2, 23: 0.3}, "0.2575 / 3.251 / 45.83"),
    ({14: 0.1, 15: 0.1, 18: 0.4, 23: 0.2}, "0.2068 / 2.719 / 32.25"),
    ({2: 0.1, 19: 0.1, 20: 0.4, 22: 0.2}, "0.1926 / 2.491 / 53.27"),
]
_KM_PER_KWH = 4


def exhibits(runs: int) -> Iterator[Exhibit]:
    scores = dea(TABLE_II[:, :2], TABLE_II[:, 2]).scores
    yield Table(
        "Table II: DEA on the paper's own columns",
        ["row", "published", "ours", "verdict"],
        [
            [
                row,
                f"{printed:.4f}",
                f"{score:.4f}",
                MATCHES if abs(score - printed) < 5e-4 else MISPRINT,
            ]
            for row, (printed, score) in enumerate(zip(TABLE_II[:, 3], scores, strict=True), 1)
        ],
        "The printed columns make row 2 the winner, not row 1.",
    )
    yield from _four_cases()
    yield from _ce_against_pso(runs)
    figure, axes = new_axes(
        "The most that four stations capture", "Battery (kWh)", "Share of trips"
    )
    batteries_kwh = [10, 20, 30, 40, 50, 60, 80]
    shares = [prove(cases.wang2013(range_km=kwh * _KM_PER_KWH)).value for kwh in batteries_kwh]
    axes.plot(batteries_kwh, shares, marker="o")
    yield Picture(8, figure)


def _four_cases() -> Iterator[Exhibit]:
    problem, unlimited = cases.wang2013(), cases.wang2013(range_km=np.inf)
    front, unlimited_front = solve(problem), solve(unlimited)
    yield Picture(5, Result.of(problem, front).figures()["front"])
    choices = [
        (problem, front, front.choose("weights", weights=[0, 1, 1])),
        (problem, front, front.choose("weights", weights=[1, 0, 0])),
        (problem, front, front.choose("dea")),
        (unlimited, unlimited_front, unlimited_front.choose("dea")),
    ]
    figure, axes = new_axes("Voltage profiles", "Bus", "Voltage (pu)")
    rows = []
    for case, (posed, solution, choice) in enumerate(choices, 1):
        ours, (plan, printed) = solution.table.iloc[choice.index], TABLE_IV[case - 1]
        axes.plot(posed.voltages(ours.plan), label=f"case {case}")
        deviation, captured = ours.mean_voltage_deviation_percent, 100 * ours.captured_share
        found = f"{ours.loss_mw:.4f} / {deviation:.3f} / {captured:.2f}"
        share = f"{100 * posed.describe(plan)['captured_share']:.2f}"
        rows.append([case, text(plan), printed, share, text(ours.plan), found, STAND_IN])
    yield Table(
        "Table IV: the four cases (loss in MW / mean deviation in % / % captured)",
        ["case", "published plan", "published", "it captures", "our plan", "ours", "verdict"],
        rows,
        "The paper's feeder is lost. Its captured shares do not follow from its own road data.",
    )
    axes.legend()
    yield Picture(7, figure)


def _ce_against_pso(runs: int) -> Iterator[Exhibit]:
    entrants = {
        "CE": CrossEntropy.as_in("wang2013"),
        "PSO": DiscretePSO(),
        "CE, our defaults": "ce",
    }
    found = compare(
        cases.wang2013(), entrants, seeds=runs, max_evaluations=35_000, weights=[1, 1, 1]
    )
    ours = found.table[["best", "mean", "worst"]].map("{:.4f}".format).agg(" / ".join, axis=1)
    yield Table(
        f"Table III: equal weights over {runs} runs (best / mean / worst)",
        ["algorithm", "published", "ours", "verdict"],
        [[name, TABLE_III.get(name, ""), ours[name], STAND_IN] for name in entrants],
        "With four elites and no smoothing, the paper's CE settles within a few iterations.",
    )
    yield Picture(6, plot_comparison(found))
