"""The default search against the whole zoo on three real networks."""

import pandas as pd

from benchmarks import networks
from benchmarks.common import show
from evcs_pymoo import compare
from evcs_pymoo.algorithms import zoo

SEEDS, EVALUATIONS = 5, 20_000
NAMES = [name for name in zoo.NAMES if name not in ("auto", "exhaustive")]


def hypervolumes():
    for title, pose in (
        ("travel distance", networks.travel_distance),
        ("flow and grid", networks.flow_grid),
    ):
        medians = {}
        for name in networks.RANGE_KM:
            problem = pose(name)
            medians[name] = compare(
                problem,
                NAMES,
                seeds=SEEDS,
                max_evaluations=EVALUATIONS,
                weights=[1] * problem.n_obj,
                metric="hypervolume",
                workers=2,
            ).table["median"]
        table = pd.DataFrame(medians)
        table = table.loc[table.mean(axis=1).sort_values(ascending=False).index]
        show(
            f"Median hypervolume, {title}: {SEEDS} seeds, {EVALUATIONS:,} evaluations",
            table.map("{:.4f}".format).reset_index(),
        )


BENCHMARKS = [hypervolumes]
