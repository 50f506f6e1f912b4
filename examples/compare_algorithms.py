"""Wang's Table III with NSGA-II beside CE and PSO. An argument sets the runs; the paper made 50."""

import sys
from pathlib import Path

from evcs_pymoo import cases, compare
from evcs_pymoo.algorithms import CrossEntropy, DiscretePSO
from evcs_pymoo.report import plot_comparison

comparison = compare(
    cases.wang2013(),
    {
        "CE (paper)": CrossEntropy.as_in("wang2013"),
        "CE (default)": "ce",
        "PSO": DiscretePSO(),
        "NSGA-II": "nsga2",
    },
    seeds=int(sys.argv[1]) if len(sys.argv) > 1 else 50,
    max_evaluations=35_000,
    weights=[1, 1, 1],
)
print(comparison.summary())

Path("results").mkdir(exist_ok=True)
plot_comparison(comparison).savefig("results/compare_algorithms.png")
