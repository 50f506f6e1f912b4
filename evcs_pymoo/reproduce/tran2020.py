"""Tran et al. (2020)."""

from collections.abc import Iterator
from typing import Any

from evcs_pymoo import cases
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.experiments.sweeps import Step, roll_out, sweep
from evcs_pymoo.report.result import Result
from evcs_pymoo.reproduce.exhibit import STAND_IN, Exhibit, Picture, Table, text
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


def exhibits(runs: int) -> Iterator[Exhibit]:
    ce = CrossEntropy.as_in("tran2020")
    stages = roll_out(cases.tran2020(), "ev_share", TABLE_2, algorithm=ce)
    rows = [[step.value, *_cells(TABLE_2[step.value], step)] for step in stages.steps]
    yield Table(f"Table 2: the 24-node roll-out {_UNITS}", ["EV share", *_COLUMNS], rows)
    first = Result.of(stages.steps[0].problem, stages.steps[0].solution).figures()
    yield from (Picture(5, first["probabilities"]), Picture(6, first["convergence"]))
    yield Picture(7, Result.of_series(stages).figures()["steps"])

    ranges = sweep(cases.tran2020(), "range_km", TABLE_3, algorithm=ce)
    rows = [[step.value, *_cells(TABLE_3[step.value], step)] for step in ranges.steps]
    yield Table(f"Table 3: by range, at 50 % EVs {_UNITS}", ["range (km)", *_COLUMNS], rows)
    yield Picture(8, Result.of_series(ranges).figures()["steps"])

    large, rows = cases.tran2020(nodes=60), []
    for step in roll_out(large, "ev_share", TABLE_4["CEM"], max_evaluations=1500).steps:
        rows.append(["equilibrium", step.value, *_cells(TABLE_4["CEM"][step.value], step)])
    for model, routes in (("FSCM", 1), ("MRLM", 100)):
        plan = large.set_cover_plan(routes=routes)
        for share, printed in TABLE_4[model].items():
            cost = large.replace(ev_share=share).describe(plan)["system_cost"]
            rows.append([model, share, *_compared(printed, plan, cost)])
    yield Table(
        f"Table 4: 60 nodes, against set cover {_UNITS}",
        ["model", "EV share", *_COLUMNS],
        rows,
        "The equilibrium plans are from our default search.",
    )

    single = solve(cases.tran2020(ev_share=0.1, n_stations=1), "exhaustive")
    yield Table(
        f"Appendix A: every single station tried, at 10 % EVs {_UNITS}",
        _COLUMNS,
        [_compared(TABLE_2[0.1], single.plans[0], single.F[0, 0])],
        "The paper's networks are lost; these are seeded grids of the same sizes.",
    )


def _cells(printed: tuple[int, int], step: Step) -> list[str]:
    """As in the paper, the system cost counts the stations of all stages."""
    whole = step.problem.replace(existing=[], n_stations=len(step.stations))
    return _compared(printed, step.stations, whole.describe(step.stations)["system_cost"])


def _compared(printed: tuple[int, int], plan: Any, cost: float) -> list[str]:
    return [f"{printed[0]} / {printed[1]:,}", text(plan), f"{len(plan)} / {cost:,.0f}", STAND_IN]
