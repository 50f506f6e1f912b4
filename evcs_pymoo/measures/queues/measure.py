"""Waiting at the stations, and the chargers that keep it short."""

from collections.abc import Mapping, Sequence

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.cost import Cost
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.queues.erlang import NEAR_SATURATION, queue_minutes
from evcs_pymoo.measures.queues.sizing import Sizing, best_chargers
from evcs_pymoo.measures.rerouting.system_cost import SystemCost
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.wording import places, saturated_queue

_KEPT_BY_SIZING = ("overload", "longest_queue_min", "max_utilisation")
_LONG_QUEUE_MIN = 30.0
_NO_QUEUE_MIN = 1 / 60
_NO_ARRIVALS = (
    "Queues needs the arrivals_per_hour of a traffic measure before it: LongTrips, Equilibrium, "
    "StochasticEquilibrium, or one of your own"
)


class Queues(Measure):
    """Each station as an M/M/c queue on the `arrivals_per_hour` of a traffic measure.

    Every queue must be stable. A plan given as a list of sites gets the chargers that it needs,
    and an existing station of known size gains them; one of unknown size counts as the largest.

    Args:
        charge_time_min: The mean time at a charger.
        max_queue_min: The longest mean wait before charging, at any station.
        sizing: What "needs" means. "fewest": just enough to keep the limits, `at_most` on
            `max_utilisation` or `longest_queue_min` among them. "best": and any more that lower
            `system_cost`. "auto" is "best" if that is an objective.
    """

    figures = (
        Quantity("waiting_time_min", "Time at stations", "vehicle-min", "falls"),
        Quantity("longest_queue_min", "Longest queue", "min", "falls"),
        Quantity("overload", "Overload of unstable queues", "", "falls", shown=False),
        Quantity("new_chargers", "New chargers", "", "rises"),
        Quantity("max_utilisation", "Highest utilisation", "share", "falls"),
    )
    columns = (
        Quantity("chargers", "Chargers"),
        Quantity("utilisation", "Utilisation", "share"),
        Quantity("queue_min", "Queue", "min"),
    )
    reads = ("arrivals_per_hour",)

    def __init__(
        self, *, charge_time_min: float, max_queue_min: float | None = None, sizing: str = "auto"
    ) -> None:
        self._charge_min = checks.number("charge_time_min", charge_time_min, above=0)
        self._max_queue_min = np.inf
        if max_queue_min is not None:
            self._max_queue_min = checks.number("max_queue_min", max_queue_min, above=0)
        self._rule = checks.one_of("sizing", sizing, ("auto", "fewest", "best"))

    def prepare(self, sites: Sites) -> None:
        if not sites.may_have("arrivals_per_hour"):
            raise InputError(_NO_ARRIVALS)
        self._sites, self._cost, goals = sites, sites.measure(Cost), sites.goals
        self._counts = sites.chargers_in(sites.option_sizes).astype(np.int64)  # by option
        self._standing = sites.chargers_in(sites.standing_sizes)
        for site in np.flatnonzero(self._standing % 1 > 0)[:1]:
            checks.whole(f"existing: chargers at node {sites.labels[site]!r}", self._standing[site])
        system_cost, queueing_cost = sites.measure(SystemCost), 0.0
        if self._rule == "best" or (self._rule == "auto" and "system_cost" in goals.objectives):
            if system_cost is None:
                raise InputError("Queues: sizing='best' needs an equilibrium's value_of_time")
            queueing_cost = system_cost.per_vehicle
        self._budget = goals.at_most.get("investment", np.inf)
        longest_min = min(self._max_queue_min, goals.at_most.get("longest_queue_min", np.inf))
        above = np.searchsorted(self._counts, np.arange(self._counts[-1]), side="right")
        self._sizing = Sizing(
            self._counts[above],
            _in_service_times(longest_min, self._charge_min),
            goals.at_most.get("max_utilisation", np.inf),
            queueing_cost,
        )
        self.effort_us = 0.1 * (sites.n_stations[1] + len(sites.existing_nodes))

    def limits(self) -> list[Limit]:
        limits = [Limit("stable queues", "overload", high=0)]
        if self._max_queue_min < np.inf:
            limits.append(Limit("wait", "longest_queue_min", high=self._max_queue_min, scale=1440))
        return limits

    def evaluate(self, plans: Plans) -> Figures:
        if "arrivals_per_hour" not in plans.columns:
            raise InputError(_NO_ARRIVALS)
        arrivals = np.asarray(plans.columns["arrivals_per_hour"], dtype=float)
        load = arrivals * self._charge_min / 60
        chargers = self._size(plans, load)
        queue_min, overload = queue_minutes(load, chargers, self._charge_min)
        utilisation = np.maximum(load / np.maximum(chargers, 1), overload)
        plans.columns |= {"utilisation": utilisation, "queue_min": queue_min}
        return {
            "waiting_time_min": plans.sum(arrivals * (queue_min + self._charge_min)),
            "longest_queue_min": plans.max(queue_min),
            "overload": plans.sum(overload),
            "new_chargers": plans.sum(plans.added_chargers).astype(int),
            "max_utilisation": plans.max(utilisation),
        }

    def settles_sizes(
        self,
        objectives: Sequence[Objective],
        limits: Sequence[Limit],
        quantities: Mapping[str, Quantity],
    ) -> bool:
        """Whether no other sizes at the same sites could do better than the ones that it gives."""
        wishes = [(objective.name, objective.maximise) for objective in objectives]
        for limit in limits:
            wishes += [(limit.figure, True)] * bool(limit.low > -np.inf)
            if limit.high < np.inf and limit.figure not in _KEPT_BY_SIZING:
                wishes.append((limit.figure, False))
        wishes = [wish for wish in wishes if quantities[wish[0]].with_chargers != "same"]
        if not self._sizing.queueing_cost:
            effects = {True: "falls", False: "rises"}
            return all(quantities[name].with_chargers == effects[up] for name, up in wishes)
        kept = [("system_cost", False)]
        if "investment" not in self._sites.goals.objectives and self._steps_cost_the_same():
            kept.append(("investment", False))
        return "system_cost" in self._sites.goals.objectives and set(wishes) <= set(kept)

    def charts(self, plan: Plans) -> list[Chart]:
        busy = plan.columns["arrivals_per_hour"] * self._charge_min / 60
        idle = np.maximum(np.nan_to_num(plan.chargers) - busy, 0)
        return [
            Chart(
                "chargers",
                "Chargers at each station",
                "bar",
                "Chargers, on average",
                {"busy": busy.tolist(), "idle": idle.tolist()},
                x=[str(label) for label in plan.labels],
                x_label="Site",
            )
        ]

    def notes(self) -> list[str]:
        if not (n_unknown := np.count_nonzero(np.isnan(self._standing))):
            return []
        return [
            f"Existing stations of unknown size ({n_unknown:,}) are taken to have "
            f"{self._counts[-1]:,} chargers."
        ]

    def warnings(self, plan: Plans) -> list[str]:
        utilisation, queue_min = plan.columns["utilisation"], plan.columns["queue_min"]
        is_saturated = np.zeros(len(utilisation), bool)
        if self._sizing.highest_utilisation == np.inf:
            is_saturated |= utilisation >= NEAR_SATURATION
        cure = 'Limit it with at_most={"max_utilisation": 0.85}, or lower max_queue_min.'
        if self._sizing.longest_queue == np.inf:
            is_saturated |= queue_min > max(_LONG_QUEUE_MIN, self._charge_min)
            cure = "Set max_queue_min."
        return saturated_queue(plan, is_saturated, utilisation, queue_min, cure)

    def explain(self, limit: Limit, value: float, plan: Plans) -> str:
        if limit.figure not in _KEPT_BY_SIZING or value < limit.low:
            return limit.explain(value)
        utilisation = plan.columns["utilisation"]
        by_station = plan.columns["queue_min"] if limit.figure.endswith("_min") else utilisation
        is_broken = utilisation >= 1 if limit.figure == "overload" else by_station > limit.high
        rows = np.flatnonzero(is_broken)
        if not len(rows):
            return limit.explain(value)
        rows = rows[np.argsort(-by_station[rows], kind="stable")]
        arrivals = plan.columns["arrivals_per_hour"][rows[0]]
        chargers = np.nan_to_num(plan.chargers[rows[0]], nan=self._counts[-1])
        subject = "The worst" if len(rows) > 1 else "It"
        return (
            f"{limit.explain(value)}, at {places(plan, rows)}. {subject} has "
            f"{chargers:,.0f} charger{'s' * int(chargers != 1)} for {arrivals:,.4g} arrivals "
            f"an hour, which would keep {arrivals * self._charge_min / 60:,.3g} busy"
        )

    def front_warnings(self, figures: Figures, is_open: Bools) -> list[str]:
        """Plans that only add chargers to a plan that has no queue to speak of."""
        sites_with_no_queue = is_open[figures["longest_queue_min"] < _NO_QUEUE_MIN]
        n_spare = len(sites_with_no_queue) - len(np.unique(sites_with_no_queue, axis=0))
        if not n_spare:
            return []
        return [
            f"On {n_spare:,} of the {len(is_open):,} plans size buys nothing: they add chargers "
            "where the queue is under a second already. Offer fewer with max_chargers or chargers."
        ]

    def _size(self, plans: Plans, load: Floats) -> Ints:
        """Each row's chargers. Those that the plan leaves open are chosen, and entered in it."""
        given = np.nan_to_num(plans.chargers, nan=self._counts[-1]).astype(np.int64)
        can_grow = np.where(plans.is_new, not plans.is_sized, plans.option == 0)
        if not can_grow.any():
            return given
        price, money = np.zeros(len(load)), np.full(len(plans), self._budget)
        if self._cost is not None and self._sizing.queueing_cost:
            price = self._cost.charger_prices[plans.site]
            money -= plans.sum(self._cost.of_stations(plans))
        chargers = best_chargers(self._sizing, plans.start, load, given, can_grow, price, money)
        grown = chargers > given
        plans.option[grown] = np.searchsorted(self._counts, chargers[grown])
        return chargers

    def _steps_cost_the_same(self) -> bool:
        if self._cost is None or (np.diff(self._counts) != 1).any():
            return self._cost is None
        can_grow = self._standing < self._counts[-1]
        return len(np.unique(self._cost.charger_prices[can_grow])) <= 1


def _in_service_times(queue_min: float, charge_min: float) -> float:
    """The longest wait that still rounds to `queue_min`, so that sizing and the limit agree."""
    longest = queue_min / charge_min
    nearby = (np.nextafter(longest, np.inf), longest, np.nextafter(longest, -np.inf))
    return float(next(wait for wait in nearby if wait * charge_min <= queue_min))
