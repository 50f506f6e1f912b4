"""The probit equilibrium that a plan brings about, under random demand and range."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import amounts
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.rerouting.base import TRAVEL_TIME, UNSERVED, Loading, Rerouting
from evcs_pymoo.measures.rerouting.system_cost import SystemCost
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.threads import in_threads
from evcs_pymoo.traffic.assignment import (
    StochasticAssignment,
    as_stochastic_assignment,
    probit_on,
    usable_ranges_km,
)
from evcs_pymoo.traffic.emissions import carbon_monoxide_g
from evcs_pymoo.traffic.fleet import PerClass, checked_fleet
from evcs_pymoo.traffic.probit import ProbitEquilibrium


class StochasticEquilibrium(Rerouting):
    """Expected travel time, emissions and their cost at the probit equilibrium with Poisson demand
    (Tran et al. 2021). Every EV needs a route that it fails to finish with a chance of at most
    `risk`.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        driving_range: In km: a scipy distribution, a number, or a description such as
            `{"name": "gamma", "a": 50, "scale": 1.5}`; or one for each class, as in `ev_share`.
        value_of_time: Money per vehicle-hour.
        service_hours: The hours of this traffic that a station serves in its life; by default 1,
            as in the paper.
        perception: The standard deviation of a link's perceived time over its free-flow time.
        emission_price: Money per gram.
        emission_curve: Grams per petrol car from arrays of link minutes and km; by default CO.
        samples: Rounds of successive averages; by default from 200 to 4,000, by the demand's size.
        sample_seed: Of the perception errors.
    """

    figures = (
        TRAVEL_TIME,
        Quantity("emission_g", "Emissions", "g", "same"),
        UNSERVED,
        Quantity("drift", "Drift of the flows", "share", "same", shown=False),
        Quantity("sampling_error", "Sampling error of the flows", "share", "same", shown=False),
    )

    def __init__(
        self,
        *,
        ev_share: PerClass,
        driving_range: Any,
        risk: float = 0.05,
        value_of_time: float = 20.0,
        service_hours: float | None = None,
        perception: float = 0.3,
        emission_price: float = 0.0,
        emission_curve: Callable[[Floats, Floats], Floats] = carbon_monoxide_g,
        samples: int | None = None,
        sample_seed: int = 0,
    ) -> None:
        if not callable(emission_curve):
            raise InputError(f"emission_curve must be a function, not {emission_curve!r}")
        self._emission_curve = emission_curve
        self._sampling = perception, samples, sample_seed
        self.fleet = checked_fleet(ev_share, usable_ranges_km(driving_range, risk))
        self._system_cost = SystemCost(value_of_time, service_hours, emission_price)

    def prepare(self, sites: Sites) -> None:
        super().prepare(sites)
        self._probit = probit_on(sites.roads, self.traffic, *self._sampling)
        self.effort_us = 100 + self._probit.samples * self._routing_us

    def assignment(self, plan: Plans) -> StochasticAssignment:
        stations = self.sites.nodes[plan.site]
        result = self._probit.solve(self._is_station(stations))
        return as_stochastic_assignment(self.sites.roads, self.fleet, stations, result)

    def unlimited_traffic(self) -> tuple[Floats, Floats]:
        return self.unlimited.class_flows.sum(axis=0), self.unlimited.times_min

    def notes(self) -> list[str]:
        ranges = " and ".join(f"{range_km:.5g}" for range_km in self.fleet.ranges_km[1:])
        return [f"The usable range is {ranges} km.", *super().notes()]

    def warnings(self, plan: Plans) -> list[str]:
        return super().warnings(plan) + self._if_noise_outweighs_a_station(plan)

    def _if_noise_outweighs_a_station(self, plan: Plans) -> list[str]:
        figures = {name: values[0] for name, values in plan.figures.items()}
        is_weighed = "system_cost" in self.sites.goals.objectives and figures.get("investment")
        if not is_weighed or figures["unserved"] or not plan.is_new.any():
            return []
        price = figures["investment"] / plan.is_new.sum()
        if figures["sampling_error"] * figures["travel_cost"] < price:  # no need to draw again
            return []
        # All plans share one draw, so only the noise in what sets them apart can mislead.
        perception, samples, seed = self._sampling
        again = probit_on(self.sites.roads, self.traffic, perception, samples, seed + 1)
        is_station = self._is_station(self.sites.nodes[plan.site])
        with_plan, unlimited = in_threads(
            lambda is_free: again.solve(is_station, unlimited_range=is_free), [False, True]
        )
        excess_min = figures["travel_time_min"] - _minutes(self.unlimited)
        moved_min = abs(_minutes(with_plan) - _minutes(unlimited) - excess_min)
        noise = moved_min * self._system_cost.per_vehicle / 60
        if noise <= price:
            return []
        noise_text, price_text = amounts([noise, price], "money")
        return [
            f"Another sample_seed moves the cost of this plan's detours by {noise_text}, while a "
            f"station costs {price_text}, so chance may have picked it. Raise samples above "
            f"{again.samples:,}."
        ]

    @cached_property
    def unlimited(self) -> ProbitEquilibrium:
        return self._probit.solve(self._is_station(self.sites.existing_nodes), unlimited_range=True)

    def _loading(self, stations: Ints) -> Loading:
        is_station, graph = self._is_station(stations), self.traffic.graph
        unserved = self._unserved(is_station)
        result = self.unlimited if unserved else self._probit.solve(is_station)
        flows = result.class_flows.sum(axis=0)
        grams = self._emission_curve(result.times_min, graph.length_km)
        for arc in np.flatnonzero(~np.isfinite(grams))[:1]:
            link = self.sites.roads.indexed.link_name(graph.link[arc])
            raise InputError(f"{link}: emission_curve gives {grams[arc]}; check length and time")
        minutes = self._stranded_minutes(flows, unserved) if unserved else _minutes(result)
        emission_g = result.class_flows[0] @ grams
        figures = minutes, emission_g, unserved, result.drift, result.sampling_error
        return Loading(figures, result.arrivals[stations])


def _minutes(result: ProbitEquilibrium) -> float:
    return float(result.class_flows.sum(axis=0) @ result.times_min)
