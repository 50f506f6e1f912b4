"""Long trips: the time to score a plan beside two plain versions, and memory on a large network."""

import time

import numba
import numpy as np

from benchmarks import networks
from benchmarks.common import in_new_process, show
from benchmarks.korea import VEHICLE, korea
from evcs_pymoo.measures import LongTrips, Queues
from evcs_pymoo.network.graph import distance_table_km
from evcs_pymoo.problems import ComposedProblem

KNOWN_PLAN = [5, 11, 23, 26, 29, 31, 59, 65, 73, 88, 90, 99, 113, 140, 149, 152, 159, 163, 193]
KNOWN_PLAN += [209, 217, 241, 242, 243, 280, 291, 297, 298, 301, 306]


@numba.njit
def plain_share(km, origin, destination, volume, stations, range_km, half_km, detour, with_lists):
    """Floyd on the open stations, then one pass over the trips.

    A trip tries every last station, or `with_lists` only those in reach of its destination. It
    stops at the first that works.
    """
    count, n_nodes = len(stations), len(km)
    between = np.full((count, count), np.inf)
    for a in range(count):
        for b in range(count):
            if km[stations[a], stations[b]] <= range_km + 1e-9:
                between[a, b] = km[stations[a], stations[b]]
    for middle in range(count):
        for a in range(count):
            for b in range(count):
                between[a, b] = min(between[a, b], between[a, middle] + between[middle, b])
    inward, outward = np.full((n_nodes, count), np.inf), np.full((n_nodes, count), np.inf)
    last, n_last = np.empty((n_nodes, count), np.int64), np.zeros(n_nodes, np.int64)
    for node in range(n_nodes):
        for a in range(count):
            if km[node, stations[a]] <= half_km + 1e-9:
                for b in range(count):
                    inward[node, b] = min(inward[node, b], km[node, stations[a]] + between[a, b])
            if km[stations[a], node] <= half_km + 1e-9:
                outward[node, a] = km[stations[a], node]
            if outward[node, a] < np.inf or not with_lists:
                last[node, n_last[node]] = a
                n_last[node] += 1
    served = 0.0
    for trip in range(len(volume)):
        start, end = origin[trip], destination[trip]
        longest_km = (1 + detour) * km[start, end] + 1e-9
        for turn in range(n_last[end]):
            if inward[start, last[end, turn]] + outward[end, last[end, turn]] <= longest_km:
                served += volume[trip]
                break
    return served / volume.sum()


def cpu_us(calls, n_plans, repeats=7):
    """Each call's least CPU time for one plan. They take turns, so all meet the same noise."""
    times = {name: [] for name in calls}
    for _ in range(repeats + 1):
        for name, call in calls.items():
            started = time.process_time()
            call()
            times[name].append(time.process_time() - started)
    return {name: 1e6 * min(seconds[1:]) / n_plans for name, seconds in times.items()}


def korean_plans():
    roads = korea(networks.data(""))
    measure = LongTrips(**VEHICLE, detour=0.1)
    problem = ComposedProblem(roads, [measure], n_stations=30, maximise="served_share")
    queueing = problem.extend([Queues(charge_time_min=25)])
    indexed, rng = roads.indexed, np.random.default_rng(0)
    km = distance_table_km(indexed.graph, np.arange(len(indexed.labels)))
    swapped = np.tile(problem.encode(KNOWN_PLAN), (200, 1))
    for x in swapped:
        x[[rng.choice(np.flatnonzero(x)), rng.choice(np.flatnonzero(x == 0))]] = 0, 1
    prepared, rows = problem.scorer.chain.sites.measure(LongTrips), []

    def compared(X):
        plans = [np.flatnonzero(x) for x in X]

        def plain(with_lists):
            return [plain_share(km, *indexed.trips, p, 120.0, 60.0, 0.1, with_lists) for p in plans]

        for with_lists in (False, True):
            np.testing.assert_allclose(-problem.scorer.scores(X)[0][:, 0], plain(with_lists))
        calls = {
            "ours (µs)": lambda: problem.scorer.scores(X),
            "plain (µs)": lambda: plain(False),
            "plain, with lists of stations in reach (µs)": lambda: plain(True),
            "ours with arrivals and queues (µs)": lambda: queueing.scorer.scores(X),
            "ours, the gains of all 294 further sites (µs)": lambda: [*map(prepared.gains, plans)],
        }
        return cpu_us(calls, len(X))

    for name, X in {
        "a good plan's swaps": swapped,
        "random": rng.permuted(swapped, axis=1),
    }.items():
        rows.append({"plans": name, **compared(X)})
    show("One Korean plan: 30 stations, 42,466 trips, 10 % detour", rows)


def score_chicago():
    roads = networks.roads("Chicago Sketch")
    vehicle = {"initial_soc": 0.5, "final_soc": 0.5}  # so that every trip needs a charge
    measures = [LongTrips(range_km=60, detour=0.1, **vehicle), Queues(charge_time_min=25)]
    problem = ComposedProblem(roads, measures, n_stations=50, maximise="served_share")
    X = np.tile(np.arange(problem.n_var) < 50, (200, 1)).astype(int)
    X = np.random.default_rng(0).permuted(X, axis=1)
    us = cpu_us({"all": lambda: problem.scorer.scores(X)}, len(X), repeats=2)["all"]
    problem.scorer.notes()
    print(len(problem.tables(problem.decode(X[0]))["trips"]), us, problem.scorer.effort_us)


def chicago():
    _, peak_mb, output = in_new_process("-c", f"import {__name__} as b; b.score_chicago()")
    n_trips, us, estimate_us = map(float, output.split())
    row = {"trips": n_trips, "a plan (µs)": us, "its estimate": estimate_us, "peak (MB)": peak_mb}
    show("Chicago Sketch: 50 stations with queues, and the table of trips", [row])


BENCHMARKS = [korean_plans, chicago]
