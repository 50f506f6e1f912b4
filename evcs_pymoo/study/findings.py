"""What `evcs check` says about a study."""

from collections.abc import Iterator

import numpy as np

from evcs_pymoo.network.audit import (
    doubts_about_directions,
    doubts_about_lengths,
    doubts_about_speeds,
    snapping,
)
from evcs_pymoo.network.graph import largest_strong_part
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.study.posing import problem_findings
from evcs_pymoo.study.solving import search_findings
from evcs_pymoo.study.study import Study


def doubts(study: Study) -> list[str]:
    """About how the roads' files were read. A built-in case has none."""
    if study.file.roads is None:
        return []
    roads = study.roads
    return doubts_about_lengths(roads) + doubts_about_speeds(roads) + doubts_about_directions(roads)


def findings(study: Study) -> Iterator[tuple[str, str]]:
    """Topics and sentences. The network's come first, so they are seen even if the rest fails."""
    roads, as_read = study.roads, study.roads_as_read
    if study.file.roads is not None and study.file.roads.largest_connected_part:
        kept, read = len(roads.indexed.labels), len(as_read.indexed.labels)
        yield "Kept", f"the largest part: {kept:,} of {read:,} nodes"
    yield from _network(roads)
    yield from _demand(roads)
    account = roads.indexed.account
    yield from (("Columns", f"{file}: {text}") for file, text in account.columns().items())
    yield from (("Read", note) for note in account.notes)
    yield from (("Doubt", doubt) for doubt in doubts(study))
    yield from (("Sites", sentence) for sentence in snapping(roads))
    yield from problem_findings(study)
    yield from search_findings(study)


def _network(roads: RoadNetwork) -> Iterator[tuple[str, str]]:
    graph, links = roads.indexed.graph, roads.indexed.links
    n_zones = np.count_nonzero(graph.is_zone)
    yield (
        "Network",
        f"{len(graph.is_zone):,} nodes ({n_zones:,} zones), {len(links):,} directed links",
    )
    if n_outside := np.count_nonzero(~largest_strong_part(graph) & ~graph.is_zone):
        yield (
            "Connection",
            f"{n_outside:,} nodes lie outside the largest part that all reach each other",
        )
    km = links["length_km"]
    yield (
        "Lengths",
        f"{km.min():.3g} to {km.max():,.4g} km, typically {km.median():.3g}; sum {km.sum():,.0f}",
    )
    speeds_kmh = (60 * km / links["time_min"].replace(0, np.nan)).dropna()
    typical = f"; typically {speeds_kmh.median():.3g} km/h" if len(speeds_kmh) else ""
    for topic, column, more in (("Times", "time_min", typical), ("Capacities", "capacity", "")):
        yield topic, f"on {links[column].count():,} of {len(links):,} links{more}"
    if "flow" in links:
        yield "Counts", f"on {links['flow'].count():,} of {len(links):,} links"
    has_places = roads.indexed.xy() is not None
    yield (
        "Coordinates",
        (roads.crs or "given, with no crs") if has_places else "none, or not for every node",
    )


def _demand(roads: RoadNetwork) -> Iterator[tuple[str, str]]:
    trips, km = roads.indexed.all_trips, roads.indexed.all_trip_km
    if not len(trips.volume):
        yield "Demand", "none"
        return
    routed = np.isfinite(km) & (trips.origin != trips.destination)
    mean = (
        f"; {np.average(km[routed], weights=trips.volume[routed]):,.4g} km on average"
        if routed.any()
        else ""
    )
    yield "Demand", f"{trips.volume.sum():,.7g} trips between {len(km):,} pairs{mean}"
    lost = np.isinf(km)
    share = trips.volume[lost].sum() / trips.volume.sum()
    yield (
        "Unreachable",
        f"{lost.sum():,} pairs, {share:.2%} of the trips" if lost.any() else "no pairs",
    )
