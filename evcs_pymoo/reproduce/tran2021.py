"""Tran et al. (2021)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from evcs_pymoo import cases
from evcs_pymoo.experiments.sweeps import roll_out, sweep
from evcs_pymoo.problems.base import Plan
from evcs_pymoo.report.map_plots import plot_plan
from evcs_pymoo.report.result import Result
from evcs_pymoo.reproduce.convergence import EliteTrace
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

# Travel and waiting minutes, emission cost and system cost in dollars, and the plan.
TABLE_2 = {
    0.05: (660_985.68, 3_261.93, 106_971.79, 1_558_387.66, {5: 14, 7: 33, 10: 1}),
    0.10: (642_776.26, 7_287.68, 98_710.40, 1_955_398.38, {5: 23, 7: 64, 10: 2}),
    0.15: (648_075.63, 12_054.83, 94_130.74, 2_364_174.22, {5: 33, 7: 95, 10: 2}),
}
_CHARGER_PRICE = 10_000  # what the table implies
_ROUNDS_UNDER_CE = 400  # a tenth of the default, as it meets nearly every set of sites
_TIMES = ("travel_time_min", "waiting_time_min", "emission_cost")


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
    yield _printed_sums()
    stages = roll_out(cases.tran2021(), "ev_share", TABLE_2)
    plan_rows, time_rows, ours = [], [], []
    for step in stages.steps:
        problem, (*printed, plan) = cases.tran2021(ev_share=step.value), TABLE_2[step.value]
        plans: dict[str, Plan] = {
            "the paper's": plan,
            "its sites, resized": problem.decode(problem.encode(list(plan))),
            "ours": step.stations,
        }
        found = {whose: problem.describe(plan) for whose, plan in plans.items()}
        for whose, figures in found.items():
            cost = f"{figures['system_cost']:,.0f}" if figures["feasible"] else "unstable queue"
            investment = f"{figures['investment']:,.0f}"
            plan_rows.append([step.value, whose, text(plans[whose]), investment, cost, STAND_IN])
        cells = [listed(found[whose][name] for name in _TIMES) for whose in list(plans)[1:]]
        time_rows.append([step.value, listed(printed[:3]), *cells, STAND_IN])
        ours.append(found["ours"])
    yield Table(
        "Figure 3: the plans, all costed by our model",
        ["EV share", "plan", "site:chargers", "investment", "system cost", "verdict"],
        plan_rows,
        "The network is rebuilt and symmetric, so EVs split evenly between 5 and 7.",
    )
    yield Picture(3, plot_plan(Result.of_series(stages), len(TABLE_2) - 1))
    yield Table(
        "Table 2: times and emissions (travel min / waiting min / emission cost)",
        ["EV share", "published", "its sites, resized", "our plan", "verdict"],
        time_rows,
        "The paper gives no CO curve or price; ours is fitted to the size of its column.",
    )
    trace = EliteTrace("tran2021")
    quick = cases.tran2021(samples=_ROUNDS_UNDER_CE)
    sampled = sweep(quick, "ev_share", TABLE_2, algorithm=trace.algorithm)
    yield Picture(4, trace.plot(sampled.steps))
    yield conclusions(_claims(pd.DataFrame(ours), sampled.table))


def _printed_sums() -> Table:
    rows = []
    for price in (_CHARGER_PRICE, 1_000):
        for share, (*_, printed, plan) in TABLE_2.items():
            cost = system_cost_from_columns(share, price)
            corrected = printed - (_CHARGER_PRICE - price) * sum(plan.values())
            judged = verdict(cost, printed, 0.05, corrected)
            rows.append([share, f"{price:,}", f"{printed:,.2f}", f"{cost:,.2f}", judged])
    return Table(
        "Table 2: the system cost from the paper's own columns",
        ["EV share", "charger price", "published", "ours", "verdict"],
        rows,
        "The text gives $1,000 a charger, but the table adds up only with $10,000.",
    )


def _claims(ours: pd.DataFrame, sampled: pd.DataFrame) -> list[Claim]:
    """Both tables have a row for each EV share."""
    cost, emission_cost = ours["system_cost"], ours["emission_cost"]
    waiting = ours["waiting_time_min"] / ours["travel_time_min"]
    excess = sampled["system_cost"] / cost - 1
    return [
        Claim("More EVs raise the system cost", listed(cost), (np.diff(cost) > 0).all()),
        Claim(
            "They lower the emissions", listed(emission_cost), (np.diff(emission_cost) < 0).all()
        ),
        Claim(
            "Waiting is small beside travel (under a tenth)",
            listed(waiting, ".1%"),
            (waiting < 0.1).all(),
        ),
        Claim(
            "Cross-entropy ends near the optimum (within 5 %)",
            f"{listed(excess, '.1%')} above",
            (excess < 0.05).all(),
        ),
    ]
