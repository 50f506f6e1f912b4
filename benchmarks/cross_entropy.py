"""The default cross-entropy method beside NSGA-II, and beside one table as in the papers."""

from pymoo.algorithms.moo.nsga2 import NSGA2

from benchmarks import networks
from benchmarks.common import show
from evcs_pymoo import cases, compare
from evcs_pymoo.algorithms import CrossEntropy

GUO_SEEDS, GUO_EVALUATIONS = 20, 15_000
NETWORK_SEEDS, NETWORK_EVALUATIONS = 5, 20_000


def guos_fronts():
    rows = []
    for n_stations in range(5, 9):
        problem = cases.guo2023(n_stations=n_stations)
        entrants = {
            "`ce`": "ce",
            "`CrossEntropy()`": CrossEntropy(),
            "`CrossEntropy(mixture=False)`": CrossEntropy(mixture=False),
            "NSGA-II": NSGA2(**problem.operators()),
        }
        found = compare(
            problem, entrants, seeds=GUO_SEEDS, max_evaluations=GUO_EVALUATIONS, workers=2
        )
        assert found.exact
        successes = found.runs.groupby("algorithm", sort=False)["success"].sum()
        rows.append({"stations": n_stations, **successes})
    show(f"Seeds of {GUO_SEEDS} with Guo's whole front, in {GUO_EVALUATIONS:,} evaluations", rows)


def real_networks():
    entrants = {"`ce`": "ce", "NSGA-II": "nsga2"}
    models = {"travel distance": networks.travel_distance, "flow and grid": networks.flow_grid}
    rows = []
    for model, pose in models.items():
        for name in networks.RANGE_KM:
            medians = compare(
                pose(name),
                entrants,
                seeds=NETWORK_SEEDS,
                max_evaluations=NETWORK_EVALUATIONS,
                workers=2,
            ).table["median"]
            rows.append({"model": model, "network": name, **medians[list(entrants)]})
    show(f"Median hypervolume: {NETWORK_SEEDS} seeds, {NETWORK_EVALUATIONS:,} evaluations", rows)


BENCHMARKS = [guos_fronts, real_networks]
