"""Tran et al. (2021) index the price of a charger by site, and the range by class."""

import pytest

from evcs_pymoo import cases


def test_each_site_has_its_own_prices():
    problem = cases.tran2021(
        samples=50,
        station_cost={site: 1000 * site for site in range(2, 11)},
        charger_cost={site: site for site in range(2, 11)},
    )
    found = problem.describe({5: 40, 7: 30})
    assert found["investment"] == 5000 + 7000 + 5 * 40 + 7 * 30
    minutes = found["travel_time_min"] + found["waiting_time_min"]
    running = 20 * minutes / 60 + 0.42 * found["emission_g"]
    assert found["system_cost"] == pytest.approx(found["investment"] + running)


def test_each_class_has_its_own_range_law():
    """Both ranges have a mean of 150 km, but only the steadier lasts the 100 km from end to end."""
    laws = [{"name": "gamma", "a": 500, "scale": 0.3}, {"name": "gamma", "a": 8, "scale": 18.75}]
    problem = cases.tran2021(samples=50, ev_share=[0.1, 0.04], driving_range=laws, perception=0)
    assert problem.assignment([5, 6, 7]).arrivals[6] > 0
    assert problem.assignment([]).unserved == pytest.approx(0.04 * 5000)
