"""The searches on networks that had no part in setting them up. Do not tune on these."""

import warnings
from functools import cache

import numpy as np

from benchmarks import networks, rivals
from benchmarks.common import show
from benchmarks.real_size import timed, warm_up
from evcs_pymoo import compare, prove, solve
from evcs_pymoo.io import read_gmns, read_tntp
from evcs_pymoo.measures import FlowCapture, LongTrips
from evcs_pymoo.problems import ComposedProblem, EquilibriumProblem, TravelDistanceProblem

SEEDS = (1, 2, 3)
# Short enough that many trips need a stop.
RANGE_KM = {"Lima": 12, "Friedrichshain": 2, "Eastern Massachusetts": 60}


@cache
def roads(name):
    if name == "Lima":
        with warnings.catch_warnings(action="ignore"):
            lima = read_gmns(networks.data("gmns-lima"), length_unit="ft")
        return lima.largest_connected_part()
    if name == "Friedrichshain":
        stem = networks.data("tntp/Berlin-Friedrichshain/friedrichshain-center")
        return read_tntp(f"{stem}_net.tntp", f"{stem}_trips.tntp", length_unit="m", time_unit="min")
    return networks.roads(name)


def in_each_seed(problem, **options):
    """The first objective's values, and the median CPU seconds."""
    runs = [
        timed(lambda seed=seed: solve(problem.replace(), seed=seed, **options)) for seed in SEEDS
    ]
    values = [found.table[problem.objectives[0]][0] for found, _, _ in runs]
    return values, np.median([cpu_s for *_, cpu_s in runs])


def mean_distance():
    warm_up()
    rows = []
    for name, count in (("Lima", 20), ("Lima", 100), ("Lima", 300), ("Friedrichshain", 20)):
        problem = TravelDistanceProblem(roads(name), n_stations=count)
        km, cpu_s = in_each_seed(problem)

        def rival(problem=problem, count=count):
            table, weights = rivals.node_problem(problem)
            return rivals.swapped(table, weights, rivals.greedy(table, weights, count))

        sites, _, their_s = timed(rival)
        theirs = problem.describe([problem.sites[site] for site in sites])["mean_distance_km"]
        hurried_km, hurried_s = in_each_seed(problem, time_limit_s=their_s)
        rows.append({"network": name, "stations": count, "our worst (km)": f"{max(km):.4f}"})
        rows[-1] |= {"CPU s": cpu_s, "greedy and swaps (km)": f"{theirs:.4f}", "its s": their_s}
        rows[-1] |= {"ours with that limit (km)": f"{max(hurried_km):.4f}", "our CPU s": hurried_s}
    show(f"Mean distance on held-out networks, {len(SEEDS)} seeds", rows)


def shares():
    rows = []
    for name, range_km in RANGE_KM.items():
        long_trips = LongTrips(range_km=range_km, detour=0.1, initial_soc=0.8, final_soc=0.2)
        for measure in (FlowCapture(range_km=range_km), long_trips):
            figure = measure.figures[0].name
            problem = ComposedProblem(roads(name), [measure], n_stations=12, maximise=figure)
            values, cpu_s = in_each_seed(problem)
            proof, _, their_s = timed(lambda problem=problem: prove(problem, time_limit_s=60))
            rows.append({"network": name, "figure": figure, "our worst": f"{min(values):.5f}"})
            rows[-1] |= {"CPU s": cpu_s, "MILP": f"{proof.value:.5f}"}
            rows[-1] |= {"its bound": f"{proof.bound:.5f}", "its s": their_s}
    show(f"Shares with 12 stations on held-out networks, {len(SEEDS)} seeds", rows)


def equilibrium():
    problem = EquilibriumProblem(
        roads("Eastern Massachusetts"), n_stations=6, ev_share=0.3, range_km=70, station_cost=0
    )
    found = compare(problem, ["auto", "local-search", "ce"], seeds=SEEDS, time_limit_s=5)
    table = found.table[["best", "median", "worst"]].map("{:,.0f}".format)
    show("Travel cost on Eastern Massachusetts, in 5 s each", table.reset_index())


def cross_entropy():
    rows = []
    for name in RANGE_KM:
        problem = networks.travel_distance(roads(name))
        found = compare(problem, ["ce", "nsga2"], seeds=10, max_evaluations=20_000, workers=2)
        rows.append({"network": name, **found.table["median"][["ce", "nsga2"]]})
    show("Median hypervolume on held-out networks: 10 seeds, 20,000 evaluations", rows)


BENCHMARKS = [mean_distance, shares, equilibrium, cross_entropy]
