"""User equilibrium, by the path-based method or by Frank–Wolfe."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from evcs_pymoo.arrays import Bools, Floats
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.traffic.costs import LinkCosts
from evcs_pymoo.traffic.fleet import Demand
from evcs_pymoo.traffic.paths import (
    Paths,
    add_best_paths,
    class_flows,
    equilibrate,
    no_paths,
    usable_flow,
)

# Between searches for new paths, the known ones are balanced to this share of the present gap.
_INNER_SHARE = 0.01
_MOST_SWEEPS = 100


class Equilibrium(NamedTuple):
    class_flows: Floats  # [class, arc]
    gap: float
    unserved: float
    iterations: int
    paths: Paths | None


class Traffic(NamedTuple):
    """Roads, costs and demand: all that an equilibrium depends on but the stations."""

    graph: Graph
    costs: LinkCosts
    demand: Demand
    n_classes: int

    def path_based(
        self, is_station: Bools, gap: float, max_iterations: int, start: Paths | None = None
    ) -> Equilibrium:
        paths, flows, reached = no_paths(self.demand), np.zeros(len(self.graph.head)), 1.0
        searched: Bools | None = None
        if start is not None:
            paths = start._replace(flow=usable_flow(start, self.graph, self.demand, is_station))
            # The old flows, stranded ones included, are the best guess of where congestion will
            # be. At those flows only the vehicles with a limited range can have new routes.
            flows, reached = self._load(start).sum(axis=0), gap
            searched = np.isfinite(self.demand.range_km)
        paths, _, _ = self._extend(paths, flows, is_station, searched)
        flows = self._load(paths).sum(axis=0)
        for iteration in range(1, max_iterations + 1):  # noqa: B007
            total = flows @ self._costs_at(flows)
            target = max(_INNER_SHARE * reached, gap / 10) * total
            equilibrate(paths, self.costs, flows, target, _MOST_SWEEPS)
            by_class = self._load(paths)
            flows = by_class.sum(axis=0)
            paths, least_total, unserved = self._extend(paths, flows, is_station)
            reached = self._gap(flows, least_total)
            if reached <= gap:
                break
        return Equilibrium(by_class, reached, unserved, iteration, paths)

    def frank_wolfe(self, is_station: Bools, gap: float, max_iterations: int) -> Equilibrium:
        empty = no_paths(self.demand)
        paths, _, unserved = self._extend(empty, np.zeros(len(self.graph.head)), is_station)
        by_class = self._load(paths)
        for iteration in range(1, max_iterations + 1):
            flows = by_class.sum(axis=0)
            paths, least_total, _ = self._extend(empty, flows, is_station)
            reached = self._gap(flows, least_total)
            if reached <= gap or iteration == max_iterations:
                break
            towards = self._load(paths)
            by_class += self._best_step(flows, towards.sum(axis=0)) * (towards - by_class)
        return Equilibrium(by_class, reached, unserved, iteration, None)

    def _best_step(self, flows: Floats, towards: Floats) -> float:
        def slope(step: float) -> float:
            return float((towards - flows) @ self._costs_at((1 - step) * flows + step * towards))

        if slope(0) >= 0:
            return 0.0
        return 1.0 if slope(1) <= 0 else float(brentq(slope, 0, 1))

    def _costs_at(self, flows: Floats) -> Floats:
        return self.costs.times(flows) + self.costs.fixed_min

    def _load(self, paths: Paths) -> Floats:
        return class_flows(paths, self.demand, self.n_classes, len(self.graph.head))

    def _extend(
        self, paths: Paths, flows: Floats, is_station: Bools, searched: Bools | None = None
    ) -> tuple[Paths, float, float]:
        if searched is None:
            searched = np.ones(len(self.demand.origin), bool)
        cost = self._costs_at(flows)
        return add_best_paths(paths, self.graph, cost, self.demand, is_station, searched)

    def _gap(self, flows: Floats, least_total: float) -> float:
        """The share of the total cost that lies above everyone's cheapest usable route."""
        total = float(flows @ self._costs_at(flows))
        return max(1 - least_total / total, 0.0) if total else 0.0
