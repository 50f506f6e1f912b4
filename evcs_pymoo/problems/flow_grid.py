"""Trips captured against the strain on the feeder."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.measures import FlowCapture, GridImpact
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import Sizes, StationCount
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.scorer import Model


class FlowGridProblem(SitingProblem):
    """Maximise the captured trips, and minimise the feeder's loss and voltage deviation.

        max Σ f_q·y_q,  min P_loss,  min Σ |V_i − 1|

    subject to the power flow, the feeder's limits and Σ rating ≥ min_total_mw. y_q is 1 if round
    trip q passes a station and never runs out of charge.

    Wang et al. (2013), "Traffic-Constrained Multiobjective Planning of Electric-Vehicle Charging
    Stations".

    Args:
        ratings_mw: The sizes that a station may have. A station draws its rating.
        range_km: How far a full battery goes; inf for no limit.
        initial_soc: The charge that a trip starts with, unless its origin has a station.
        min_total_mw: The least total rating, existing stations included.
        power_factor: Of the stations, lagging.
        power_flow: "batch" for the fast solver where it applies, or "runpp".
        existing: As `{node: MW}` their load is added to the feeder; as a list it is taken to be
            in the feeder's model already.

    Attributes:
        power_flow: The back end that the search uses. `runpp` rechecks a plan that is asked for
            alone, and the reported plans that are near a limit.
    """

    _model = Model("flow-grid", default_rule="dea")

    def __init__(
        self,
        roads: RoadNetwork,
        feeder: Feeder,
        *,
        n_stations: StationCount,
        ratings_mw: Sequence[float],
        range_km: float,
        initial_soc: float = 0.5,
        min_total_mw: float = 0.0,
        power_factor: float = 1.0,
        power_flow: str = "batch",
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        grid = GridImpact(
            feeder, power_factor=power_factor, min_total_mw=min_total_mw, power_flow=power_flow
        )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[FlowCapture(range_km=range_km, initial_soc=initial_soc), grid],
            objectives=Goals(
                {"captured_share": True, "loss_mw": False, "voltage_deviation_pu": False}
            ),
            sizes=Sizes(_checked_ratings(ratings_mw), in_mw=True, unstated=0.0),
        )
        self.feeder, self.power_flow = feeder, self._measure(GridImpact).power_flow

    def voltages(self, plan: Plan) -> pd.Series:
        """Each bus's voltage in pu under a plan, from `runpp`."""
        return self._measure(GridImpact).voltages(self._evaluated(plan))


def _checked_ratings(ratings_mw: Any) -> list[float]:
    given = checks.listed("ratings_mw", ratings_mw)
    ratings = [checks.number("ratings_mw: each rating", rating, above=0) for rating in given]
    if not ratings or len(set(ratings)) < len(ratings):
        raise InputError(f"ratings_mw must list one or more different ratings, not {given}")
    return sorted(ratings)
