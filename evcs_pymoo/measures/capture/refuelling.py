"""Battery-limited round trips, restated as windows of sites.

A vehicle reaches a node if its starting charge lasts that far, or if a station lies within one
full range before it. So a trip is captured when each such window holds a station.
"""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, kernel
from evcs_pymoo.measures.capture.cover import Cover, integer_weights
from evcs_pymoo.network.graph import Graph, Trips
from evcs_pymoo.network.routes import TOLERANCE_KM, Routes, shortest_routes

_NO_SITE, _EXISTING = -1, -2


def round_trip_cover(
    graph: Graph, trips: Trips, sites: Ints, existing: Ints, range_km: float, initial_soc: float
) -> Cover:
    site_at = np.full(len(graph.is_zone), _NO_SITE)
    site_at[sites] = np.arange(len(sites))
    site_at[existing] = _EXISTING
    start_km = range_km * initial_soc if initial_soc else 0.0
    windows = _windows(
        site_at[graph.tail],
        graph.length_km,
        _tours(graph, trips),
        range_km + TOLERANCE_KM,
        start_km + TOLERANCE_KM,
    )
    return Cover(*windows, integer_weights(trips.volume))


def trips_passing(graph: Graph, trips: Trips) -> Floats:
    """The round trips that pass each node, once or more."""
    tours, n_nodes = _tours(graph, trips), len(graph.is_zone)
    tour = np.repeat(np.arange(len(trips.volume)), np.diff(tours.start))
    tour, node = np.divmod(np.unique(tour * n_nodes + graph.tail[tours.arcs]), n_nodes)
    return np.bincount(node, trips.volume[tour], n_nodes).astype(float)


def _tours(graph: Graph, trips: Trips) -> Routes:
    # Each way out is followed by its way back, so two routes in a row make one tour.
    ends = np.column_stack([trips.origin, trips.destination])
    legs = shortest_routes(graph, ends.ravel(), ends[:, ::-1].ravel())
    return Routes(legs.start[::2].copy(), legs.arcs)


@kernel
def _windows(
    site_at_tail: Ints, length_km: Floats, tours: Routes, range_km: float, start_km: float
) -> tuple[Ints, Ints, Ints, Ints]:
    n_tours = len(tours.start) - 1
    first_window = np.zeros(n_tours + 1, np.int64)
    window_start, window_end = np.empty((2, len(tours.arcs)), np.int64)
    sites = np.empty(len(tours.arcs), np.int32)
    site_km = np.empty((tours.start[1:] - tours.start[:-1]).max())
    n_windows = n_sites = 0
    for tour in range(n_tours):
        first_site = oldest = n_sites  # the oldest site still within range
        driven_km, assured_km = 0.0, start_km  # how far the tour gets with no new station
        passes_existing = False
        for arc in tours.arcs[tours.start[tour] : tours.start[tour + 1]]:
            if site_at_tail[arc] == _EXISTING:
                assured_km, passes_existing = driven_km + range_km, True
            elif site_at_tail[arc] != _NO_SITE:
                sites[n_sites], site_km[n_sites - first_site] = site_at_tail[arc], driven_km
                n_sites += 1
            driven_km += length_km[arc]
            while oldest < n_sites and driven_km - site_km[oldest - first_site] > range_km:
                oldest += 1
            # A window that starts where the last one did contains it, and adds nothing.
            is_new = n_windows == first_window[tour] or oldest > window_start[n_windows - 1]
            if driven_km > assured_km and is_new:
                window_start[n_windows], window_end[n_windows] = oldest, n_sites
                n_windows += 1
        if n_windows == first_window[tour] and not passes_existing:
            window_start[n_windows], window_end[n_windows] = first_site, n_sites
            n_windows += 1
        first_window[tour + 1] = n_windows
    return (
        first_window,
        window_start[:n_windows].copy(),
        window_end[:n_windows].copy(),
        sites[:n_sites].copy(),
    )
