"""Four stakeholders' interests, with queues and substation regions."""

from collections.abc import Iterable, Mapping
from typing import Any

from evcs_pymoo.measures.chain import Chain
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import StationCount
from evcs_pymoo.measures.stakeholders import SUMS, Stakeholders
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem
from evcs_pymoo.problems.scorer import Model

_SCENARIOS = {
    "baseline": (1, 1, 1, 1),
    "1: flow 0.5": (3, 1, 1, 1),
    "2: flow 0.7": (7, 1, 1, 1),
    "3: time 0.5": (1, 3, 1, 1),
    "4: time 0.7": (1, 7, 1, 1),
    "5: grid 0.5": (1, 1, 1, 3),
    "6: grid 0.7": (1, 1, 1, 7),
}


def _spans(chain: Chain) -> dict[str, tuple[float, float]]:
    sums = chain.owners[SUMS[0]]
    assert isinstance(sums, Stakeholders)
    return {name: sums.span(name) for name in SUMS}


class StakeholderProblem(SitingProblem):
    """Maximise the traffic served; minimise charging time, travel distance and grid burden.

    Each objective is a sum over the open sites, scaled in `F` to [0, 1] over the feasible plans.
    The keywords are those of the measure `Stakeholders`.

    Li et al. (2023), "Cross-Entropy-Based Approach to Multi-Objective Electric Vehicle Charging
    Infrastructure Planning".
    """

    _model = Model("stakeholder", scenarios=_SCENARIOS, spans=_spans)

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        regions: int | str | Mapping[Any, Any],
        speed_kmh: float = 30.0,
        charging_frequency: float = 0.65,
        charging_ratio: float = 0.2,
        chargers: int = 12,
        service_rate_per_day: float = 40.0,
        max_soc: float = 0.95,
        arrival_soc: float = 0.5,
        efficiency: float = 0.95,
        battery_kwh: float = 60.0,
        charger_kw: float = 60.0,
        grid_penalty: float = 0.5,
        horizon_days: float = 7.0,
        arrival_rates_per_day: float | str | Mapping[Any, float] | None = None,
        distance: str = "auto",
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        sums = Stakeholders(
            regions=regions,
            speed_kmh=speed_kmh,
            charging_frequency=charging_frequency,
            charging_ratio=charging_ratio,
            chargers=chargers,
            service_rate_per_day=service_rate_per_day,
            max_soc=max_soc,
            arrival_soc=arrival_soc,
            efficiency=efficiency,
            battery_kwh=battery_kwh,
            charger_kw=charger_kw,
            grid_penalty=grid_penalty,
            horizon_days=horizon_days,
            arrival_rates_per_day=arrival_rates_per_day,
            distance=distance,
        )
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=[sums],
            objectives=Goals({name: name == "flow_share" for name in SUMS}),
        )
