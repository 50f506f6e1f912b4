"""Time, emissions and investment in one sum of money."""

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import without_noise
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites


class SystemCost(Measure):
    """The last part of either equilibrium. It stands apart since it waits for queues and costs,
    which wait for the equilibrium.

    Attributes:
        per_vehicle: What one vehicle costs that is under way for all the hours served.
    """

    reads = ("travel_time_min", "waiting_time_min", "investment")
    effort_us = 0.0

    def __init__(
        self, value_of_time: float, service_hours: float | None, emission_price: float | None = None
    ) -> None:
        self._hours_are_given, self._hours = service_hours is not None, 1.0
        if service_hours is not None:
            self._hours = checks.number("service_hours", service_hours, above=0)
        self.per_vehicle = checks.number("value_of_time", value_of_time, at_least=0) * self._hours
        self._emission_price = emission_price
        self.figures = [
            Quantity("system_cost", "System cost", "money"),
            Quantity("travel_cost", "Travel cost", "money", "falls"),
        ]
        if emission_price is not None:
            checks.number("emission_price", emission_price, at_least=0)
            self.figures.append(Quantity("emission_cost", "Emission cost", "money", "same"))

    def prepare(self, sites: Sites) -> None:
        self._objectives = sites.goals.objectives

    def evaluate(self, plans: Plans) -> Figures:
        figures = plans.figures
        minutes = figures["travel_time_min"] + figures.get("waiting_time_min", 0)
        costs = {"travel_cost": without_noise(minutes * (self.per_vehicle / 60))}
        if self._emission_price is not None:
            costs["emission_cost"] = figures["emission_g"] * self._emission_price * self._hours
        running = np.sum(list(costs.values()), axis=0)
        return {"system_cost": running + figures.get("investment", 0), **costs}

    def notes(self) -> list[str]:
        if self._emission_price == 0 and "emission_g" not in self._objectives:
            return ["Emissions are reported but cost nothing; set emission_price."]
        return []

    def warnings(self, plan: Plans) -> list[str]:
        is_weighed = "system_cost" in self._objectives and "investment" in plan.figures
        if self._hours_are_given or not is_weighed:
            return []
        return [
            "The system cost weighs one hour of travel against the stations' whole price, so it "
            "builds too little. Set service_hours to the hours of such traffic that a station "
            "serves: 5,000 for two hours on 250 days of ten years."
        ]
