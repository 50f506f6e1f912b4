import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

from evcs_pymoo import InputError, RoadNetwork, assign, assign_stochastic
from evcs_pymoo.traffic.assignment import usable_range_km
from evcs_pymoo.traffic.costs import poisson_moment
from tests.support import line, random_roads


def parallel(times_min, capacity, trips, power=4):
    links = {"source": 1, "target": 2, "length_km": 1, "time_min": times_min, "capacity": capacity}
    return RoadNetwork(pd.DataFrame(links).assign(power=power), demand={(1, 2): trips})


@pytest.mark.parametrize("capacity", [np.inf, 400])
def test_two_routes_share_the_trips_as_the_probit_formula_says(capacity):
    def minutes(free_min, q):
        return free_min * (1 + 0.15 * (q**4 + 6 * q**3 + 7 * q**2 + q) / capacity**4)

    def excess(flow):
        advantage = minutes(24, 1000 - flow) - minutes(20, flow)
        return 1000 * stats.norm.cdf(advantage / (0.3 * np.hypot(20, 24))) - flow

    result = assign_stochastic(parallel([20, 24], capacity, 1000), samples=40_000)
    error = abs(result.flows[0] - brentq(excess, 0, 1000))
    assert error < 5
    assert error < 3 * result.sampling_error * 1000 / 2
    assert result.drift < 0.01


@pytest.mark.parametrize("power", [4, 2, 2.5])
def test_the_expected_link_time_matches_simulated_poisson_flows(power):
    flows = np.random.default_rng(0).poisson(12, 2_000_000)
    simulated = (10 * (1 + 0.15 * (flows / 8) ** power)).mean()
    assert assign_stochastic(parallel([10], 8, 12, power), samples=2).times == pytest.approx(
        simulated, rel=2e-3
    )


@pytest.mark.parametrize("mean", [0, 0.3, 299, 301, 5000])
@pytest.mark.parametrize("power", [0.5, 3.7, 4, 6])
def test_poisson_moments_equal_the_plain_sum(mean, power):
    counts = np.arange(7000.0)
    assert poisson_moment(float(mean), float(power)) == pytest.approx(
        stats.poisson.pmf(counts, mean) @ counts**power, rel=1e-5
    )


def test_flows_approach_the_user_equilibrium_as_perception_sharpens():
    roads = random_roads(5)
    # Large flows, so that the Poisson correction is negligible.
    roads = roads.replace(
        links=roads.links.eval("capacity = capacity * 500"),
        demand=roads.demand.eval("trips = trips * 1000"),
    )
    target = assign(roads, ev_share=0.3, range_km=45, stations=[1, 4], gap=1e-9).flows
    errors = [
        np.abs(result.flows - target).sum() / target.sum()
        for perception in (0.5, 0.1, 0.001)
        for result in [
            assign_stochastic(
                roads, ev_share=0.3, driving_range=45, stations=[1, 4], perception=perception
            )
        ]
    ]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.003


@pytest.mark.parametrize(("range_km", "stops"), [(100, ""), (60, "d"), (45, "ce"), (20, "bcde")])
def test_an_ev_stops_only_where_it_must_and_as_late_as_it_can(range_km, stops):
    roads = line("abcdef", [20] * 5, {("a", "f"): 100})
    result = assign_stochastic(
        roads, ev_share=0.1, driving_range=range_km, stations=list("abcdef"), perception=0
    )
    assert result.arrivals == pytest.approx({node: 10 * (node in stops) for node in "abcdef"})


def test_the_usable_range_is_a_quantile_of_any_distribution():
    assert usable_range_km(stats.gamma(50, scale=1.5), 0.05) == pytest.approx(58.447, abs=5e-4)
    assert usable_range_km(stats.Normal(mu=100, sigma=10), 0.5) == pytest.approx(100)
    assert usable_range_km({"name": "uniform", "loc": 50, "scale": 100}, 0.1) == pytest.approx(60)
    with pytest.raises(InputError, match="did you mean 'gamma'"):
        usable_range_km({"name": "gama"}, 0.05)
    with pytest.raises(InputError, match="quantile must be above 0"):
        usable_range_km(stats.norm(10, 50), 0.05)


@pytest.mark.parametrize("perception", [0.1, 0.25])
def test_perception_sets_the_spread_of_route_choice(perception):
    result = assign_stochastic(
        parallel([20, 24], np.inf, 1000), perception=perception, samples=40_000
    )
    share = stats.norm.cdf(4 / (perception * np.hypot(20, 24)))
    assert result.flows[0] == pytest.approx(1000 * share, abs=6)


@pytest.mark.parametrize("samples", [500, 2000])
def test_the_sampling_error_is_that_of_a_weighted_mean_of_coin_tosses(samples):
    result = assign_stochastic(parallel([20, 24], np.inf, 1000), samples=samples)
    share, weights = result.flows[0] / 1000, np.arange(1, samples + 1)
    on_one_link = np.sqrt(share * (1 - share) * (weights**2).sum()) / weights.sum()
    assert result.sampling_error == pytest.approx(2 * on_one_link, rel=2e-3)


def test_the_seed_alone_decides_the_draws():
    roads = parallel([20, 24], 400, 1000)
    one, same, other = (assign_stochastic(roads, samples=200, seed=s).flows[0] for s in (7, 7, 8))
    assert one == same != other


@pytest.mark.parametrize(("risk", "stops"), [(0.1, (10, 30)), (0.5, (0, 30)), (0.9, (0, 0))])
def test_each_class_stops_by_the_quantile_of_its_own_range(risk, stops):
    """A trip of 80 km. At the three risks one class has 74, 90 and 106 km, the other 50, 70, 90."""
    result = assign_stochastic(
        line("abc", [40, 40], {("a", "c"): 100}),
        ev_share={"large": 0.1, "small": 0.3},
        driving_range={"small": stats.uniform(45, 50), "large": stats.uniform(70, 40)},
        risk=risk,
        stations=["b"],
        samples=2,
    )
    assert result.arrivals == pytest.approx({"b": sum(stops)})
    by_class = [result.class_flows[name].max() for name in ("petrol", "large", "small")]
    assert by_class == pytest.approx([60, 10, 30])
