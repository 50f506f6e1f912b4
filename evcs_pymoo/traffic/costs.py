"""Link times by the BPR curve, t = t₀·(1 + b·(flow / capacity)^power)."""

from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, inlined, kernel
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.roads import RoadNetwork


class LinkCosts(NamedTuple):
    """By arc: time = base_min + delay_min·(flow / capacity)^power. Cost adds `fixed_min`."""

    base_min: Floats
    delay_min: Floats
    inverse_capacity: Floats
    power: Floats
    fixed_min: Floats

    def times(self, flows: Floats) -> Floats:
        return self.base_min + self.delay_min * (flows * self.inverse_capacity) ** self.power

    def beckmann(self, flows: Floats) -> float:
        """The sum of the cost curves' integrals, which an equilibrium minimises."""
        delay = (self.times(flows) - self.base_min) / (self.power + 1)
        return float(flows @ (self.base_min + self.fixed_min + delay))


def link_costs(roads: RoadNetwork, fixed_costs_min: Any = None) -> LinkCosts:
    free_min, b, power, fixed_min = (
        roads.indexed.by_arc(column, "traffic assignment")
        for column in ("time_min", "b", "power", "fixed_cost_min")
    )
    link = roads.indexed.graph.link
    if fixed_costs_min is not None:
        given = checks.listed("fixed_costs_min", fixed_costs_min)
        if len(given) != len(link):
            raise InputError(f"fixed_costs_min: got {len(given)} costs for {len(link)} links")
        fixed_min = np.array([checks.number("fixed_costs_min", c, at_least=0) for c in given])[link]
    congests = (free_min * b > 0) & (power > 0)
    capacity = np.where(congests, roads.indexed.links["capacity"].to_numpy()[link], np.inf)
    for row in np.sort(link[~(capacity > 0)])[:1]:
        name = roads.indexed.link_name(row)
        raise InputError(f"{name} needs a capacity above 0 for traffic assignment (or b = 0)")
    return LinkCosts(
        np.where(power == 0, free_min * (1 + b), free_min),
        np.where(congests, free_min * b, 0.0),
        1 / capacity,
        np.where(congests, power, 4.0),
        fixed_min,
    )


@inlined
def delay_and_slope(
    delay_min: float, inverse_capacity: float, power: float, flow: float
) -> tuple[float, float]:
    ratio = flow * inverse_capacity
    if power == 4:
        rise = delay_min * ratio * ratio * ratio
        return rise * ratio, 4 * rise * inverse_capacity
    # Below a power of 1 the slope at zero flow is infinite, and no flow would ever move there.
    slope = delay_min * power * max(ratio, 1e-6) ** (power - 1) * inverse_capacity
    return delay_min * max(ratio, 0.0) ** power, slope


@kernel
def poisson_moment(mean: float, power: float) -> float:
    """E[Q^power] for a Poisson Q."""
    if power == 4:
        return mean * (1 + mean * (7 + mean * (6 + mean)))
    if mean > 300:  # Taylor's series in the central moments, good to (power / mean)³
        second = power * (power - 1) / 2
        third = second * (power - 2) / 3
        fourth = third * (power - 3) / 4
        return mean**power * (1 + second / mean + (third + 3 * fourth) / mean**2)
    moment, chance = 0.0, np.exp(-mean)
    for count in range(1, int(mean + 10 * np.sqrt(mean) + 2 * power + 20)):
        chance *= mean / count
        moment += chance * float(count) ** power
    return moment


@kernel
def expected_times(costs: LinkCosts, mean_flows: Floats) -> Floats:
    """The mean link times when flows are Poisson."""
    times = costs.base_min.copy()
    for arc, power in enumerate(costs.power):
        ratio = costs.inverse_capacity[arc]
        scale = (ratio * ratio) ** 2 if power == 4 else ratio**power
        times[arc] += costs.delay_min[arc] * scale * poisson_moment(mean_flows[arc], power)
    return times
