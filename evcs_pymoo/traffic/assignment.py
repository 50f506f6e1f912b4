"""Traffic assignment as users call it: labels in, arrays that follow `roads.links` out."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import ConvergenceWarning, InputError
from evcs_pymoo.network.graph import in_link_order
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork, checked_roads
from evcs_pymoo.traffic.costs import link_costs
from evcs_pymoo.traffic.equilibrium import Equilibrium, Traffic
from evcs_pymoo.traffic.fleet import Fleet, PerClass, checked_fleet, split_demand
from evcs_pymoo.traffic.paths import Paths
from evcs_pymoo.traffic.probit import Probit, ProbitEquilibrium

MAX_ITERATIONS = 500
_LAW_KEYS = {"name", "loc", "scale"}  # they tell a described law from a table of classes


@dataclass(frozen=True, eq=False)
class _Flows:
    flows: Floats
    times: Floats
    class_flows: dict[str, Floats]
    unserved: float

    @property
    def travel_time_min(self) -> float:
        """Vehicle-minutes on all links."""
        return float(self.flows @ self.times)


@dataclass(frozen=True, eq=False)
class Assignment(_Flows):
    """A user equilibrium. Arrays follow `roads.links`.

    Attributes:
        flows: Vehicles per hour.
        times: Minutes at these flows, without fixed costs.
        class_flows: "petrol", "ev" (all EVs), and each named EV class.
        unserved: EV trips with no route within range. They are not in the flows.
        gap: The share of the total cost above everyone's cheapest usable route, at these flows.
        objective: Beckmann's objective, fixed costs included.
    """

    gap: float
    objective: float
    iterations: int
    _roads: RoadNetwork = field(repr=False)
    _fleet: Fleet = field(repr=False)
    _traffic: Traffic = field(repr=False)
    _paths: Paths | None = field(repr=False)

    def routes(self) -> pd.DataFrame:
        """The routes in use: `class`, `origin`, `destination`, `flow`, and `links` as rows."""
        if self._paths is None:
            raise InputError("Frank-Wolfe keeps no routes; use the default method")
        paths, demand, labels = self._paths, self._traffic.demand, self._roads.indexed.labels
        used = np.flatnonzero(paths.flow > 0)
        journey = np.searchsorted(paths.first, used, side="right") - 1
        group = np.searchsorted(demand.first, journey, side="right") - 1
        links = self._traffic.graph.link[paths.arcs]
        return pd.DataFrame(
            {
                "class": np.array(self._fleet.names)[demand.vehicle_class[group]],
                "origin": labels.at(demand.origin[group]),
                "destination": labels.at(demand.destination[journey]),
                "flow": paths.flow[used],
                "links": [links[paths.start[p] : paths.start[p + 1]].tolist() for p in used],
            }
        )


@dataclass(frozen=True, eq=False)
class StochasticAssignment(_Flows):
    """A probit equilibrium: the mean values of `Assignment`'s first four attributes, and these.

    Attributes:
        arrivals: EVs per hour that stop to charge, by station.
        drift: Convergence: how far the flows moved in the second half of the run, over their sum.
        sampling_error: The flows' standard errors over their sum. It leaves out the damping by
            congestion, so it errs high.
    """

    arrivals: dict[Label, float]
    drift: float
    sampling_error: float


def assign(
    roads: RoadNetwork,
    *,
    ev_share: PerClass = 0.0,
    range_km: PerClass = np.inf,
    stations: Iterable[Label] = (),
    gap: float = 1e-6,
    method: str = "paths",
    max_iterations: int | None = None,
    fixed_costs_min: Any = None,
    warm_start: Assignment | None = None,
) -> Assignment:
    """The user equilibrium of petrol cars and EVs, which leave full and refill at stations.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        range_km: One range, or one per class in the same form.
        method: "paths" (gradient projection with column generation) or "frank-wolfe".
        fixed_costs_min: A cost per link, in place of the links' `fixed_cost_min`.
        warm_start: An earlier result for the same roads and shares, with any stations or ranges.
    """
    checks.one_of("method", method, ("paths", "frank-wolfe"))
    gap = checks.number("gap", gap, above=0)
    if max_iterations is None:
        max_iterations = MAX_ITERATIONS if method == "paths" else 10_000
    max_iterations = checks.whole("max_iterations", max_iterations, at_least=1)
    fleet = checked_fleet(ev_share, range_km)
    traffic = traffic_on(roads, fleet, fixed_costs_min)
    is_station = station_mask(roads, _station_nodes(roads, stations))
    if warm_start is not None and not (
        method == "paths"
        and warm_start._paths is not None
        and warm_start._roads is roads
        and warm_start._fleet.shares == fleet.shares
    ):
        raise InputError("warm_start needs the same roads and EV shares, and the method 'paths'")
    if method == "paths":
        start = None if warm_start is None else warm_start._paths
        result = traffic.path_based(is_station, gap, max_iterations, start)
    else:
        result = traffic.frank_wolfe(is_station, gap, max_iterations)
    warn_if_short(result, gap)
    return as_assignment(roads, fleet, traffic, result)


def assign_stochastic(
    roads: RoadNetwork,
    *,
    ev_share: PerClass = 0.0,
    driving_range: Any = np.inf,
    risk: float = 0.05,
    stations: Iterable[Label] = (),
    perception: float = 0.3,
    samples: int | None = None,
    seed: int = 0,
) -> StochasticAssignment:
    """The probit equilibrium with Poisson demand. See `StochasticProblem` for the arguments."""
    fleet = checked_fleet(ev_share, usable_ranges_km(driving_range, risk))
    nodes = _station_nodes(roads, stations)
    probit = probit_on(roads, traffic_on(roads, fleet), perception, samples, seed)
    return as_stochastic_assignment(roads, fleet, nodes, probit.solve(station_mask(roads, nodes)))


def usable_ranges_km(driving_range: Any, risk: float) -> PerClass:
    """For one law, a list of them, or `{class: law}`."""
    if isinstance(driving_range, list | tuple):
        return [usable_range_km(law, risk) for law in driving_range]
    is_law = not isinstance(driving_range, Mapping) or bool(_LAW_KEYS & driving_range.keys())
    if is_law:
        return usable_range_km(driving_range, risk)
    return {name: usable_range_km(law, risk) for name, law in driving_range.items()}


def usable_range_km(driving_range: Any, risk: float) -> float:
    """The chance constraint's certain equivalent: the range that fails with chance `risk`."""
    risk = checks.number("risk", risk, above=0, below=1)
    if isinstance(driving_range, Mapping):
        from scipy import stats

        parameters = dict(driving_range)
        known = [n for n in dir(stats) if isinstance(getattr(stats, n), stats.rv_continuous)]
        name = checks.one_of("driving_range distribution", parameters.pop("name", None), known)
        try:
            driving_range = getattr(stats, name)(**parameters)
        except TypeError as error:
            raise InputError(f"driving_range: wrong parameters for {name}: {error}") from None
    quantile = getattr(driving_range, "ppf", None) or getattr(driving_range, "icdf", None)
    if quantile is None:
        return checks.number("driving_range", driving_range, above=0, allow_inf=True)
    return checks.number(f"driving_range: its {risk:g} quantile", float(quantile(risk)), above=0)


def traffic_on(roads: RoadNetwork, fleet: Fleet, fixed_costs_min: Any = None) -> Traffic:
    costs = link_costs(checked_roads(roads), fixed_costs_min)
    return Traffic(
        roads.indexed.graph, costs, split_demand(roads.indexed.trips, fleet), len(fleet.names)
    )


def probit_on(
    roads: RoadNetwork, traffic: Traffic, perception: float, samples: int | None, seed: int
) -> Probit:
    free_min = roads.indexed.by_arc("time_min", "traffic assignment")
    return Probit(traffic, free_min, perception, samples, seed)


def station_mask(roads: RoadNetwork, nodes: Ints) -> Bools:
    is_station = np.zeros(len(roads.indexed.labels), bool)
    is_station[nodes] = True
    return is_station


def warn_if_short(result: Equilibrium, gap: float) -> None:
    if result.gap > gap:
        warnings.warn(
            f"the assignment stopped after {result.iterations} iterations at a gap of "
            f"{result.gap:.2g}, short of {gap:.2g}",
            ConvergenceWarning,
            stacklevel=3,
        )


def as_assignment(
    roads: RoadNetwork, fleet: Fleet, traffic: Traffic, result: Equilibrium
) -> Assignment:
    flows = result.class_flows.sum(axis=0)
    return Assignment(
        *_by_link(roads, fleet, result.class_flows, traffic.costs.times(flows)),
        result.unserved,
        result.gap,
        traffic.costs.beckmann(flows),
        result.iterations,
        roads,
        fleet,
        traffic,
        result.paths,
    )


def as_stochastic_assignment(
    roads: RoadNetwork, fleet: Fleet, stations: Ints, result: ProbitEquilibrium
) -> StochasticAssignment:
    return StochasticAssignment(
        *_by_link(roads, fleet, result.class_flows, result.times_min),
        result.unserved,
        dict(
            zip(roads.indexed.labels.at(stations), result.arrivals[stations].tolist(), strict=True)
        ),
        result.drift,
        result.sampling_error,
    )


def _station_nodes(roads: RoadNetwork, stations: Any) -> Ints:
    return roads.indexed.station_nodes(stations, "stations", zones_can_host=False)


def _by_link(
    roads: RoadNetwork, fleet: Fleet, by_class: Floats, times_min: Floats
) -> tuple[Floats, Floats, dict[str, Floats]]:
    named = dict(zip(fleet.names, by_class, strict=True)) | {"ev": by_class[1:].sum(axis=0)}
    return (
        in_link_order(roads.indexed.graph, by_class.sum(axis=0)),
        in_link_order(roads.indexed.graph, times_min),
        {name: in_link_order(roads.indexed.graph, flows) for name, flows in named.items()},
    )
