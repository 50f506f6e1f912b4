"""Korea's expressways in three stages: foresight against planning stage by stage, and a MILP."""

import time

import numpy as np
from scipy import optimize, sparse

from benchmarks import networks
from benchmarks.common import show
from benchmarks.korea import VEHICLE, korea
from evcs_pymoo import roll_out
from evcs_pymoo.measures import FlowCapture, LongTrips
from evcs_pymoo.problems import ComposedProblem

COUNTS, SEEDS, MILP_LIMIT_S = (10, 20, 30), (1, 2, 3), 1800
STAGES = {f"{count} stations": {"n_stations": count} for count in COUNTS}


def long_trips(detour, n_trips=None):
    roads = korea(networks.data("korea").parent)
    if n_trips is not None:
        roads = roads.replace(demand=roads.demand.nlargest(n_trips, "trips"))
    measure = LongTrips(**VEHICLE, detour=detour)
    return ComposedProblem(roads, [measure], n_stations=COUNTS[-1], maximise="served_share")


def plain_milp(roads, time_limit_s=MILP_LIMIT_S):
    """Each stage's stations, and a bound on the sum of the shares.

    With no detour a trip is served if each stretch that it cannot cross on one charge has a
    station. In each stage, variables say which sites have one, which stretches do, and which
    trips are served.
    """
    capture = FlowCapture(range_km=VEHICLE["range_km"], initial_soc=VEHICLE["initial_soc"])
    problem = ComposedProblem(roads, [capture], n_stations=1, maximise="captured_share")
    cover, n_sites = problem.scorer.chain.measures[0].cover, problem.n_var
    stretches = np.zeros((len(cover.window_start), n_sites))
    for row, start, end in zip(stretches, cover.window_start, cover.window_end, strict=True):
        row[cover.sites[start:end]] = 1
    stretches, stretch = np.unique(stretches, axis=0, return_inverse=True)
    trip = np.repeat(np.arange(len(cover.weight)), np.diff(cover.first_window))
    of_stretch = sparse.eye_array(len(stretches), format="csr")[stretch.ravel()]
    of_trip = sparse.eye_array(len(cover.weight), format="csr")[trip]
    n_stages, each = len(COUNTS), sparse.eye_array(len(COUNTS))
    later = sparse.csr_array(np.diff(np.eye(n_stages), axis=0))
    rows = sparse.block_array(
        [
            [sparse.kron(each, stretches), -sparse.eye_array(n_stages * len(stretches)), None],
            [None, sparse.kron(each, of_stretch), -sparse.kron(each, of_trip)],
            [sparse.kron(later, sparse.eye_array(n_sites)), None, None],
            [-sparse.kron(each, np.ones((1, n_sites))), None, None],
        ]
    )
    rows = sparse.csr_array(rows)
    rows.eliminate_zeros()
    least = np.append(np.zeros(rows.shape[0] - n_stages), np.negative(COUNTS))
    shares = np.tile(cover.weight / cover.weight.sum(), n_stages)
    costs = np.append(np.zeros(rows.shape[1] - len(shares)), -1000 * shares)
    found = optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(rows, least),
        integrality=np.arange(len(costs)) < n_stages * n_sites,
        bounds=(0, 1),
        options={"time_limit": time_limit_s, "mip_rel_gap": 1e-3},
    )
    stands = found.x[: n_stages * n_sites].reshape(n_stages, n_sites) > 0.5
    return [np.array(problem.sites)[row].tolist() for row in stands], -found.mip_dual_bound / 1000


def _row(method, shares, started):
    figures = {name: f"{share:.4f}" for name, share in zip(STAGES, shares, strict=True)}
    cpu_s = round(time.process_time() - started)
    return {"method": method, **figures, "sum": f"{sum(shares):.4f}", "CPU (s)": cpu_s}


def searched(problem, foresight, seed=1):
    started = time.process_time()
    series = roll_out(problem, stages=STAGES, foresight=foresight, seed=seed)
    method = f"foresight, seed {seed}" if foresight else "stage by stage"
    return _row(method, series.table["served_share"], started)


def against_a_milp():
    problem = long_trips(0, 2000)
    rows = [searched(problem, False), *(searched(problem, True, seed) for seed in SEEDS)]
    started = time.process_time()
    plans, bound = plain_milp(problem.roads)
    shares = [problem.describe(plan)["served_share"] for plan in plans]
    rows.append(_row(f"MILP (HiGHS), bound {bound:.4f}", shares, started))
    show("Korea in three stages: the 2,000 largest trips, no detour", rows)


def all_trips():
    problem = long_trips(0.1)
    rows = [searched(problem, foresight) for foresight in (False, True)]
    show("Korea in three stages: all 42,466 trips, a detour of 10 %", rows)


BENCHMARKS = [against_a_milp, all_trips]
