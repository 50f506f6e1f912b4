"""Signs that a network was read wrongly: in other units, or with sites far from its nodes."""

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.network.geometry import points_km
from evcs_pymoo.network.graph import is_road
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.units import unit_size

_USUAL_DETOUR = 1.15
_PLAUSIBLE_DETOURS = 0.8, 1.55
_PLAUSIBLE_SPEEDS_KMH = 4.0, 200.0
_LONGEST_TYPICAL_LINK_KM = 300.0


def doubts_about_lengths(roads: RoadNetwork) -> list[str]:
    graph, xy = roads.indexed.graph, roads.indexed.xy()
    road = is_road(graph) & (graph.length_km > 0)
    if road.any() and xy is not None and roads.crs is not None:
        points = points_km(xy, roads.crs)
        straight_km = np.linalg.norm(points[graph.tail] - points[graph.head], axis=1)
        if (apart := road & (straight_km > 0)).any():
            return _against_straight_lines(graph.length_km[apart] / straight_km[apart])
    if road.any() and (typical_km := np.median(graph.length_km[road])) > _LONGEST_TYPICAL_LINK_KM:
        return [f"The typical link is {typical_km:,.0f} km long. Check length_unit."]
    return []


def _against_straight_lines(detours: Floats) -> list[str]:
    typical = float(np.median(detours))
    if _PLAUSIBLE_DETOURS[0] <= typical <= _PLAUSIBLE_DETOURS[1]:
        if n_short := np.count_nonzero(detours < 0.5):
            return [
                f"{n_short:,} links are under half as long as the straight line between their ends."
            ]
        return []
    size = {unit: unit_size("length", unit, "") for unit in ("km", "mi", "m", "ft")}
    read_as, really = min(
        ((a, b) for a in size for b in size if a != b),
        key=lambda units: abs(np.log(typical * size[units[1]] / size[units[0]] / _USUAL_DETOUR)),
    )
    explains = 0.9 <= typical * size[really] / size[read_as] <= 1.35
    hint = f", as if lengths in {really} had been read as {read_as}" if explains else ""
    return [
        f"Link lengths disagree with the coordinates: they are typically {typical:,.4g} times the "
        f"straight line{hint}. Check length_unit and crs."
    ]


def doubts_about_speeds(roads: RoadNetwork) -> list[str]:
    links = roads.indexed.links
    timed = links[
        (links["time_min"] > 0) & np.isfinite(links["time_min"]) & (links["length_km"] > 0)
    ]
    if timed.empty:
        return []
    speeds_kmh = 60 * timed["length_km"] / timed["time_min"]
    slowest, fastest = _PLAUSIBLE_SPEEDS_KMH
    if not slowest <= (typical := speeds_kmh.median()) <= fastest:
        return [f"The typical link speed is {typical:,.1f} km/h. Check length_unit and time_unit."]
    if len(too_fast := speeds_kmh[speeds_kmh > fastest]):
        return [
            f"{len(too_fast):,} links imply speeds above {fastest:g} km/h, up to "
            f"{too_fast.max():,.0f} km/h on {roads.indexed.link_name(too_fast.idxmax())}."
        ]
    return []


def input_notes(roads: RoadNetwork) -> list[str]:
    """What a result should say about how the files were read."""
    return snapping(roads)


def snapping(roads: RoadNetwork) -> list[str]:
    """How far the sites given by coordinates were moved, if there are any."""
    km = roads.indexed.nodes.reindex(columns=["snap_km"])["snap_km"].dropna()
    if km.empty:
        return []
    return [
        f"Snapped {len(km):,} sites to nodes, by {km.median():.3g} km typically and "
        f"{km.max():.3g} km at most (to node {km.idxmax()})."
    ]
