"""The commented studies that `evcs init` writes."""

from evcs_pymoo import checks

_ROADS = """\
version = 1
title = "My study"

[roads]
format = "tables"          # or "tntp", "gmns", "graphml"
links = "links.csv"        # from, to, length; paths are relative to this file
demand = "demand.csv"      # a list, a matrix, trip records, or "gravity"
# nodes = "nodes.csv"      # id, and x and y or longitude and latitude
# sites = "sites.csv"      # candidates and existing stations, with costs, regions or buses
# length_unit = "km"       # needed unless the header says it, as in "Length (km)"
# time_unit = "min"
# two_way = true           # if one row stands for both directions
# speed_kmh = 50           # for links with no time
# capacity = 1800          # vehicles per hour, for links with none
# largest_connected_part = true
"""

_SEARCH = """
[search]
seed = 1
# algorithm = "auto"       # exact where that is quick, and local search otherwise
# max_evaluations = 20000
# time_limit_s = 600
# workers = 2
# checkpoint = "search.jsonl"
"""

_PROBLEMS = {
    "travel-distance": """
n_stations = [2, 4]        # a number, or [fewest, most]
# costs = 1.0              # one number, a table by node, or a node column's name
# max_distance_km = 20     # `confidence` of all vehicles must be this near a station
# confidence = 0.95

[decision]
rule = "max-gradient"      # or "cheapest", "shortest-distance", "knee", "weights", "limits"
""",
    "flow-grid": """
n_stations = 4             # a number, or [fewest, most]
ratings_mw = [0.1, 0.2, 0.3, 0.4]
range_km = 120
# initial_soc = 0.5
# min_total_mw = 0.8

[feeder]
file = "feeder.json"       # pandapower's JSON or Excel; or network = "case33bw"
voltage_limits = [0.9, 1.1]
# bus_of = { 1 = 5, 2 = 7 }  # road node = bus; by default the sites' bus column, or the nearest

[decision]
rule = "dea"               # or "ce-dea", "knee", "weights", "limits"
""",
    "stakeholder": """
n_stations = [2, 4]        # a number, or [fewest, most]
regions = 3                # how many to cluster by position, or a node column's name
horizon_days = 7           # the time over which the trips were counted
# chargers = 12
# service_rate_per_day = 40

# The paper's seven scenarios run unless you name your own.
# [scenarios]              # weights of flow, charging time, distance and grid burden
# drivers = [1, 5, 3, 1]
""",
    "equilibrium": """
n_stations = [0, 4]        # a number, or [fewest, most]
ev_share = 0.2
range_km = 100
value_of_time = 18         # per vehicle-hour; the links need times and capacities
# station_cost = 500000
# budget = 2000000

# [roll_out]               # build in stages; [sweep] solves each value afresh
# parameter = "ev_share"
# values = [0.1, 0.3, 0.5]
""",
    "stochastic": """
n_stations = [1, 4]        # a number, or [fewest, most]
ev_share = 0.1
driving_range = { name = "gamma", a = 50, scale = 3 }  # km; any scipy distribution, or a number
max_chargers = 50
value_of_time = 20         # per vehicle-hour; the links need times and capacities
# station_cost = 250000
# charger_cost = 10000
# emission_price = 0.0     # per gram of CO
# max_queue_min = 10
""",
    "maximal-covering": """
n_stations = 3
radius_km = 10
""",
}


def template(model: str) -> str:
    body = _PROBLEMS[checks.one_of("model", model, _PROBLEMS)]
    return f'{_ROADS}{_SEARCH}\n[problem]\nmodel = "{model}"{body}'
