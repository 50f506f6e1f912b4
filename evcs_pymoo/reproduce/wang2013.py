"""Wang et al. (2013)."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy, DiscretePSO
from evcs_pymoo.decision import dea
from evcs_pymoo.experiments.comparison import compare
from evcs_pymoo.experiments.weighting import ce_dea
from evcs_pymoo.pareto import payoff_bounds
from evcs_pymoo.problems import FlowGridProblem
from evcs_pymoo.proofs.prove import prove
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.search_plots import plot_comparison
from evcs_pymoo.report.style import new_axes
from evcs_pymoo.reproduce.exhibit import (
    STAND_IN,
    Claim,
    Exhibit,
    Picture,
    Table,
    conclusions,
    listed,
    text,
    verdict,
)
from evcs_pymoo.search.solution import Solution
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
# The efficiencies that its own columns give, by the multiplier form (19)–(20).
TABLE_II_CORRECTED = [0.9947, 1.0062, 0.9751, 0.9664, 0.9569, 0.9439, 0.9394]
TABLE_III = {"CE": "0.8121 / 0.8230 / 0.8354", "PSO": "0.8177 / 0.8247 / 0.8415"}
TABLE_IV = [
    ({12: 0.1, 13: 0.2, 14: 0.4, 16: 0.1}, (0.1953, 2.493, 24.93)),
    ({8: 0.2, 14: 0.1, 18: 0.2, 23: 0.3}, (0.2575, 3.251, 45.83)),
    ({14: 0.1, 15: 0.1, 18: 0.4, 23: 0.2}, (0.2068, 2.719, 32.25)),
    ({2: 0.1, 19: 0.1, 20: 0.4, 22: 0.2}, (0.1926, 2.491, 53.27)),
]
_KM_PER_KWH = 4
_BATTERIES_KWH = [10, 20, 30, 40, 50, 60, 80]
_UNITS = "loss in MW / mean deviation in % / % captured"
_N_WEIGHTS = 20

Judged = Generator[Exhibit, None, list[Claim]]


def exhibits(runs: int) -> Iterator[Exhibit]:
    yield _dea_on_printed_columns()
    problem, unlimited = cases.wang2013(), cases.wang2013(range_km=np.inf)
    front = solve(problem)
    yield Picture(5, Result.of(problem, front).figures()["front"])
    claims = yield from _four_cases(problem, front, unlimited)
    claims += yield from _ce_against_pso(problem, runs)
    claims += yield from _by_battery()
    yield _published_shares([problem, problem, problem, unlimited])
    yield _whole_procedure(problem, front)
    yield conclusions(claims)


def _dea_on_printed_columns() -> Table:
    scores = dea(TABLE_II[:, :2], TABLE_II[:, 2]).scores
    columns = zip(TABLE_II[:, 3], TABLE_II_CORRECTED, scores, strict=True)
    return Table(
        "Table II: DEA on the paper's own columns",
        ["row", "published", "ours", "verdict"],
        [
            [row, f"{printed:.4f}", f"{score:.4f}", verdict(score, printed, 5e-4, corrected)]
            for row, (printed, corrected, score) in enumerate(columns, 1)
        ],
        "The printed columns make row 2 the winner, not row 1.",
    )


def _four_cases(problem: FlowGridProblem, front: Solution, unlimited: FlowGridProblem) -> Judged:
    unlimited_front = solve(unlimited)
    choices = [
        (problem, front, front.choose("weights", weights=[0, 1, 1])),
        (problem, front, front.choose("weights", weights=[1, 0, 0])),
        (problem, front, front.choose("dea")),
        (unlimited, unlimited_front, unlimited_front.choose("dea")),
    ]
    figure, axes = new_axes("Voltage profiles", "Bus", "Voltage (pu)")
    rows, found = [], []
    for case, (posed, solution, choice) in enumerate(choices, 1):
        ours, (plan, printed) = solution.table.iloc[choice.index], TABLE_IV[case - 1]
        axes.plot(posed.voltages(ours.plan), label=f"case {case}")
        found.append(_figures(ours))
        rows.append([case, text(plan), _cell(printed), text(ours.plan), _cell(found[-1]), STAND_IN])
    yield Table(
        f"Table IV: the four cases ({_UNITS})",
        ["case", "published plan", "published", "our plan", "ours", "verdict"],
        rows,
        "The paper's feeder is lost. Our plans are picked from the exact front.",
    )
    axes.legend()
    yield Picture(7, figure)
    loss, deviation, captured = np.transpose(found)
    return [
        Claim(
            "Loss and deviation rise from case 1 to 3 to 2",
            f"{listed(loss[[0, 2, 1]], '.4f')} MW",
            all(by_case[0] < by_case[2] < by_case[1] for by_case in (loss, deviation)),
        ),
        Claim(
            "So does the captured share",
            f"{listed(captured[[0, 2, 1]], '.2f')} %",
            captured[0] < captured[2] < captured[1],
        ),
        Claim(
            "Case 4 beats case 3 in all three figures",
            f"{_cell(found[3])} against {_cell(found[2])}",
            loss[3] < loss[2] and deviation[3] < deviation[2] and captured[3] > captured[2],
        ),
    ]


def _ce_against_pso(problem: FlowGridProblem, runs: int) -> Judged:
    entrants = {
        "CE": CrossEntropy.as_in("wang2013"),
        "PSO": DiscretePSO(),
        "CE, our defaults": "ce",
    }
    found = compare(problem, entrants, seeds=runs, max_evaluations=35_000, weights=[1, 1, 1])
    ours = found.table[["best", "mean", "worst"]].map("{:.4f}".format).agg(" / ".join, axis=1)
    yield Table(
        f"Table III: equal weights over {runs} runs (best / mean / worst)",
        ["algorithm", "published", "ours", "verdict"],
        [[name, TABLE_III.get(name, ""), ours[name], STAND_IN] for name in entrants],
        "With four elites and no smoothing, the paper's CE settles within a few iterations.",
    )
    yield Picture(6, plot_comparison(found))
    ce, pso = found.table["mean"][["CE", "PSO"]]
    return [Claim("CE beats PSO in the mean", f"{ce:.4f} against {pso:.4f}", ce < pso)]


def _by_battery() -> Judged:
    figure, axes = new_axes(
        "The most that four stations capture", "Battery (kWh)", "Share of trips"
    )
    share = {kwh: prove(cases.wang2013(range_km=kwh * _KM_PER_KWH)).value for kwh in _BATTERIES_KWH}
    axes.plot(list(share), list(share.values()), marker="o")
    yield Picture(8, figure)
    return [
        Claim(
            "Beyond 40 kWh a battery adds little (under a tenth)",
            f"{share[40]:.1%} at 40 kWh, {share[80]:.1%} at 80",
            share[80] < 1.1 * share[40],
        )
    ]


def _published_shares(problems: list[FlowGridProblem]) -> Table:
    rows = []
    for case, (problem, (plan, printed)) in enumerate(zip(problems, TABLE_IV, strict=True), 1):
        percent = 100 * problem.describe(plan)["captured_share"]
        judged = verdict(percent, printed[2], 0.02)
        rows.append([case, text(plan), f"{printed[2]:.2f}", f"{percent:.2f}", judged])
    return Table(
        "Table IV: what the published plans capture (%)",
        ["case", "published plan", "published", "ours", "verdict"],
        rows,
        "These need no feeder, only the paper's own roads and demand.",
    )


def _whole_procedure(problem: FlowGridProblem, front: Solution) -> Table:
    found = ce_dea(
        problem,
        n_weights=_N_WEIGHTS,
        algorithm=CrossEntropy.as_in("wang2013"),
        bounds=payoff_bounds(front.F),
    )
    rows, scores = [], np.empty(0) if found.choice is None else found.choice.scores
    for row in np.argsort(-scores, kind="stable"):
        ours = found.solution.table.iloc[row]
        is_optimal = "yes" if ours.plan in front.plans else "no"
        cells = text(ours.plan), _cell(_figures(ours)), f"{scores[row]:.4f}", is_optimal
        rows.append([*cells, STAND_IN])
    return Table(
        f"Table II anew: its CE under {_N_WEIGHTS} random weights, ranked by DEA ({_UNITS})",
        ["plan", "ours", "efficiency", "on the exact front", "verdict"],
        rows,
        f"The first row is the pick. On the exact front DEA picks "
        f"{text(front.plans[front.choose('dea').index])}.",
    )


def _figures(row: Any) -> tuple[float, float, float]:
    return row.loss_mw, row.mean_voltage_deviation_percent, 100 * row.captured_share


def _cell(figures: tuple[float, float, float]) -> str:
    return "{:.4f} / {:.3f} / {:.2f}".format(*figures)
