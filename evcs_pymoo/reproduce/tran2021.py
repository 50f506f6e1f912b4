"""Tran et al. (2021)."""

from collections.abc import Iterator

import numpy as np

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.experiments.sweeps import roll_out
from evcs_pymoo.report.map_plots import plot_plan
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.search_plots import plot_convergence
from evcs_pymoo.reproduce.exhibit import MATCHES, MISPRINT, STAND_IN, Exhibit, Picture, Table, text
from evcs_pymoo.search.solve import solve

# Travel and waiting minutes, emission cost and system cost in dollars, and the plan.
TABLE_2 = {
    0.05: (660_985.68, 3_261.93, 106_971.79, 1_558_387.66, {5: 14, 7: 33, 10: 1}),
    0.10: (642_776.26, 7_287.68, 98_710.40, 1_955_398.38, {5: 23, 7: 64, 10: 2}),
    0.15: (648_075.63, 12_054.83, 94_130.74, 2_364_174.22, {5: 33, 7: 95, 10: 2}),
}


def system_cost_from_columns(share: float, charger_cost: float) -> float:
    """Our cost sums, fed with the paper's own times, emissions and plan."""
    travel_min, waiting_min, emission_cost, _, plan = TABLE_2[share]
    scorer = cases.tran2021(charger_cost=charger_cost, emission_price=1.0).scorer
    printed = scorer.evaluated(scorer.encode(plan)[None])
    printed.figures |= {
        "travel_time_min": np.array([travel_min]),
        "waiting_time_min": np.array([waiting_min]),
        "emission_g": np.array([emission_cost]),
    }
    return float(scorer.chain.owners["system_cost"].evaluate(printed)["system_cost"][0])


def exhibits(runs: int) -> Iterator[Exhibit]:
    yield Table(
        "Table 2: the system cost from the paper's own columns",
        ["EV share", "charger price", "published", "ours", "verdict"],
        [
            [
                share,
                f"{price:,}",
                f"{row[3]:,.2f}",
                f"{cost:,.2f}",
                MATCHES if abs(cost - row[3]) < 0.05 else MISPRINT,
            ]
            for price in (10_000, 1_000)
            for share, row in TABLE_2.items()
            for cost in [system_cost_from_columns(share, price)]
        ],
        "The text gives $1,000 a charger, but the table adds up only with $10,000.",
    )
    stages, rows = roll_out(cases.tran2021(), "ev_share", TABLE_2), []
    for step in stages.steps:
        problem, printed = cases.tran2021(ev_share=step.value), TABLE_2[step.value][4]
        resized = problem.decode(problem.encode(list(printed)))
        for whose, plan in (
            ("the paper's", printed),
            ("its sites, resized", resized),
            ("ours", step.stations),
        ):
            found = problem.describe(plan)
            cost = f"{found['system_cost']:,.0f}" if found["feasible"] else "unstable queue"
            rows.append(
                [step.value, whose, text(plan), f"{found['investment']:,.0f}", cost, STAND_IN]
            )
    yield Table(
        "Figure 3: the plans, all costed by our model",
        ["EV share", "plan", "site:chargers", "investment", "system cost", "verdict"],
        rows,
        "The network is rebuilt and symmetric, so EVs split evenly between 5 and 7.",
    )
    yield Picture(3, plot_plan(Result.of_series(stages), len(TABLE_2) - 1))
    yield Picture(4, plot_convergence(solve(cases.tran2021(), CrossEntropy.as_in("tran2021"))))
