"""Probit stochastic equilibrium by successive averages, with no list of routes."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, kernel
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.traffic.costs import LinkCosts, expected_times
from evcs_pymoo.traffic.equilibrium import Traffic
from evcs_pymoo.traffic.fleet import Demand
from evcs_pymoo.traffic.routing import add_stops, find_routes, new_workspace, write_route


class ProbitEquilibrium(NamedTuple):
    class_flows: Floats  # [class, arc]
    times_min: Floats
    arrivals: Floats  # EVs that stop to charge, by node
    unserved: float
    drift: float
    sampling_error: float


class Probit:
    """The perception errors are drawn once, so one set of stations always gives one result."""

    def __init__(
        self, traffic: Traffic, free_min: Floats, perception: float, samples: int | None, seed: int
    ) -> None:
        perception = checks.number("perception", perception, at_least=0)
        if samples is None:
            # Each origin and class draws for itself, so large networks need fewer rounds.
            samples = int(np.clip(20_000 // len(traffic.demand.origin), 200, 4000))
        self.samples = checks.whole("samples", samples, at_least=2)
        checks.within_size_limit("perception errors", self.samples * len(free_min), "samples")
        # A Latin hypercube: every link sees each of the normal's quantiles once.
        quantiles = ndtri((np.arange(self.samples) + 0.5) / self.samples)
        rng = np.random.default_rng(checks.whole("seed", seed))
        self._errors_min = rng.permuted(np.outer(quantiles, perception * free_min), axis=0)
        self._traffic = traffic

    def solve(self, is_station: Bools, *, unlimited_range: bool = False) -> ProbitEquilibrium:
        graph, costs, demand, n_classes = self._traffic
        if unlimited_range:
            demand = demand._replace(range_km=np.full_like(demand.range_km, np.inf))
        by_class, arrivals, halfway, mean_square, unserved = _successive_averages(
            graph, costs, demand, n_classes, is_station, self._errors_min
        )
        flows = by_class.sum(axis=0)
        total = flows.sum() or 1.0
        # With weights that grow as n, the variance of the mean is 4/3 of that for equal weights.
        error = np.sqrt(np.maximum(mean_square - flows**2, 0) * 4 / (3 * self.samples))
        return ProbitEquilibrium(
            by_class,
            expected_times(costs, flows),
            arrivals,
            unserved,
            float(np.abs(flows - halfway).sum() / total),
            float(error.sum() / total),
        )


@kernel
def _successive_averages(
    graph: Graph,
    costs: LinkCosts,
    demand: Demand,
    n_classes: int,
    is_station: Bools,
    errors_min: Floats,
) -> tuple[Floats, Floats, Floats, Floats, float]:
    n_samples, n_arcs = errors_min.shape
    n_groups = len(demand.origin)
    by_class, loaded = np.zeros((n_classes, n_arcs)), np.empty((n_classes, n_arcs))
    arrivals, stops = np.zeros(len(is_station)), np.empty(len(is_station))
    flows, halfway, mean_square = np.zeros(n_arcs), np.zeros(n_arcs), np.zeros(n_arcs)
    perceived = np.empty(n_arcs)
    search = new_workspace(len(is_station), n_arcs + 1)
    route = np.empty(n_arcs + 1, np.int32)
    for sample in range(n_samples):
        times = expected_times(costs, flows)
        loaded[:] = 0.0
        stops[:] = 0.0
        unserved = 0.0
        for group in range(n_groups):
            errors = errors_min[(sample + group * max(n_samples // n_groups, 1)) % n_samples]
            for arc in range(n_arcs):
                perceived[arc] = max(times[arc] + costs.fixed_min[arc] + errors[arc], 0.0)
            search = find_routes(graph, perceived, is_station, demand, group, search)
            if len(route) < len(search.cost):
                route = np.empty(len(search.cost), np.int32)
            vehicle_class, range_km = demand.vehicle_class[group], demand.range_km[group]
            for journey in range(demand.first[group], demand.first[group + 1]):
                label, volume = search.best[demand.destination[journey]], demand.volume[journey]
                if label < 0:
                    unserved += volume
                    continue
                n_steps = write_route(search.parent, search.arc, label, route, 0)
                for step in range(n_steps):
                    loaded[vehicle_class, route[step]] += volume
                if range_km < np.inf:
                    add_stops(
                        graph.tail,
                        graph.length_km,
                        route[:n_steps],
                        is_station,
                        range_km,
                        volume,
                        stops,
                    )
        # Weights that grow with the round forget the empty roads of the first ones.
        weight = 2 / (sample + 2)
        for arc in range(n_arcs):
            total = 0.0
            for vehicle_class in range(n_classes):
                total += loaded[vehicle_class, arc]
                by_class[vehicle_class, arc] *= 1 - weight
                by_class[vehicle_class, arc] += weight * loaded[vehicle_class, arc]
            flows[arc] += weight * (total - flows[arc])
            mean_square[arc] += weight * (total * total - mean_square[arc])
        for node in range(len(stops)):
            arrivals[node] += weight * (stops[node] - arrivals[node])
        if sample + 1 == n_samples // 2:
            halfway = flows.copy()
    return by_class, arrivals, halfway, mean_square, unserved
