"""Which guide serves which measure."""

from collections.abc import Collection

import numpy as np

from evcs_pymoo.guides.base import Guide
from evcs_pymoo.guides.cover import CoverGuide
from evcs_pymoo.guides.long_trips import LongTripsGuide
from evcs_pymoo.guides.nearest.guide import Estimate, NearestGuide
from evcs_pymoo.guides.nearest.state import BEYOND, EXCESS, MEAN
from evcs_pymoo.guides.own import own_guide
from evcs_pymoo.guides.rerouting import MOST_LEGS, ReroutingGuide
from evcs_pymoo.guides.spacing import SpacingGuide
from evcs_pymoo.measures import (
    Access,
    FlowCapture,
    LongTrips,
    Measure,
    Sites,
    Spacing,
    TravelDistance,
)
from evcs_pymoo.measures.rerouting.base import Rerouting
from evcs_pymoo.measures.travel_distance.links import Links
from evcs_pymoo.network.routes import TOLERANCE_KM

_MOST_GROUPS = 200


def guide_for(measure: Measure, sites: Sites, wanted: Collection[str]) -> Guide | None:
    """`wanted` are the figures that some objective or limit rests on."""
    if not any(quantity.name in wanted for quantity in measure.figures):
        return None
    if (own := own_guide(measure, sites)) is not None:
        return own
    if isinstance(measure, TravelDistance):
        return _of_travel_distance(measure)
    if isinstance(measure, Access):
        return _of_access(measure, sites, wanted)
    if isinstance(measure, FlowCapture):
        return CoverGuide("captured_share", measure.cover, sites.n_candidates)
    if isinstance(measure, LongTrips):
        return LongTripsGuide(measure)
    if isinstance(measure, Spacing):
        return SpacingGuide(measure, sites.n_candidates)
    if isinstance(measure, Rerouting):
        n_sources = len(sites) + len(np.unique(measure.traffic.demand.origin))
        if n_sources * len(measure.traffic.graph.is_zone) <= MOST_LEGS:
            return ReroutingGuide(sites, measure.traffic, *measure.unlimited_traffic())
    return None


def _of_travel_distance(measure: TravelDistance) -> Guide:
    estimates = [Estimate("mean_distance_km", [measure.links], MEAN)]
    if measure.limit_km < np.inf:
        estimates.append(Estimate("within_limit", [measure.links], BEYOND, measure.limit_km, 1, -1))
    return NearestGuide(measure.nearest, estimates)


def _of_access(measure: Access, sites: Sites, wanted: Collection[str]) -> Guide:
    links, residents = measure.links, measure.residents
    estimates = [Estimate("mean_access_km", [links], MEAN)]  # also to tell tied plans apart
    if "covered_share" in wanted:
        radius_km = measure.radius_km + TOLERANCE_KM
        estimates.append(Estimate("covered_share", [links], BEYOND, radius_km, 1, -1))
    if "longest_access_km" in wanted:
        everyone = links._replace(share=np.ones(len(links.share)))
        limit_km = max(sites.goals.at_most.get("longest_access_km", 1.0), 0) + TOLERANCE_KM
        is_objective = "longest_access_km" in sites.goals.objectives
        base_km = limit_km - TOLERANCE_KM
        estimates.append(
            Estimate(
                "longest_access_km",
                [everyone],
                EXCESS,
                limit_km,
                base_km,
                limit_km / 100,
                is_objective,
            )
        )
    n_groups = residents.group.max() + 1
    if "worst_group_access_km" in wanted and n_groups <= _MOST_GROUPS:
        groups = []
        for group in range(n_groups):
            nodes, people = (column[residents.group == group] for column in residents[:2])
            nothing = np.zeros(len(nodes))
            groups.append(Links(nodes, nodes, nothing, nothing > 0, people / people.sum()))
        estimates.append(Estimate("worst_group_access_km", groups, MEAN))
    return NearestGuide(measure.nearest, estimates)
