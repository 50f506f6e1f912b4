"""Linear lower bounds on the mean distance to a station, for a proof."""

from functools import partial

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints, kernel
from evcs_pymoo.measures.contract import Cuts
from evcs_pymoo.measures.nearest import NearestStation
from evcs_pymoo.measures.travel_distance.links import Links, link_mean_km
from evcs_pymoo.network.graph import distance_table_km


def mean_distance_cuts(nearest: NearestStation, links: Links, most_groups: int = 100) -> Cuts:
    candidates = nearest.sites.candidate_nodes
    n_distances = len(candidates) * len(nearest.existing_km)
    checks.within_size_limit("distances for a proof", n_distances, "prove")
    table_km = nearest.table_km
    if table_km is None:
        table_km = distance_table_km(nearest.towards, candidates)
    # A stranded vehicle counts as very far; this cap keeps the cuts below the figure itself.
    far_km = nearest.stranded_km - links.length_km.max()
    by_node_km = np.ascontiguousarray(np.minimum(table_km, far_km).T)
    return partial(
        _cuts,
        links,
        by_node_km,
        np.argsort(by_node_km, axis=1),
        np.minimum(nearest.existing_km, far_km),
        n_groups=min(most_groups, len(links.share)),
    )


@kernel
def _cuts(
    links: Links, table_km: Floats, order: Ints, existing_km: Floats, x: Floats, n_groups: int
) -> tuple[Floats, Floats]:
    """Suppose each node has a station at the radius within which x adds up to one. A real station
    saves at most what it would save alone. `order` sorts each node's sites by distance."""
    radius_km = existing_km.copy()
    for node in range(len(radius_km)):
        held = 0.0
        for site in order[node]:
            held += x[site]
            if held >= 1 - 1e-9:
                radius_km[node] = min(radius_km[node], table_km[node, site])
                break
    constants, slopes = np.zeros(n_groups), np.zeros((n_groups, len(x)))
    for link, share in enumerate(links.share):
        tail, head, group = links.tail[link], links.head[link], link * n_groups // len(links.share)
        length, can_turn = links.length_km[link], links.can_turn[link]
        mean_km = link_mean_km(length, can_turn, radius_km[tail], radius_km[head])
        constants[group] += share * mean_km
        for site in range(len(x)):
            behind = min(radius_km[tail], table_km[tail, site])
            ahead = min(radius_km[head], table_km[head, site])
            slopes[group, site] += share * (mean_km - link_mean_km(length, can_turn, behind, ahead))
    return constants, slopes
