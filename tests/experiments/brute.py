"""Small problems, and every plan for them, scored through `replace` and `describe` alone."""

from itertools import combinations, product

from evcs_pymoo.measures import Cost, LongTrips, Queues
from evcs_pymoo.problems import ComposedProblem
from tests.support import random_roads


def long_trips(seed, n_nodes=9, **changes):
    measures = [LongTrips(range_km=35, detour=0.1)]
    keywords = {"n_stations": 2, "maximise": "served_share"} | changes
    return ComposedProblem(random_roads(seed, n_nodes), measures, **keywords)


def highway(seed=0, measures=(), **changes):
    measures = [
        *measures,
        LongTrips(range_km=40, detour=0.2, ev_share=0.02),
        Queues(charge_time_min=30, max_queue_min=10),
        Cost(station=100, charger=10),
    ]
    keywords = {"n_stations": 2, "chargers": [1, 2, 4, 8, 16], "maximise": "served_share"}
    return ComposedProblem(random_roads(seed), measures, **keywords | changes)


def all_plans(problem):
    new = [site for site in problem.sites if site not in problem.existing]
    old = [site for site in problem.sites if site in problem.existing]
    fewest, most = problem.n_stations
    for count in range(fewest, most + 1):
        for sites in combinations(new, count):
            for sizes in product(problem.sizes, repeat=count + len(old)):
                yield dict(zip([*sites, *old], sizes, strict=True))


def all_roll_outs(problem, stages, stations=None):
    """The figures by stage of each feasible roll-out. Every stage gives all its own changes."""
    changes, stations = dict(stages[0]), problem.existing if stations is None else stations
    n_built = len(stations) - len(problem.existing)
    in_all = changes.pop("n_stations")
    counts = [max(n - n_built, 0) for n in (in_all if isinstance(in_all, tuple) else [in_all] * 2)]
    stage = problem.replace(**changes, n_stations=counts, existing=stations)
    for plan in all_plans(stage):
        if not (figures := stage.describe(plan))["feasible"]:
            continue
        if len(stages) == 1:
            yield [figures | {"plan": plan}]
            continue
        for later in all_roll_outs(problem, stages[1:], stage.scorer.stations(plan)):
            yield [figures | {"plan": plan}, *later]
