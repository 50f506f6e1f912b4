"""Li's sums against the paper's equations, written out term by term."""

import math

import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import RoadNetwork, solve, sweep_weights
from evcs_pymoo.problems import StakeholderProblem
from tests.support import random_demand, random_graph

GRAPH = random_graph(3, 7)
TRIPS = {pair: 30 * trips for pair, trips in random_demand(3, GRAPH).items()} | {(2, 2): 900}
XY = np.random.default_rng(3).uniform(0, 20, (7, 2))
REGIONS = {node: node % 3 for node in GRAPH}
TABLE_I = {
    "speed_kmh": 30,
    "charging_frequency": 0.65,
    "charging_ratio": 0.2,
    "chargers": 12,
    "service_rate_per_day": 40,
    "max_soc": 0.95,
    "arrival_soc": 0.5,
    "efficiency": 0.95,
    "battery_kwh": 60,
    "charger_kw": 60,
    "grid_penalty": 0.5,
    "horizon_days": 7,
}
# No two are equal, and the queues are long enough to count.
OTHER = dict(zip(TABLE_I, [47, 0.8, 0.35, 3, 31, 0.85, 0.15, 0.9, 75, 110, 1.7, 4], strict=True))


def problem(**settings):
    roads = RoadNetwork.from_networkx(GRAPH, TRIPS, crs="km")
    x, y = XY[roads.nodes.index].T
    roads = roads.replace(nodes=roads.nodes.assign(x=x, y=y, rate=5 + 11 * roads.nodes.index))
    return StakeholderProblem(roads, **{"n_stations": (1, 3), "regions": REGIONS} | settings)


def queue_days(arrivals, chargers, service_rate):
    """Equations (4) to (7)."""
    load, busy = arrivals / service_rate, arrivals / (chargers * service_rate)
    all_busy = load**chargers / math.factorial(chargers) / (1 - busy)
    idle = 1 / (sum(load**c / math.factorial(c) for c in range(chargers)) + all_busy)
    return busy * idle * all_busy / (1 - busy) / arrivals


def by_the_paper(sites, s, rates=None, km=lambda m, n: math.dist(XY[m], XY[n])):
    f = {n: sum(trips for pair, trips in TRIPS.items() if n in pair) for n in GRAPH}
    f_hat = {n: f[n] / max(f.values()) for n in GRAPH}
    between = {(m, n): trips for (m, n), trips in TRIPS.items() if m != n}
    kwh = (s["max_soc"] - s["arrival_soc"]) * s["battery_kwh"] / s["efficiency"]
    parts = []
    for n in sites:
        others, share = set(GRAPH) - {n}, f[n] / sum(f.values())
        charges = f[n] * s["charging_frequency"] * s["charging_ratio"] * share * f_hat[n]
        arrivals = rates[n] if rates else charges / s["horizon_days"]
        hours = np.mean([km(m, n) * (f_hat[m] + f_hat[n]) for m in others]) / s["speed_kmh"]
        hours += 24 * queue_days(arrivals, s["chargers"], s["service_rate_per_day"])
        hours += kwh / s["charger_kw"]
        trip_km = sum(km(m, n) * between.get((m, n), 0) for m in others)
        in_region = sum(f_hat[m] for m in GRAPH if REGIONS[m] == REGIONS[n])
        parts.append(
            {
                "flow_share": share,
                "charging_time_min": 60 * hours,
                "travel_distance": trip_km / max(between.values()),
                "grid_burden": s["grid_penalty"] * kwh * in_region,
                "mean_charging_time_min": 60 * hours / len(sites),
                "charging_demand_mwh": arrivals * s["horizon_days"] * kwh / 1000,
                "mean_station_distance_km": np.mean([km(m, n) for m in others]) / len(sites),
            }
        )
    return {name: sum(part[name] for part in parts) for name in parts[0]}


def assert_figures(found, expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("given", [{}, OTHER], ids=["defaults", "all changed"])
@pytest.mark.parametrize("sites", [[2], [0, 5], [1, 3, 4, 6]])
def test_every_figure_follows_the_equations(sites, given):
    assert_figures(problem(**given).describe(sites), by_the_paper(sites, TABLE_I | given))


@pytest.mark.parametrize(
    ("given", "rates"),
    [
        (70, [70] * 7),
        ("rate", [5 + 11 * node for node in range(7)]),
        ({node: 80 - 9 * node for node in range(7)}, [80 - 9 * node for node in range(7)]),
    ],
)
def test_given_arrival_rates_replace_equation_3(given, rates):
    found = problem(**OTHER, arrival_rates_per_day=given).describe([1, 4])
    assert_figures(found, by_the_paper([1, 4], OTHER, rates))


def test_distances_by_road_lead_to_the_station():
    km = dict(nx.all_pairs_dijkstra_path_length(GRAPH, weight="length"))
    found = problem(**OTHER, distance="road").describe([1, 4])
    assert_figures(found, by_the_paper([1, 4], OTHER, km=lambda m, n: km[m][n]))


def test_only_candidates_are_picked_and_existing_stations_count():
    posed = problem(**OTHER, candidates=[0, 3, 5], existing=[6], n_stations=2)
    busiest = sorted([0, 3, 5], key=lambda site: by_the_paper([site], OTHER)["flow_share"])[1:]
    solution = solve(posed, weights={"flow_share": 1})
    assert set(solution.plans[0]) == set(busiest)
    assert_figures(solution.table.iloc[0], by_the_paper([*busiest, 6], OTHER))
    assert posed.station_table(busiest)["power_mw"].tolist() == pytest.approx([3 * 0.11] * 3)


def test_the_scenarios_have_the_weights_of_table_ii():
    a, b = 0.5 / 3, 0.1
    expected = {
        "baseline": [0.25] * 4,
        "1: flow 0.5": [0.5, a, a, a],
        "2: flow 0.7": [0.7, b, b, b],
        "3: time 0.5": [a, 0.5, a, a],
        "4: time 0.7": [b, 0.7, b, b],
        "5: grid 0.5": [a, a, a, 0.5],
        "6: grid 0.7": [b, b, b, 0.7],
    }
    series = sweep_weights(posed := problem())
    assert posed.objectives == ("flow_share", "charging_time_min", "travel_distance", "grid_burden")
    assert [step.value for step in series.steps] == list(expected)
    np.testing.assert_allclose([s.solution.weights for s in series.steps], list(expected.values()))
