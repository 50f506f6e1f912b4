"""Our searches against the strongest of the zoo on three real networks, on equal terms."""

import pandas as pd

from benchmarks import networks
from benchmarks.common import show
from evcs_pymoo import compare

SEEDS, DISTINCT_PLANS, SECONDS = 3, 5000, 3
RIVALS = ["ce", "nsga2", "deap-nsga2"]


def hypervolumes(title, algorithms, **budget):
    medians = {}
    for model, pose in (("distance", networks.travel_distance), ("flow", networks.flow_grid)):
        for name in networks.RANGE_KM:
            found = compare(pose(name), algorithms, seeds=SEEDS, **budget)
            medians[f"{name}, {model}"] = found.table["median"][algorithms]
    table = pd.DataFrame(medians).T.rename_axis("problem")
    show(f"Median hypervolume of {SEEDS} seeds, {title}", table.map("{:.4f}".format).reset_index())


def equal_plans():
    """Without the guides, whose work no count of plans would show."""
    title = f"{DISTINCT_PLANS:,} distinct plans"
    hypervolumes(title, ["local-search", *RIVALS], max_distinct_plans=DISTINCT_PLANS)


def equal_time():
    hypervolumes(f"{SECONDS} s each", ["auto", "local-search", *RIVALS], time_limit_s=SECONDS)


BENCHMARKS = [equal_plans, equal_time]
