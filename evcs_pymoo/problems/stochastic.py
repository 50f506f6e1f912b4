"""Stations and chargers under random demand, range and route choice."""

from collections.abc import Callable, Iterable
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.measures import Queues, StochasticEquilibrium
from evcs_pymoo.measures.cost import Price, cost_named
from evcs_pymoo.measures.placing import Sizes, StationCount
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.equilibrium import cost_goals
from evcs_pymoo.problems.scorer import Model
from evcs_pymoo.traffic.assignment import StochasticAssignment
from evcs_pymoo.traffic.emissions import carbon_monoxide_g
from evcs_pymoo.traffic.fleet import PerClass


class StochasticProblem(SitingProblem):
    """Minimise the expected cost of stations, chargers, time and emissions.

        min Σ (station_cost_k·x_k + charger_cost·u_k)
            + value_of_time · (Σ q_a·E[t_a] + Σ λ_k·W_k) / 60 + emission_price · Σ e_a·q_a,petrol

    at the probit equilibrium with Poisson demand, subject to stable M/M/c queues and a route for
    every EV that it fails to finish with a chance of at most `risk`. A plan's sizes are its
    chargers; a plan given as a list of sites gets the best counts.

    Tran et al. (2021), on fast charging under stochastic demand and driving range.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        driving_range: In km: a scipy distribution, a number, or a description such as
            `{"name": "gamma", "a": 50, "scale": 1.5}`; or one for each class, as in `ev_share`.
        max_chargers: The most at one station.
        station_cost, charger_cost: One number, `{node: cost}`, or a node column's name.
        value_of_time: Money per vehicle-hour.
        service_hours: The hours of this traffic that a station serves in its life; by default 1.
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
            as a list they are taken to have `max_chargers`. With `separate_objectives`, a plan may
            name one with a larger size.
    """

    _model = Model(
        "stochastic", leading_figures=("system_cost", "travel_cost", "investment", "emission_cost")
    )

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        ev_share: PerClass,
        driving_range: Any,
        max_chargers: int,
        risk: float = 0.05,
        station_cost: Price = 250_000.0,
        charger_cost: Price = 10_000.0,
        value_of_time: float = 20.0,
        charge_time_min: float = 10.0,
        perception: float = 0.3,
        emission_price: float = 0.0,
        emission_curve: Callable[[Floats, Floats], Floats] = carbon_monoxide_g,
        service_hours: float | None = None,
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
        traffic = StochasticEquilibrium(
            ev_share=ev_share,
            driving_range=driving_range,
            risk=risk,
            value_of_time=value_of_time,
            service_hours=service_hours,
            perception=perception,
            emission_price=emission_price,
            emission_curve=emission_curve,
            samples=samples,
            sample_seed=sample_seed,
        )
        queues = Queues(charge_time_min=charge_time_min, max_queue_min=max_queue_min, sizing="best")
        cost = cost_named(
            "station_cost", "charger_cost", station=station_cost, charger=charger_cost
        )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[traffic, queues, cost],
            objectives=cost_goals(separate_objectives, budget, "emission_g"),
            sizes=Sizes(range(1, max_chargers + 1), unstated=max_chargers),
        )

    def assignment(self, plan: Plan) -> StochasticAssignment:
        """The equilibrium under a plan."""
        return self._measure(StochasticEquilibrium).assignment(self._unevaluated(plan))
