"""The default search on plans of real size, beside the methods made for each case."""

import resource
import time

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay

from benchmarks import networks, rivals
from benchmarks.common import SEEDS, show
from benchmarks.korea import VEHICLE, korea
from evcs_pymoo import RoadNetwork, assign, solve
from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.measures import Access, FlowCapture, LongTrips
from evcs_pymoo.network.graph import distance_table_km
from evcs_pymoo.problems import (
    ComposedProblem,
    EquilibriumProblem,
    StochasticProblem,
    TravelDistanceProblem,
)

# OR-Library's published optima for pmed1, 3, ... 39.
P_MEDIAN = "5819 4250 1355 5631 2734 7696 4374 1729 6999 2845 9138 4619 1828 8307 3033 10086 4700 10400 5057 9423"  # noqa: E501
P_CENTRE = "127 93 48 64 37 59 36 18 39 18 40 22 11 32 13 30 15 30 15 23"
# The best shares known before: by detour and stations.
KOREA = {(0, 15): 0.493443, (0, 30): 0.766996, (0.1, 15): 0.573287, (0.1, 30): 0.883722}


def timed(call):
    """The result, the seconds on the clock, and those of all cores together."""
    started, cpu = time.perf_counter(), time.process_time()
    return call(), time.perf_counter() - started, time.process_time() - cpu


def peak_mb():
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def warm_up():
    """Load the compiled code, ours and the rival's."""
    problem = TravelDistanceProblem(networks.roads("Sioux Falls"), n_stations=8)
    solve(problem, max_evaluations=20)
    table, weights = rivals.node_problem(problem)
    rivals.swapped(table, weights, rivals.greedy(table, weights, 8))


def berlin():
    warm_up()
    roads, rows = networks.roads("Berlin-Center"), []
    problems = {n: TravelDistanceProblem(roads, n_stations=n) for n in (20, 100, 500)}
    for count, problem in problems.items():
        found, seconds, cpu_s = timed(lambda problem=problem: solve(problem))
        rows.append(
            {
                "stations": count,
                "ours (km)": f"{found.F[0, 0]:.4f}",
                "s": seconds,
                "CPU s": cpu_s,
                "MB": peak_mb(),
            }
        )
    (table, weights), table_s, _ = timed(lambda: rivals.node_problem(problems[20]))
    for row, problem in zip(rows, problems.values(), strict=True):
        start, greedy_s, _ = timed(lambda row=row: rivals.greedy(table, weights, row["stations"]))
        best, swaps_s, _ = timed(lambda start=start: rivals.swapped(table, weights, start.copy()))
        for name, sites in ("greedy (km)", start), ("greedy and swaps (km)", best):
            row[name] = (
                f"{problem.describe([problem.sites[s] for s in sites])['mean_distance_km']:.4f}"
            )
        row["their s"] = table_s + greedy_s + swaps_s
    show("Mean distance on Berlin-Center", rows)


def or_library(number, figure):
    text = networks.data(f"pmed/pmed{number}.txt").read_text()
    (_, _, count), *links = np.array(text.split(), int).reshape(-1, 3).tolist()
    km = {(min(a, b), max(a, b)): length for a, b, length in links}
    table = pd.DataFrame([(*ends, length) for ends, length in km.items()])
    roads = RoadNetwork(
        table.set_axis(["source", "target", "length_km"], axis=1).assign(two_way=True)
    )
    return ComposedProblem(roads, [Access(1)], n_stations=count, minimise=figure)


def p_median():
    import kmedoids

    warm_up()
    rows = []
    for number, optimum in zip(range(1, 40, 2), map(int, P_MEDIAN.split()), strict=True):
        problem = or_library(number, "mean_access_km")
        found, seconds, cpu_s = timed(lambda problem=problem: solve(problem))
        km = distance_table_km(problem.roads.indexed.graph, np.arange(problem.n_var))
        # The rival restarts for as long as both our threads worked together.
        theirs, seed, end = np.inf, 0, time.process_time() + cpu_s
        while time.process_time() < end:
            result = kmedoids.fasterpam(km, problem.n_stations[0], random_state=seed, n_cpu=1)
            theirs, seed = min(theirs, result.loss), seed + 1
        ours = round(found.F[0, 0] * problem.n_var)
        rows.append({"instance": number, "p": problem.n_stations[0], "s": seconds, "CPU s": cpu_s})
        rows[-1] |= {
            "our gap": f"{ours / optimum - 1:.2%}",
            "FasterPAM's": f"{theirs / optimum - 1:.2%}",
        }
    show("OR-Library p-median", rows)


def p_centre():
    rows = []
    for number, optimum in zip(range(1, 40, 2), map(int, P_CENTRE.split()), strict=True):
        found, _, cpu_s = timed(lambda n=number: solve(or_library(n, "longest_access_km")))
        rows.append({"instance": number, "optimum": optimum, "ours": found.F[0, 0], "CPU s": cpu_s})
    show("OR-Library p-centre", rows)


def korean_expressways():
    roads, rows = korea(networks.data("")), []
    for (detour, count), known in KOREA.items():
        measure = LongTrips(detour=detour, **VEHICLE) if detour else FlowCapture(range_km=120)
        problem = ComposedProblem(
            roads, [measure], n_stations=count, maximise=measure.figures[0].name
        )
        runs = [
            timed(lambda seed=seed, problem=problem: solve(problem, seed=seed)) for seed in SEEDS
        ]
        shares = [-found.F[0, 0] for found, _, _ in runs]
        rows.append({"detour": detour, "stations": count, "known": f"{known:.6f}"})
        rows[-1] |= {"worst": f"{min(shares):.6f}", "best": f"{max(shares):.6f}"}
        rows[-1]["CPU s"] = np.median([cpu_s for *_, cpu_s in runs])
        show(f"Korea over {len(SEEDS)} seeds", rows[-1:])


def rerouting():
    roads = networks.roads("Chicago Sketch")
    unlimited_min = assign(roads, gap=1e-7).travel_time_min
    solve(
        EquilibriumProblem(networks.roads("Sioux Falls"), n_stations=6, ev_share=0.3, range_km=15),
        max_evaluations=8,
    )
    problem = EquilibriumProblem(roads, n_stations=12, ev_share=0.3, range_km=70, station_cost=0)
    rows = []
    for limit_s in (45, None):
        found, seconds, _ = timed(lambda s=limit_s: solve(problem.replace(), time_limit_s=s))
        rows.append({"time limit": limit_s or "none", "s": seconds, "plans": found.n_evaluations})
        rows[-1]["vehicle-minutes"] = found.F[0, 0] * 60 / 18 - unlimited_min
    show("Chicago Sketch, 12 stations: travel time above that with no range limit", rows)


def stochastic():
    problem = StochasticProblem(
        networks.roads("Anaheim"),
        n_stations=(1, 8),
        ev_share=0.05,
        driving_range={"name": "gamma", "a": 50, "scale": 0.45},
        max_chargers=400,
        service_hours=5000,
    )
    found, seconds, cpu_s = timed(lambda: solve(problem))
    sites, cost = list(found.plans[0]), found.F[0, 0]
    others = [
        problem.replace(sample_seed=seed).describe(sites)["system_cost"] for seed in (1, 2, 3)
    ]
    tried = problem.evaluate(most_promising_swaps(problem, found.X[0], 20), return_values_of=["F"])
    row = {"stations": len(sites), "evaluations": found.n_evaluations, "s": seconds, "CPU s": cpu_s}
    row |= {"noise": f"{np.std([cost, *others], ddof=1) / cost:.3%}"}
    row |= {"gain of the best of the 20 most promising swaps": f"{1 - tried.min() / cost:.3%}"}
    show("Anaheim, stochastic", [row])


def most_promising_swaps(problem, x, count):
    """Of all swaps, by the travel time at fixed link times; with the chargers that they need."""
    stations, (guide,) = np.flatnonzero(x), Forecast(problem.scorer).guides
    closed = np.flatnonzero(x == 0)
    minutes = guide.tables(stations, np.arange(len(stations)), closed)["travel_time_min"][:, :-1]
    leaving, entering = np.unravel_index(np.argsort(minutes, axis=None)[:count], minutes.shape)
    X = np.tile(np.minimum(x, 1), (count, 1))
    X[np.arange(count), stations[leaving]], X[np.arange(count), closed[entering]] = 0, 1
    problem.evaluate(X)  # all at once, on both cores; the problem remembers their traffic
    return np.array([problem.scorer.with_default_sizes(swapped) for swapped in X])


def hundred_thousand_nodes():
    warm_up()
    rng = np.random.default_rng(1)
    towns = rng.uniform(0, 300, (200, 2))
    xy = np.vstack(
        [rng.uniform(0, 300, (50_000, 2)), rng.normal(towns[rng.integers(0, 200, 50_000)], 3)]
    )
    sides = np.unique(
        np.sort(Delaunay(xy).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)), axis=0
    )
    km = np.linalg.norm(xy[sides[:, 0]] - xy[sides[:, 1]], axis=1) * rng.uniform(1, 1.4, len(sides))
    links = pd.DataFrame({"source": sides[:, 0], "target": sides[:, 1], "length_km": km})
    people = rng.lognormal(3, 1, len(xy))

    def ours():
        roads = RoadNetwork(links.assign(two_way=True), nodes=pd.DataFrame({"people": people}))
        problem = ComposedProblem(
            roads, [Access("people")], n_stations=1000, minimise="mean_access_km"
        )
        return problem, solve(problem)

    (problem, found), seconds, cpu_s = timed(ours)
    row = {"ours (km)": found.F[0, 0], "s": seconds, "CPU s": cpu_s, "MB": peak_mb()}
    sites, seconds, _ = timed(
        lambda: rivals.greedy_without_a_table(problem.roads, people, 1000, rng)
    )
    row |= {"greedy (km)": problem.describe(sites.tolist())["mean_access_km"], "its s": seconds}
    show("100,000 nodes and 1,000 stations", [row])


BENCHMARKS = [
    berlin,
    p_median,
    p_centre,
    korean_expressways,
    rerouting,
    stochastic,
    hundred_thousand_nodes,
]
