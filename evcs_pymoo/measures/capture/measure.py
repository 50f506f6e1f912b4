"""Round trips that the stations make possible."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.capture.cover import covered_items, covered_share
from evcs_pymoo.measures.capture.cuts import uncovered_share_cuts
from evcs_pymoo.measures.capture.refuelling import round_trip_cover, trips_passing
from evcs_pymoo.measures.contract import Cuts, Measure, Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.wording import idle_stations
from evcs_pymoo.network.demand import merged_trips
from evcs_pymoo.network.graph import trip_distances_km
from evcs_pymoo.network.roads import RoadNetwork

_ALMOST_NONE = 0.01  # of a station's even part of the captured trips


class FlowCapture(Measure):
    """`captured_share`: the trips that pass a station on their shortest way out and back, and
    never run out of charge (Wang et al.).

    Args:
        range_km: How far a full battery goes; inf for no limit.
        initial_soc: The charge that a trip starts with, unless its origin has a station.
    """

    figures = (Quantity("captured_share", "Captured share of trips", "share", "same"),)
    columns = (Quantity("passing_share", "Captured trips that pass it", "share"),)
    zones_can_host = False

    def __init__(self, *, range_km: float, initial_soc: float = 0.5) -> None:
        self._range_km = checks.number("range_km", range_km, above=0, allow_inf=True)
        self._initial_soc = checks.share("initial_soc", initial_soc)

    def prepare(self, sites: Sites) -> None:
        _check_return_routes(sites.roads)
        self._sites = sites
        self.cover = round_trip_cover(
            sites.roads.indexed.graph,
            sites.roads.indexed.trips,
            sites.candidate_nodes,
            sites.existing_nodes,
            self._range_km,
            self._initial_soc,
        )
        self.effort_us = self.cover.effort_us

    def evaluate(self, plans: Plans) -> Figures:
        return {"captured_share": covered_share(self.cover, plans.is_open)}

    def cuts(self, figure: str) -> Cuts:
        return uncovered_share_cuts(self.cover)

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        roads = self._sites.roads.indexed
        captured = roads.trips.where(covered_items(self.cover, plan.is_open[0]))
        passing = trips_passing(roads.graph, captured)[self._sites.nodes[plan.site]]
        return {"passing_share": passing / roads.trips.volume.sum()}

    def warnings(self, plan: Plans) -> list[str]:
        even_share = plan.figures["captured_share"][0] / max(len(plan.site), 1)
        passing = self.station_columns(plan)["passing_share"]
        return idle_stations(plan, passing <= _ALMOST_NONE * even_share)


def _check_return_routes(roads: RoadNetwork) -> None:
    trips = roads.indexed.trips
    back = merged_trips(trips.destination, trips.origin, trips.volume, len(roads.indexed.labels))
    for trip in np.flatnonzero(np.isinf(trip_distances_km(roads.indexed.graph, back)))[:1]:
        start, end = roads.indexed.labels.at([back.destination[trip], back.origin[trip]])
        raise InputError(
            f"demand from {start!r} to {end!r}: the origin is unreachable on the way back, and "
            "this model needs round trips"
        )
