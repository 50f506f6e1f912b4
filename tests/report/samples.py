"""Small results whose figures can be worked out by hand."""

from functools import cache

import pandapower as pp

from evcs_pymoo import Feeder, roll_out, solve
from evcs_pymoo.measures import Access, Cost, GridImpact, LongTrips, Queues
from evcs_pymoo.problems import ComposedProblem, TravelDistanceProblem
from evcs_pymoo.report import Result
from tests.support import line

NAMES = [
    "=cmd|'/c calc'!A1",
    "</script><img src=x onerror=alert(1)>",
    r"$\oops{$ {{script}}",
    "[/red]\x1b[2J東",
]


def hostile_result():
    roads = line(NAMES, [1, 2, 3], {(NAMES[0], NAMES[3]): 1, (NAMES[3], NAMES[0]): 1})
    costs = dict(zip(NAMES, [1, 2, 3, 4], strict=True))
    problem = TravelDistanceProblem(roads, n_stations=(1, 4), costs=costs)
    return Result.of(problem, solve(problem), "shortest-distance", title="<b>T</b>")


@cache
def valley():
    """Five towns on the equator, 10 km apart by road. The first link bends."""
    roads = line([1, 2, 3, 4, 5], [10] * 4, {(1, 5): 4, (5, 3): 6})
    nodes = roads.nodes.assign(
        name=["Alder", "Birch", "Cedar", "Dale", "Elm"],
        x=[0, 0.1, 0.2, 0.3, 0.4],
        y=0.0,
        people=[30, 10, 10, 30, 20],
        side=["west", "west", "east", "east", "east"],
    )
    bend = ((0, 0), (0.05, 0.03), (0.1, 0))
    shapes = {(1, 2): bend, (2, 1): bend[::-1]}
    ends = zip(roads.links["source"], roads.links["target"], strict=True)
    links = roads.links.assign(shape=[shapes.get(pair) for pair in ends])
    return roads.replace(nodes=nodes, links=links, crs=4326)


@cache
def valley_problem():
    """With Alder's station alone the mean drive is 20 km. One more at Dale makes it 4 km."""
    return ComposedProblem(
        valley(),
        [Access("people", radius_km=5, groups="side"), Cost(station=700_000)],
        n_stations=(1, 3),
        existing=[1],
        minimise=["mean_access_km"],
        at_most={"investment": 720_000},
    )


@cache
def valley_result():
    return Result.of(valley_problem(), solve(valley_problem()), title="The valley")


@cache
def trips_problem():
    """A range of 25 km: the trips from Alder to Elm must stop at Cedar, or at Birch and Dale."""
    return ComposedProblem(
        valley(),
        [LongTrips(range_km=25), Queues(charge_time_min=20), Cost(station=1000, charger=100)],
        n_stations=(0, 1),
        chargers=[1, 2, 4, 8],
        maximise=["served_share"],
    )


@cache
def stages():
    """Four trips an hour of 20 min need two chargers, and twice as many need four."""
    changes = {"2027": {"n_stations": 1}, "2030": {"n_stations": 1, "demand_scale": 2}}
    return roll_out(trips_problem(), stages=changes)


@cache
def staged_result():
    return Result.of_series(stages())


@cache
def feeder_problem():
    """A 20 kV line along the valley, with a bus in each town, fed from Alder."""
    net = pp.create_empty_network()
    for town, x in valley().nodes["x"].items():
        pp.create_bus(net, 20, index=town, geodata=(x, 0.01))
    pp.create_ext_grid(net, 1)
    for town in range(1, 5):
        pp.create_line_from_parameters(net, town, town + 1, 10, 0.1, 0.1, 0, max_i_ka=0.01)
    feeder = Feeder(net, bus_of={town: town for town in range(1, 6)})
    return ComposedProblem(
        valley(),
        [
            LongTrips(range_km=15),
            Access("people", radius_km=5),
            GridImpact(feeder),
            Cost(station=9),
        ],
        n_stations=1,
        existing=[1],
        chargers=[2],
        candidates=[3],
        minimise=["mean_access_km"],
    )
