"""The default search's best captured flow against the MILP."""

import time

import numpy as np

from benchmarks import networks
from benchmarks.common import show, verdict
from evcs_pymoo import prove
from evcs_pymoo.search.search import Search

SEEDS, EVALUATIONS = range(1, 21), 20_000


def captured_flow():
    rows = []
    for name in networks.RANGE_KM:
        problem, started = networks.flow_grid(name), time.perf_counter()
        proof = prove(problem, time_limit_s=300)
        row = {
            "network": name,
            "MILP": f"{proof.value:.5f}",
            "bound": f"{proof.bound:.5f}",
            "MILP (s)": round(time.perf_counter() - started),
        }
        best = [-Search(problem, "auto", seed, EVALUATIONS).run().F[:, 0].min() for seed in SEEDS]
        gaps = (1 - np.array(best) / proof.bound).clip(0)
        row["median gap"] = f"{np.median(gaps):.2%}: {verdict(np.median(gaps) <= 0.005)}"
        row["worst gap"] = f"{gaps.max():.2%}"
        row[f"within 0.5 %, of {len(SEEDS)}"] = np.count_nonzero(gaps <= 0.005)
        rows.append(row)
    show(f"The best captured share against the MILP, at {EVALUATIONS:,} evaluations", rows)


BENCHMARKS = [captured_flow]
