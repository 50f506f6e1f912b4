"""Each site's part in the four objectives of Li et al., all of them sums over the chosen sites."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.network.graph import Trips


def node_flows(trips: Trips, n_nodes: int) -> Floats:
    """The trips that start or end at each node; one that does both counts once."""
    leaves = trips.origin != trips.destination
    starting = np.bincount(trips.origin, trips.volume, n_nodes)
    return (starting + np.bincount(trips.destination, trips.volume * leaves, n_nodes)).astype(float)


def access(
    trips: Trips, flows: Floats, sites: Ints, distances_to: Callable[[int], Floats]
) -> tuple[Floats, Floats, Floats]:
    """For each site, the km in the travel time (2), the travel distance (10), and the mean km from
    the other nodes that reach it."""
    between = trips.where(trips.origin != trips.destination)
    arriving = sparse.csr_array(
        (between.volume / between.volume.max(initial=0), (between.destination, between.origin)),
        shape=(len(flows), len(flows)),
    )
    busyness = flows / flows.max()
    congested_km, travel_distance, mean_km = np.zeros((3, len(sites)))
    for row, site in enumerate(sites):
        km = distances_to(site)
        others = np.isfinite(km)
        others[site] = False
        if others.any():
            congested_km[row] = np.mean(km[others] * (busyness[site] + busyness[others]))
            mean_km[row] = km[others].mean()
        entries = slice(arriving.indptr[site], arriving.indptr[site + 1])
        travel_distance[row] = km[arriving.indices[entries]] @ arriving.data[entries]
    return congested_km, travel_distance, mean_km


def cluster_regions(points: Floats, n_regions: int) -> Ints:
    """k-means on the nodes' positions, the same on every run."""
    return kmeans2(points, n_regions, iter=30, minit="++", rng=np.random.default_rng(0))[1]


def cheapest_sites(values: Floats, tie_values: Floats, fewest: int, most: int) -> Ints:
    """The set of an allowed size with the least sum: the lowest values, and all below zero.

    Of several such sets it is the one with the least sum of `tie_values`.
    """
    values = (values / float(np.abs(values).max(initial=0) or 1)).round(13)
    pays = (values < 0) | (values == 0) & (tie_values < 0)
    return np.lexsort((tie_values, values))[: np.clip(np.count_nonzero(pays), fewest, most)]
