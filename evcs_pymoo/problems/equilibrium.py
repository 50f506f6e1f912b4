"""Stations that change the routes EVs take, and so the congestion for everyone."""

from collections.abc import Iterable
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.measures import Equilibrium
from evcs_pymoo.measures.cost import Price, cost_named
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import StationCount
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.scorer import Model
from evcs_pymoo.traffic.assignment import Assignment
from evcs_pymoo.traffic.fleet import PerClass


class EquilibriumProblem(SitingProblem):
    """Minimise the system cost at the user equilibrium that the stations bring about.

        min value_of_time · Σ q_a·t_a / 60 + Σ station_cost_k·x_k

    subject to every EV having a route on which no stretch between refills exceeds its range.

    Tran et al. (2020), "A user equilibrium-based fast-charging location model considering
    heterogeneous vehicles in urban networks". The default prices are the paper's.

    Args:
        ev_share: One share, or one per EV class as a list or as `{name: share}`.
        range_km: One range, or one per class in the same form.
        station_cost: One number, `{node: cost}`, or a node column's name.
        value_of_time: Money per vehicle-hour.
        service_hours: The hours of this traffic that a station serves in its life; by default 1.
        budget: The most that may be invested.
        separate_objectives: Travel cost and investment as two objectives, in place of their sum.
            Travel time is then rounded to the digits that `gap` supports.
        gap: The relative gap that each plan's assignment reaches.
    """

    _model = Model("equilibrium", leading_figures=("system_cost", "travel_cost", "investment"))

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        ev_share: PerClass,
        range_km: PerClass,
        station_cost: Price = 500_000.0,
        value_of_time: float = 18.0,
        service_hours: float | None = None,
        budget: float | None = None,
        separate_objectives: bool = False,
        gap: float = 1e-6,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        traffic = Equilibrium(
            ev_share=ev_share,
            range_km=range_km,
            value_of_time=value_of_time,
            service_hours=service_hours,
            gap=gap,
        )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[traffic, cost_named("station_cost", station=station_cost)],
            objectives=cost_goals(separate_objectives, budget),
        )

    def assignment(self, plan: Plan) -> Assignment:
        """The equilibrium under a plan."""
        return self._measure(Equilibrium).assignment(self._unevaluated(plan))

    def set_cover_plan(self, *, routes: int = 1) -> dict[Label, Any]:
        """A baseline that ignores congestion: greedy set cover on each trip's shortest routes.

        One route is the paper's FSCM, and 100 its MRLM. It heeds neither `n_stations` nor the
        budget; `describe` costs it at equilibrium.
        """
        n_routes = checks.whole("routes", routes, at_least=1)
        return dict.fromkeys(self._measure(Equilibrium).set_cover(n_routes), 1)


def cost_goals(separate_objectives: bool, budget: float | None, *also_separate: str) -> Goals:
    """The system cost or its parts, within the budget."""
    minimise = ["system_cost"]
    if checks.flag("separate_objectives", separate_objectives):
        minimise = ["travel_cost", "investment", *also_separate]
    if budget is None:
        return Goals.checked(minimise)
    return Goals.checked(
        minimise, at_most={"investment": checks.number("budget", budget, at_least=0)}
    )
