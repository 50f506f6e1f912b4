"""Tran et al. (2020)."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.experiments.sweeps import Step, roll_out, sweep
from evcs_pymoo.report.result import Result
from evcs_pymoo.reproduce.convergence import EliteTrace, plot_chances
from evcs_pymoo.reproduce.exhibit import (
    STAND_IN,
    Claim,
    Exhibit,
    Picture,
    Table,
    conclusions,
    listed,
    text,
)
from evcs_pymoo.search.solve import solve

# Each entry is the number of stations and the total system cost in dollars.
TABLE_2 = {
    0.1: (1, 3_078_530),
    0.2: (1, 3_222_608),
    0.3: (1, 3_541_114),
    0.4: (2, 3_937_406),
    0.5: (3, 4_067_600),
    0.6: (3, 4_087_130),
    0.7: (3, 4_127_648),
    0.8: (3, 4_220_901),
    0.9: (3, 4_445_745),
}
TABLE_3 = {
    30: (4, 4_661_225),
    40: (3, 4_183_350),
    50: (3, 4_067_600),
    60: (2, 3_562_085),
    70: (2, 3_562_085),
}
TABLE_4 = {
    "CEM": {0.2: (3, 74_102_625), 0.5: (6, 75_926_121), 0.8: (9, 77_353_336)},
    "FSCM": {0.2: (6, 75_637_919), 0.5: (6, 123_643_720), 0.8: (6, 819_623_946)},
    "MRLM": {0.2: (3, 75_999_803), 0.5: (3, 231_478_906), 0.8: (3, 1_374_057_997)},
}
_COLUMNS = ["published", "our stations", "ours", "verdict"]
_UNITS = "(stations / system cost)"
_SAMPLES_ON_60_NODES = 200  # a tenth of the paper's, since each plan needs an assignment


def exhibits(runs: int) -> Iterator[Exhibit]:
    trace = EliteTrace("tran2020")
    stages = roll_out(cases.tran2020(), "ev_share", TABLE_2, algorithm=trace.algorithm)
    rows = [[step.value, *_cells(TABLE_2[step.value], step)] for step in stages.steps]
    yield Table(f"Table 2: the 24-node roll-out {_UNITS}", ["EV share", *_COLUMNS], rows)
    yield Picture(5, plot_chances(stages.steps))
    yield Picture(6, trace.plot(stages.steps))
    yield Picture(7, Result.of_series(stages).figures()["steps"])

    ranges = sweep(cases.tran2020(), "range_km", TABLE_3, algorithm=CrossEntropy.as_in("tran2020"))
    rows = [[step.value, *_cells(TABLE_3[step.value], step)] for step in ranges.steps]
    yield Table(f"Table 3: by range, at 50 % EVs {_UNITS}", ["range (km)", *_COLUMNS], rows)
    yield Picture(8, Result.of_series(ranges).figures()["steps"])

    claims = yield from _against_set_cover()

    single = solve(cases.tran2020(ev_share=0.1, n_stations=1), "exhaustive")
    yield Table(
        f"Appendix A: every single station tried, at 10 % EVs {_UNITS}",
        _COLUMNS,
        [_compared(TABLE_2[0.1], single.plans[0], single.F[0, 0])],
        "The paper's networks are lost; these are seeded grids of the same sizes.",
    )
    first = stages.steps[0].stations
    finds_best = Claim(
        "At 10 % EVs cross-entropy finds the best station",
        f"{text(first)} against {text(single.plans[0])}",
        first in single.plans,
    )
    yield conclusions(
        [*_trends(stages.steps, ranges.steps), *claims, finds_best],
        "The first is no test of the paper: the smaller grid's seed was picked for it.",
    )


def _against_set_cover() -> Generator[Exhibit, None, list[Claim]]:
    large, shares = cases.tran2020(nodes=60), list(TABLE_4["CEM"])
    trace = EliteTrace("tran2020", n_samples=_SAMPLES_ON_60_NODES)
    sampled = roll_out(large, "ev_share", shares, algorithm=trace.algorithm).steps
    plans = {
        "CEM": [step.stations for step in sampled],
        "FSCM": [large.set_cover_plan(routes=1)] * len(shares),
        "MRLM": [large.set_cover_plan(routes=100)] * len(shares),
    }
    rows, costs = [], {}
    problems = [large.replace(ev_share=share) for share in shares]
    for model, by_share in plans.items():
        costs[model] = np.array(
            [p.describe(plan)["system_cost"] for p, plan in zip(problems, by_share, strict=True)]
        )
        printed = TABLE_4[model]
        for share, plan, cost in zip(shares, by_share, costs[model], strict=True):
            rows.append([model, share, *_compared(printed[share], plan, cost)])
    yield Table(
        f"Table 4: 60 nodes, against set cover {_UNITS}",
        ["model", "EV share", *_COLUMNS],
        rows,
        f"Cross-entropy (CEM) draws {_SAMPLES_ON_60_NODES} samples an iteration here, not 2,000.",
    )
    yield Picture(10, trace.plot(sampled))
    ratio = np.minimum(costs["FSCM"], costs["MRLM"]) / costs["CEM"]
    evidence = f"{listed(ratio, '.2f')} times, at best"
    return [
        Claim("Set cover costs more at every EV share", evidence, (ratio > 1).all()),
        Claim("Its excess grows with the EV share", evidence, (np.diff(ratio) > 0).all()),
    ]


def _trends(stages: list[Step], ranges: list[Step]) -> list[Claim]:
    counts = [len(step.stations) for step in stages]
    costs = np.array([_whole_cost(step) for step in ranges])
    noise = 1e-5 * costs.min()  # of the assignment
    return [
        Claim("More EVs call for more stations", listed(counts), counts[-1] > counts[0]),
        Claim("A longer range never costs more", listed(costs), (np.diff(costs) <= noise).all()),
        Claim("From 60 km on it saves nothing", listed(costs[-2:]), np.ptp(costs[-2:]) <= noise),
    ]


def _whole_cost(step: Step) -> float:
    """As in the paper, the system cost counts the stations of all stages."""
    whole = step.problem.replace(existing=[], n_stations=len(step.stations))
    return float(whole.describe(step.stations)["system_cost"])


def _cells(printed: tuple[int, int], step: Step) -> list[str]:
    return _compared(printed, step.stations, _whole_cost(step))


def _compared(printed: tuple[int, int], plan: Any, cost: float) -> list[str]:
    return [f"{printed[0]} / {printed[1]:,}", text(plan), f"{len(plan)} / {cost:,.0f}", STAND_IN]
