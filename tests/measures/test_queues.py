import itertools
import math
from fractions import Fraction

import numba
import numpy as np
import pytest

from evcs_pymoo.measures.queues.erlang import erlang_c, queue_minutes, queue_time
from evcs_pymoo.measures.queues.sizing import Sizing, best_chargers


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
