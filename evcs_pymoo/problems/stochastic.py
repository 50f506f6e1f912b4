"""Stations and chargers under random demand, range and route choice."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, site_sums, without_noise
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.measures.queues.erlang import best_chargers, queue_minutes
from evcs_pymoo.memo import Memo
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.adapters import SitesOnly
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.rerouting import INVESTMENT, SYSTEM_COST, TRAVEL_COST, ReroutingProblem
from evcs_pymoo.problems.sites import StationCount
from evcs_pymoo.traffic.assignment import (
    StochasticAssignment,
    as_stochastic_assignment,
    probit_on,
    usable_range_km,
)
from evcs_pymoo.traffic.emissions import carbon_monoxide_g
from evcs_pymoo.traffic.fleet import checked_fleet
from evcs_pymoo.traffic.probit import ProbitEquilibrium


class _Roads(NamedTuple):
    """What follows from the sites alone, since waiting does not affect route choice."""

    travel_time_min: float
    emission_g: float
    unserved: float
    drift: float
    sampling_error: float
    arrivals: Floats  # per hour, at the plan's stations and then the existing ones


class _Stations(NamedTuple):
    waiting_time_min: float
    longest_queue_min: float
    overload: float
    new_chargers: int


class StochasticProblem(ReroutingProblem):
    """Minimise the expected cost of stations, chargers, time and emissions.

        min Σ (station_cost_k·x_k + charger_cost·u_k)
            + value_of_time · (Σ q_a·E[t_a] + Σ λ_k·W_k) / 60 + emission_price · Σ e_a·q_a,petrol

    at the probit equilibrium with Poisson demand, subject to stable M/M/c queues and a route for
    every EV that it fails to finish with a chance of at most `risk`. A plan's sizes are its
    chargers; a plan given as a list of sites gets the best counts.

    Tran et al. (2021), on fast charging under stochastic demand and driving range.

    Args:
        driving_range: In km: a scipy distribution, a number, or a description such as
            `{"name": "gamma", "a": 50, "scale": 1.5}`.
        max_chargers: The most at one station.
        value_of_time: Money per vehicle-hour.
        charge_time_min: The mean. It counts as waiting time.
        perception: The standard deviation of a link's perceived time over its free-flow time.
        emission_price: Money per gram.
        emission_curve: Grams per petrol car from arrays of link minutes and km; by default CO.
        budget: The most that may be invested.
        max_queue_min: The longest mean time in the queue at any station, before charging.
        separate_objectives: Travel cost, investment and emissions, in place of their sum.
        samples: Rounds of successive averages; by default from 200 to 4,000, by the demand's size.
        sample_seed: Of the perception errors.
        existing: As `{node: chargers}` they gain, at `charger_cost`, what chargers they need;
            as a list they are taken to have `max_chargers`.
    """

    _model = "stochastic"

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        ev_share: float,
        driving_range: Any,
        max_chargers: int,
        risk: float = 0.05,
        station_cost: float | str | Mapping[Any, float] = 250_000.0,
        charger_cost: float = 10_000.0,
        value_of_time: float = 20.0,
        charge_time_min: float = 10.0,
        perception: float = 0.3,
        emission_price: float = 0.0,
        emission_curve: Callable[[Floats, Floats], Floats] = carbon_monoxide_g,
        budget: float | None = None,
        max_queue_min: float | None = None,
        separate_objectives: bool = False,
        samples: int | None = None,
        sample_seed: int = 0,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        max_chargers = checks.whole("max_chargers", max_chargers, at_least=1)
        checks.within_size_limit("chargers at a station", max_chargers, "max_chargers")
        self._default_existing_size = max_chargers
        self._charger_cost = checks.number("charger_cost", charger_cost, at_least=0)
        self._charge_min = checks.number("charge_time_min", charge_time_min, above=0)
        self._emission_price = checks.number("emission_price", emission_price, at_least=0)
        if not callable(emission_curve):
            raise InputError(f"emission_curve must be a function, not {emission_curve!r}")
        self._emission_curve = emission_curve
        limits, self._max_queue_min = [Limit("stable queues", "overload", high=0)], np.inf
        if max_queue_min is not None:
            self._max_queue_min = checks.number("max_queue_min", max_queue_min, above=0)
            limits.append(Limit("wait", "longest_queue_min", high=max_queue_min, scale=24 * 60))
        objectives = [SYSTEM_COST]
        if checks.flag("separate_objectives", separate_objectives):
            objectives = [TRAVEL_COST, INVESTMENT, Objective("emission_g", "Emissions (g)")]
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            fleet=checked_fleet(ev_share, usable_range_km(driving_range, risk)),
            station_cost=station_cost,
            value_of_time=value_of_time,
            budget=budget,
            objectives=objectives,
            limits=limits,
            sizes=range(1, max_chargers + 1),
        )
        self._existing_chargers = np.array(
            [
                checks.whole(f"existing: chargers at node {n!r}", c)
                for n, c in self.existing.items()
            ],
            dtype=np.int64,
        )
        self._probit = probit_on(roads, self._traffic, perception, samples, sample_seed)
        self._memo: Memo[_Roads] = Memo()
        self._effort_us = 100 + self._probit.samples * self._routing_us

    def assignment(self, plan: Plan) -> StochasticAssignment:
        """The equilibrium under a plan."""
        x = self.encode(plan)
        result = self._probit.solve(self._is_station(x))
        return as_stochastic_assignment(self.roads, self._fleet, self._open_nodes(x), result)

    @cached_property
    def _unlimited(self) -> ProbitEquilibrium:
        return self._probit.solve(
            self._is_station(np.zeros(self.n_var, bool)), unlimited_range=True
        )

    def _on_the_roads(self, x: Ints) -> _Roads:
        return self._memo.recall(x > 0, self._assign)

    def _assign(self, is_open: Bools) -> _Roads:
        is_station = self._is_station(is_open)
        unserved = self._unserved(is_station)
        result = self._unlimited if unserved else self._probit.solve(is_station)
        flows = result.class_flows.sum(axis=0)
        grams = self._emission_curve(result.times_min, self.roads.indexed.graph.length_km)
        for arc in np.flatnonzero(~np.isfinite(grams))[:1]:
            link = self.roads.indexed.link_name(self.roads.indexed.graph.link[arc])
            raise InputError(f"{link}: emission_curve gives {grams[arc]}; check length and time")
        return _Roads(
            self._stranded_minutes(flows, unserved) if unserved else flows @ result.times_min,
            result.class_flows[0] @ grams,
            unserved,
            result.drift,
            result.sampling_error,
            result.arrivals[self._open_nodes(is_open)],
        )

    def _chargers(self, x: Ints, *, resize: bool = False) -> Ints:
        """The chargers at each open station. Existing stations grow as needed; with `resize`,
        the plan's own do too."""
        planned = x[x > 0]
        fewest = np.concatenate([planned, self._existing_chargers])
        most = np.maximum(fewest, len(self.sizes))
        if not resize:
            most[: len(planned)] = planned
        left = self._budget - self._station_costs[x > 0].sum() - self._charger_cost * planned.sum()
        # A vehicle that queues all hour costs the value of time.
        value_of_time = 60 * self._cost_per_min
        return best_chargers(
            self._on_the_roads(x).arrivals * self._charge_min / 60,
            fewest,
            most,
            self._max_queue_min / self._charge_min,
            self._charger_cost / value_of_time if value_of_time else np.inf,
            left / self._charger_cost + 1e-9 if self._charger_cost else np.inf,
        )

    def _at_the_stations(self, x: Ints) -> _Stations:
        arrivals, chargers = self._on_the_roads(x).arrivals, self._chargers(x)
        load = arrivals * self._charge_min / 60
        queue_min, overload = queue_minutes(load, chargers, self._charge_min)
        return _Stations(
            float(arrivals @ (queue_min + self._charge_min)),
            queue_min.max(initial=0),
            overload.sum(),
            int(chargers.sum() - self._existing_chargers.sum()),
        )

    def _figures(self, X: Ints) -> Figures:
        names = (*_Roads._fields[:-1], *_Stations._fields)
        rows = [(*self._on_the_roads(x)[:-1], *self._at_the_stations(x)) for x in X]
        figures = dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))
        figures["new_chargers"] = figures["new_chargers"].astype(int)
        return self._costs(X > 0, figures) | figures

    def _costs(self, is_open: Bools, figures: Figures) -> dict[str, Floats]:
        minutes = figures["travel_time_min"] + figures["waiting_time_min"]
        stations = site_sums(is_open, self._station_costs)
        costs = {
            "travel_cost": without_noise(minutes * self._cost_per_min),
            "investment": without_noise(stations + self._charger_cost * figures["new_chargers"]),
            "emission_cost": figures["emission_g"] * self._emission_price,
        }
        return {"system_cost": np.sum(list(costs.values()), axis=0), **costs}

    def _with_default_sizes(self, x: Ints) -> Ints:
        sized = np.array(x, dtype=np.int64)
        sized[x > 0] = self._chargers(sized, resize=True)[: np.count_nonzero(x)]
        return sized

    def _sites_only(self) -> SitingProblem | None:
        return SitesOnly(self) if self.n_obj == 1 else None

    def _stations(self, plan: Mapping[Label, Any]) -> dict[Label, Any]:
        x = self.encode(plan)
        labels = self.roads.indexed.labels.at(self._open_nodes(x))
        return dict(zip(labels, self._chargers(x).tolist(), strict=True))

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        result, chargers = self.assignment(plan), self._stations(plan)
        busy = np.array(list(result.arrivals.values())) * self._charge_min / 60
        idle = np.maximum(np.array(list(chargers.values())) - busy, 0)
        return [
            self._congestion_chart(result.flows),
            Chart(
                "chargers",
                "Chargers at each station",
                "bar",
                "Chargers, on average",
                {"busy": busy.tolist(), "idle": idle.tolist()},
                x=[str(label) for label in chargers],
                x_label="Site",
            ),
        ]

    def _notes(self) -> list[str]:
        notes = [f"The usable range is {self._fleet.ranges_km[1]:.5g} km.", *super()._notes()]
        if not self._emission_price and self.n_obj == 1:
            notes.append("Emissions are reported but cost nothing; set emission_price.")
        return notes
