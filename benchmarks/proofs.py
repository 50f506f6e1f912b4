"""The default search's best share against the MILP's bound."""

import time

import numpy as np

from benchmarks import networks
from benchmarks.common import SEEDS, show
from benchmarks.korea import VEHICLE, korea
from evcs_pymoo import prove, solve
from evcs_pymoo.measures import LongTrips
from evcs_pymoo.problems import ComposedProblem
from evcs_pymoo.search.search import Search

EVALUATIONS = 20_000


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
        row["median gap"] = f"{np.median(gaps):.2%}"
        row["worst gap"] = f"{gaps.max():.2%}"
        row[f"within 0.5 %, of {len(SEEDS)}"] = np.count_nonzero(gaps <= 0.005)
        rows.append(row)
    show(f"The best captured share against the MILP, at {EVALUATIONS:,} evaluations", rows)


def served_share_row(name, detour, n_stations, time_limit_s=120):
    roads = korea(networks.data("")) if name == "Korea" else networks.roads(name)
    vehicle = VEHICLE if name == "Korea" else {"range_km": 200, "initial_soc": 0.8}
    measures = [LongTrips(**vehicle, detour=detour)]
    problem = ComposedProblem(roads, measures, n_stations=n_stations, maximise="served_share")
    solution = solve(problem, seed=1, max_evaluations=EVALUATIONS)
    started = time.process_time()
    proof = prove(problem, solution, time_limit_s=time_limit_s)
    return {
        "network": name,
        "detour": detour,
        "stations": n_stations,
        "search": f"{proof.heuristic:.6f}",
        "MILP": f"{proof.value:.6f}",
        "bound": f"{proof.bound:.6f}",
        "MILP (CPU s)": round(time.process_time() - started),
    }


def served_share():
    cases = [("Ireland", 0, 6), ("Ireland", 0.1, 6), ("Korea", 0, 15), ("Korea", 0.1, 15)]
    show("The best served share against the MILP", [served_share_row(*case) for case in cases])


BENCHMARKS = [captured_flow, served_share]
