"""Signs that a network was read wrongly: in other units, or with sites far from its nodes."""

from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.network.geometry import LON_LAT, points_km
from evcs_pymoo.network.graph import is_road
from evcs_pymoo.network.indexed import ONE_WAY_HINT
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.units import unit_size

_USUAL_DETOUR = 1.15
_PLAUSIBLE_DETOURS = 0.8, 1.55
_PLAUSIBLE_SPEEDS_KMH = 4.0, 200.0
_LONGEST_TYPICAL_LINK_KM = 300.0


def doubts_about_lengths(roads: RoadNetwork) -> list[str]:
    graph, xy = roads.indexed.graph, roads.indexed.xy()
    road = is_road(graph) & (graph.length_km > 0)
    if not road.any():
        return []
    typical_km = np.median(graph.length_km[road])
    if xy is not None and roads.crs is not None:
        straight_km = _straight_km(roads, xy)
        if len(arcs := np.flatnonzero(road & (straight_km > 0))):
            detours = graph.length_km[arcs] / straight_km[arcs]
            if _fit_better_swapped(roads, xy, arcs, detours):
                return [
                    "Link lengths fit the coordinates only if longitude and latitude are swapped. "
                    "Check the two columns, and name them in columns.nodes."
                ]
            if not _is_plausible(detours):
                return [_about_units(float(np.median(detours)))]
            return _odd_links(roads, arcs, straight_km[arcs], typical_km)
    if typical_km > _LONGEST_TYPICAL_LINK_KM:
        return [f"The typical link is {typical_km:,.0f} km long. Check length_unit."]
    longest = np.argmax(graph.length_km * road)
    if graph.length_km[longest] > max(200 * typical_km, _LONGEST_TYPICAL_LINK_KM):
        return [
            f"The {roads.indexed.link_name(graph.link[longest])} is "
            f"{graph.length_km[longest]:,.6g} km long, where the typical link is "
            f"{typical_km:.3g} km. Is it in another unit?"
        ]
    return []


def _straight_km(roads: RoadNetwork, xy: Floats) -> Floats:
    points, graph = points_km(xy, str(roads.crs)), roads.indexed.graph
    distances: Floats = np.linalg.norm(points[graph.tail] - points[graph.head], axis=1)
    return distances


def _is_plausible(detours: Floats) -> bool:
    return bool(_PLAUSIBLE_DETOURS[0] <= np.median(detours) <= _PLAUSIBLE_DETOURS[1])


def _fit_better_swapped(roads: RoadNetwork, xy: Floats, arcs: Ints, detours: Floats) -> bool:
    """A wrong unit scales every link alike. A swap stretches them by their direction."""
    if roads.crs != LON_LAT or np.abs(xy[:, 0]).max() > 90 or len(arcs) < 6:
        return False
    swapped_km = _straight_km(roads, xy[:, ::-1])[arcs]
    if not swapped_km.all():
        return False
    swapped = roads.indexed.graph.length_km[arcs] / swapped_km
    spread, spread_swapped = (np.abs(np.log(d / np.median(d))).mean() for d in (detours, swapped))
    is_impossible = (detours < 0.9).mean() > 0.1 or not _is_plausible(detours)
    fits = _is_plausible(swapped) and (swapped < 0.9).mean() <= 0.1
    return bool(is_impossible and fits and spread > max(0.05, 2 * spread_swapped))


def _odd_links(roads: RoadNetwork, arcs: Ints, straight_km: Floats, typical_km: Any) -> list[str]:
    graph = roads.indexed.graph
    length_km = graph.length_km[arcs]
    detours = length_km / straight_km
    # A crescent's ends may be close together, but it is not much longer than other streets.
    is_long = (detours > 10) & (length_km > 20 * typical_km)
    is_long |= (detours > 500) & (length_km > 5 * typical_km)
    doubts = []
    for rows, worst, words in (
        (is_long, np.argmax(detours * is_long), "over ten times"),
        (detours < 0.5, np.argmin(detours), "under half"),
    ):
        if rows.any():
            doubts.append(
                f"{rows.sum():,} links are {words} as long as the straight line between their "
                f"ends, such as {roads.indexed.link_name(graph.link[arcs[worst]])}: "
                f"{length_km[worst]:,.6g} km for {straight_km[worst]:,.3g} km."
            )
    return doubts


def _about_units(typical: float) -> str:
    size = {unit: unit_size("length", unit, "") for unit in ("km", "mi", "m", "ft")}
    read_as, really = min(
        ((a, b) for a in size for b in size if a != b),
        key=lambda units: abs(np.log(typical * size[units[1]] / size[units[0]] / _USUAL_DETOUR)),
    )
    explains = 0.9 <= typical * size[really] / size[read_as] <= 1.35
    hint = f", as if lengths in {really} had been read as {read_as}" if explains else ""
    return (
        f"Link lengths disagree with the coordinates: they are typically {typical:,.4g} times the "
        f"straight line{hint}. Check length_unit and crs."
    )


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


def doubts_about_directions(roads: RoadNetwork) -> list[str]:
    return [f"{ONE_WAY_HINT}."] if roads.indexed.lacks_ways_back() else []


def input_notes(roads: RoadNetwork) -> list[str]:
    """What a result should say about how the files were read."""
    return [*roads.indexed.account.notes, *snapping(roads)]


def snapping(roads: RoadNetwork) -> list[str]:
    """How far the sites given by coordinates were moved, if there are any."""
    km = roads.indexed.nodes.reindex(columns=["snap_km"])["snap_km"].dropna()
    if km.empty:
        return []
    return [
        f"Snapped {len(km):,} sites to nodes, by {km.median():.3g} km typically and "
        f"{km.max():.3g} km at most (to node {km.idxmax()})."
    ]
