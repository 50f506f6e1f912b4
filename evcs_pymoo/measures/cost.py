"""What a plan costs to build."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.feeder import distances_to_buses_km
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.grid_impact import GridImpact
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites

Price = float | str | Mapping[Any, float]


class Cost(Measure):
    """`investment`: the price of the new stations and of all added chargers.

    Args:
        station: The price of a station, whatever its size.
        charger: The price of each charger.
        per_km: The price of each km from a new station to its bus, in a straight line. The problem
            needs a `GridImpact`.

    Each is one number, `{node: price}`, or a node column.
    """

    figures = (Quantity("investment", "Investment", "money", "rises"),)
    columns = (Quantity("cost", "Cost", "money"),)
    reads = ("chargers",)
    effort_us = 0.0
    price_names = "Cost: station", "Cost: charger"  # in messages

    def __init__(self, *, station: Price = 1.0, charger: Price = 0.0, per_km: Price = 0.0) -> None:
        self._station, self._charger, self._per_km = station, charger, per_km

    def prepare(self, sites: Sites) -> None:
        numbers_at, (station_name, charger_name) = sites.roads.indexed.numbers_at, self.price_names
        self.station_prices, self.charger_prices = np.zeros((2, len(sites)))
        is_new = np.arange(len(sites)) < sites.n_candidates
        self.station_prices[is_new] = numbers_at(sites.nodes[is_new], self._station, station_name)
        per_km = numbers_at(sites.nodes[is_new], self._per_km, "Cost: per_km")
        if per_km.any():
            self.station_prices[is_new] += per_km * _connections_km(sites)
        can_grow = sites.has("chargers") & (sites.standing_sizes < max(sites.sizes))
        priced = is_new | can_grow
        self.charger_prices[priced] = numbers_at(sites.nodes[priced], self._charger, charger_name)
        self._prices_chargers = bool(self.charger_prices.any())
        smallest = sites.chargers_in(sites.option_sizes[1:]).min()
        self.least_prices = (self.station_prices + smallest * self.charger_prices)[is_new]

    def evaluate(self, plans: Plans) -> Figures:
        plans.columns["cost"] = self.of_stations(plans)
        return {"investment": plans.sum(plans.columns["cost"])}

    def of_stations(self, plans: Plans) -> Floats:
        cost = self.station_prices[plans.site] * plans.is_new
        if self._prices_chargers:
            cost += self.charger_prices[plans.site] * plans.added_chargers
        return cost


def _connections_km(sites: Sites) -> Floats:
    """From each candidate to its bus."""
    if (grid := sites.measure(GridImpact)) is None:
        raise InputError("Cost: per_km prices the way to a bus, so the problem needs a GridImpact")
    try:
        return distances_to_buses_km(grid.feeder, sites.roads, sites.labels[: sites.n_candidates])
    except InputError as error:
        raise InputError(f"Cost: per_km needs the distance to each site's bus. {error}") from None


def cost_named(station_name: str, charger_name: str = "", **prices: Price) -> Cost:
    """For a preset, whose messages should use its own keywords."""
    cost = Cost(**prices)
    cost.price_names = station_name, charger_name
    return cost
