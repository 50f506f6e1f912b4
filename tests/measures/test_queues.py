import itertools
import math
from fractions import Fraction

import numba
import numpy as np
import pandapower as pp
import pytest

from evcs_pymoo import Feeder, InputError, solve
from evcs_pymoo.measures import (
    Cost,
    Equilibrium,
    GridImpact,
    LongTrips,
    Queues,
    StochasticEquilibrium,
    check_measure,
)
from evcs_pymoo.measures.queues.erlang import erlang_c, queue_minutes, queue_time
from evcs_pymoo.measures.queues.sizing import Sizing, best_chargers
from evcs_pymoo.problems import ComposedProblem
from tests.support import line, random_roads


def exact_erlang_c(load, servers):
    """Equations (5) and (6) of Li et al., in exact arithmetic."""
    waiting = Fraction(load) ** servers / math.factorial(servers) / (1 - Fraction(load) / servers)
    return float(
        waiting / (waiting + sum(Fraction(load) ** n / math.factorial(n) for n in range(servers)))
    )


@pytest.mark.parametrize(
    ("load", "servers", "chance"),
    [
        (0.5, 1, 0.5),
        (1, 2, 0.3333),
        (2, 3, 0.4444),
        (10, 11, 0.6821),
        (10, 12, 0.4494),
        (10, 13, 0.2853),
        (10, 14, 0.1741),
    ],
)
def test_erlang_c_has_its_tabulated_values(load, servers, chance):
    assert erlang_c(float(load), servers) == pytest.approx(chance, abs=5e-5)


@pytest.mark.parametrize(("load", "servers"), [(190.5, 200), (480.0, 500), (600.0, 900)])
def test_hundreds_of_chargers_lose_no_accuracy(load, servers):
    assert erlang_c(load, servers) == pytest.approx(exact_erlang_c(load, servers), rel=1e-11)


def test_no_arrivals_wait_nothing_and_too_many_are_an_overload():
    minutes, overload = queue_minutes(np.array([0.0, 3, 6]), np.array([3, 3, 3]), 10.0)
    assert overload.tolist() == [0, 1, 2]
    assert 0 == minutes[0] < minutes[1] < minutes[2] < np.inf


@numba.njit
def simulated_wait_min(rng, load, chargers, n_vehicles):
    """First come, first served, with a mean charge of 10 minutes."""
    free_at, now, waited = np.zeros(chargers), 0.0, 0.0
    for _ in range(n_vehicles):
        now += rng.exponential(10 / load)
        charger = free_at.argmin()
        start = max(now, free_at[charger])
        waited += start - now
        free_at[charger] = start + rng.exponential(10.0)
    return waited / n_vehicles


@pytest.mark.parametrize(("load", "chargers"), [(0.6, 1), (3.0, 4), (17.0, 20)])
def test_waiting_agrees_with_a_discrete_event_simulation(load, chargers):
    simulated = simulated_wait_min(np.random.default_rng(1), load, chargers, 20_000_000)
    minutes, _ = queue_minutes(np.array([load]), np.array([chargers]), 10.0)
    assert minutes == pytest.approx(simulated, rel=0.02)


@pytest.mark.parametrize("affordable", [np.inf, 14, 11])
@pytest.mark.parametrize("longest", [np.inf, 0.5])
@pytest.mark.parametrize("price", [0.01, 0.4, 50])
def test_sizing_agrees_with_trying_every_count(price, longest, affordable):
    load, fewest = np.array([0.0, 2.6, 5.9]), np.ones(3, np.int64)

    def cost(counts):
        waits = np.array([queue_time(*station) for station in zip(load, counts, strict=True)])
        is_allowed = waits.max() <= min(longest, 1e9) and sum(counts) - 3 <= affordable
        return load @ waits + price * sum(counts) if is_allowed else np.inf

    best = min(itertools.product(range(1, 13), repeat=3), key=cost)
    sizing = Sizing(np.arange(1, 13), longest, np.inf, 1.0)
    terms = (
        load,
        fewest,
        fewest > 0,
        np.full(3, float(price)),
        np.array([price * affordable], float),
    )
    assert tuple(best_chargers(sizing, np.array([0, 3]), *terms)) == best


SIZES = [2, 4, 8, 16]
TRAFFIC = {
    "long trips": LongTrips(range_km=70, ev_share=0.25),
    "equilibrium": Equilibrium(range_km=70, ev_share=0.25),
    "stochastic": StochasticEquilibrium(driving_range=70, ev_share=0.25, samples=20),
}
# Every node is 60 km from the next, so an EV stops at each one that it passes.
DEMAND = {("A", "C"): 12, ("A", "E"): 4, ("B", "D"): 40, ("E", "B"): 20, ("A", "B"): 300}
ARRIVALS = [(12 + 4) / 4, (4 + 40 + 20) / 4, (4 + 20) / 4]  # at B, C and D


def on_a_line(traffic, *others, charge_time_min=20, max_queue_min=None, **options):
    queues = Queues(charge_time_min=charge_time_min, max_queue_min=max_queue_min)
    measures = [Cost(station=100, charger=7), *others, queues, TRAFFIC[traffic]]
    options = {"n_stations": (1, 3), "chargers": SIZES, "minimise": "investment"} | options
    return ComposedProblem(line("ABCDE", [60] * 4, DEMAND), measures, **options)


def exact_wait_min(arrivals, charge_time_min, chargers):
    load = arrivals * charge_time_min / 60
    if load >= chargers:
        return np.inf
    return exact_erlang_c(load, chargers) * charge_time_min / (chargers - load)


@pytest.mark.parametrize(
    ("charge_time_min", "max_queue_min", "chargers"),
    [(20, None, [2, 8, 4]), (20, 5, [4, 8, 4]), (12, None, [2, 4, 2]), (45, 5, [8, 16, 8])],
)
@pytest.mark.parametrize("traffic", TRAFFIC)
def test_a_list_of_sites_gets_the_fewest_chargers(
    traffic, charge_time_min, max_queue_min, chargers
):
    problem = on_a_line(traffic, charge_time_min=charge_time_min, max_queue_min=max_queue_min)
    table, figures = problem.station_table(list("BCD")), problem.describe(list("BCD"))
    assert table["arrivals_per_hour"].tolist() == pytest.approx(ARRIVALS)
    assert table["chargers"].tolist() == chargers
    waits = [exact_wait_min(a, charge_time_min, c) for a, c in zip(ARRIVALS, chargers, strict=True)]
    assert table["queue_min"].tolist() == pytest.approx(waits)
    assert figures["longest_queue_min"] == pytest.approx(max(waits))
    busy = np.array(ARRIVALS) * charge_time_min / 60
    assert figures["max_utilisation"] == pytest.approx(max(busy / chargers))
    assert (figures["investment"], figures["feasible"]) == (300 + 7 * sum(chargers), True)
    for station, count in zip("BCD", chargers, strict=True):
        smaller = table["chargers"].to_dict() | {station: count // 2}
        assert count == 2 or not problem.describe(smaller)["feasible"]


@pytest.mark.parametrize("traffic", TRAFFIC)
def test_existing_stations_grow_and_only_their_new_chargers_cost(traffic):
    problem = on_a_line(traffic, n_stations=1, existing={"C": 3, "D": 5, "E": None})
    table = problem.station_table(["B"])
    assert table["chargers"].fillna(-1).to_dict() == {"B": 2, "C": 8, "D": 5, "E": -1}
    assert table["cost"].to_dict() == {"B": 114, "C": 35, "D": 0, "E": 0}
    assert problem.describe(["B"])["new_chargers"] == 7
    assert solve(problem).table["investment"].tolist() == [149]


def test_the_feeders_load_follows_the_chargers():
    net = pp.create_empty_network()
    source, end = pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, source)
    pp.create_line_from_parameters(net, source, end, 8, 0.4, 0.3, 0, 0.4)
    grid = GridImpact(Feeder(net, bus_of=dict.fromkeys("ABCDE", end)), power_flow="runpp")
    problem = on_a_line("long trips", grid, existing={"C": 3}, charger_kw=100)
    figures = problem.describe(["B", "D"])
    assert figures["total_mw"] == pytest.approx(0.2 + 0.8 + 0.4)
    pp.create_load(net, end, 1.4)
    pp.runpp(net, numba=False)
    assert figures["loss_mw"] == pytest.approx(net.res_line["pl_mw"].sum())


def test_a_stations_wait_agrees_with_a_simulation_of_its_arrivals():
    table = on_a_line("long trips", charge_time_min=10, chargers=3).station_table(list("BCD"))
    load = ARRIVALS[1] * 10 / 60
    simulated = simulated_wait_min(np.random.default_rng(2), load, 3, 10_000_000)
    assert table.loc["C", "queue_min"] == pytest.approx(simulated, rel=0.03)


@pytest.mark.parametrize(
    ("traffic", "goals"),
    [
        (LongTrips(range_km=30, detour=0.3, ev_share=0.3), {"maximise": "served_share"}),
        (Equilibrium(range_km=45, ev_share=0.3), {"minimise": ["investment", "travel_time_min"]}),
        (
            StochasticEquilibrium(driving_range=45, ev_share=0.3, samples=20),
            {"minimise": ["investment", "travel_time_min"], "at_most": {"max_utilisation": 0.6}},
        ),
    ],
    ids=list(TRAFFIC),
)
def test_searching_only_sites_finds_the_front_over_all_sizes(traffic, goals):
    measures = [traffic, Queues(charge_time_min=14, max_queue_min=4), Cost(station=9, charger=2)]
    options = {"n_stations": (1, 4), "chargers": SIZES, "minimise": "investment"} | goals
    problem = ComposedProblem(random_roads(1, 7), measures, existing={3: 1}, **options)
    assert problem.scorer.sites_suffice
    X = np.array(list(itertools.product(range(5), repeat=problem.n_var)))
    F, G = problem.evaluate(X[(X > 0).sum(axis=1) <= 4])
    F = np.unique(F[(G <= 0).all(axis=1)], axis=0)
    front = F[np.r_[True, F[1:, 1] < np.minimum.accumulate(F[:-1, 1])]]
    solution = solve(problem, "exhaustive")
    assert np.unique(solution.F, axis=0) == pytest.approx(front)
    assert len({size for plan in solution.plans for size in plan.values()}) > 1


def test_where_a_shorter_queue_is_an_objective_the_sizes_are_searched():
    goals = {"minimise": ["investment", "longest_queue_min"], "at_least": {"served_share": 1}}
    table = solve(on_a_line("long trips", existing={"C": 3}, **goals), "exhaustive").table
    assert table["investment"].min() == 200 + 7 * (2 + 5 + 4)
    assert table["longest_queue_min"].min() == pytest.approx(exact_wait_min(16, 20, 16))


def test_a_wait_of_exactly_the_limit_needs_no_more_chargers():
    for charge_time_min in np.linspace(5, 14, 15):
        loose = on_a_line("long trips", charge_time_min=charge_time_min)
        wait_min = loose.describe(list("BCD"))["longest_queue_min"]
        for limit_min, is_enough in ((wait_min, True), (np.nextafter(wait_min, 0), False)):
            figures = loose.replace(max_queue_min=limit_min).describe(list("BCD"))
            assert figures["feasible"]
            assert (figures["longest_queue_min"] == wait_min) == is_enough


def test_a_station_that_no_size_is_enough_for_is_named():
    problem = on_a_line("long trips", chargers=[2, 4], max_queue_min=10)
    for sentence in problem.violations(list("BCD")):
        assert "at C. It has 4 chargers for 16 arrivals an hour, which would keep 5.33" in sentence
    assert len(problem.violations(list("BCD"))) == 2


def test_queues_keep_the_contract_and_need_arrivals():
    traffic = LongTrips(range_km=30, ev_share=0.01)
    check_measure(Queues(charge_time_min=20), after=[traffic], existing={7: 1})
    with pytest.raises(InputError, match="needs the arrivals_per_hour"):
        check_measure(Queues(charge_time_min=20))
