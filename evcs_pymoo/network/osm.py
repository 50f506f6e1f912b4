"""OpenStreetMap's tags, and the graphs that OSMnx makes of them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo.errors import InputError
from evcs_pymoo.network.shapes import line_points, shape_between
from evcs_pymoo.network.units import find_unit, unit_size

# km/h for tags such as "DE:urban", by kind of road and country. The figures are those of OSMnx 2,
# which has them from the OpenStreetMap wiki. "*" is every other country.
_IMPLICIT: dict[str, dict[float, str]] = {
    "urban": {50: "*", 30: "BE-BRU PH", 40: "AR", 60: "BY RU", 65: "CA-AB", 70: "UZ"},
    "rural": {
        90: "*",
        70: "BE-BRU BE-VLG SE",
        75: "CA-QC",
        80: "CA-BC CA-ON CH DE DK FI FR NO PH RS",
        100: "AT UZ",
        110: "AR",
    },
    "trunk": {110: "*", 90: "ES SK", 100: "AT CH FI PT RO RS", 120: "BE BG"},
    "motorway": {
        130: "*",
        100: "CA-QC",
        110: "BY RU UZ",
        112.65: "UK GB",
        120: "BE CH DE ES FI FR PT",
        140: "BG",
    },
    "living_street": {20: "*", 10: "RS", 15: "DE", 30: "UZ"},
    "bicycle_road": {30: "*"},
    "cyclestreet": {30: "*"},
    "pedestrian_zone": {20: "*"},
    "urban:primary": {60: "*"},
    "urban:secondary": {60: "*"},
    "urban_motorway": {80: "*"},
    "urban_trunk": {80: "*"},
    "motorway_urban": {90: "*"},
    "express": {100: "*"},
    "nsl": {60: "JP", 80: "CA-SK"},
    "nsl_restricted": {48.28: "*"},
    "nsl_single": {96.56: "*"},
    "nsl_dual": {112.65: "*"},
}
_METRE_KM = 0.001
_STATED = re.compile(r"(\d+(?:[.,]\d+)?) *([a-z/]*)", re.IGNORECASE)
_NO_SPEED = {"", "none", "nan", "signals", "variable", "walk", "no", "unknown", "default"}


def _items(tag: Any) -> list[str]:
    """Where OSMnx joins ways it keeps a list of their values, and saves that as text."""
    text = re.sub(r"np\.\w+\(([^)]*)\)", r"\1", str(tag)).strip()
    parts = re.split(r",\s+|(?<=['\"]),", text[1:-1]) if text[:1] == "[" else [text]
    return [part.strip("'\" ") for part in parts]


def speed_kmh(tag: Any, bare_kmh: float = 1.0) -> float | None:
    """The mean of a tag such as "25 mph", "DE:urban" or "['30', '50']".

    NaN if it sets no speed, and None if it is not understood. `bare_kmh` is the unit of a number
    that has none.
    """
    speeds = [_one_speed(item, bare_kmh) for item in _items(tag)]
    known = [speed for speed in speeds if speed is not None and speed > 0]
    return sum(known) / len(known) if known else None if None in speeds else np.nan


def _one_speed(text: str, bare_kmh: float) -> float | None:
    if text.casefold() in _NO_SPEED:
        return np.nan
    if implicit := re.fullmatch(r"([A-Z]{2}(?:-[A-Z]+)?):(.+)", text):
        country, kind = implicit.groups()
        if zone := re.fullmatch(r"zone:?(\d+)", kind):
            return float(zone[1]) * (
                unit_size("speed", "mph", "") if country in ("GB", "UK") else 1
            )
        by_country = {
            c: kmh for kmh, listed in _IMPLICIT.get(kind, {}).items() for c in listed.split()
        }
        return float(by_country.get(country, by_country.get("*", np.nan)))
    lanes = [_STATED.fullmatch(lane.strip()) for lane in re.split(r"[|;]", text) if lane.strip()]
    stated = [lane for lane in lanes if lane]
    if not stated or len(stated) < len(lanes):
        return None
    unit = next((lane[2] for lane in stated if lane[2]), "")
    size = 1.852 if unit == "knots" else find_unit("speed", unit) if unit else bare_kmh
    mean = sum(float(lane[1].replace(",", ".")) for lane in stated) / len(stated)
    return None if size is None else mean * size


def is_osmnx(graph: Any) -> bool:
    by_osmnx = "osmnx" in str(graph.graph.get("created_with")).lower()
    return by_osmnx or any("osmid" in edge for *_, edge in graph.edges(data=True))


def number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def minutes(edge: Mapping[str, Any], unit_km: float, time_unit: str | None, place: str) -> float:
    """From `travel_time` in `time_unit`, or else from `speed_kph` or `maxspeed`; NaN with none."""
    times = _items(edge.get("travel_time", ""))
    if any(time.casefold() not in ("", "nan", "none") for time in times):
        total = sum(map(number, times))  # the parts of a joined way
        if np.isnan(total):
            raise InputError(f"{place}: its time is not a number")
        return total * unit_size("time", time_unit, place)
    for tag in ("speed_kph", "maxspeed"):
        if (speed := speed_kmh(edge.get(tag, "")) or 0) > 0:
            return 60 * number(edge.get("length")) * unit_km / speed
    return np.nan


def add_shapes(graph: Any) -> bool:
    """Turn each edge's `geometry` into a `shape`, in place, and say whether any has one."""
    edges = list(graph.edges(data=True))
    if any("shape" in edge for *_, edge in edges):
        return False
    shapes = []
    for source, target, edge in edges:
        ends = [[number(graph.nodes[end].get(axis)) for axis in "xy"] for end in (source, target)]
        shapes.append(shape_between(line_points(edge.get("geometry")), *ends))
    if any(shapes):
        for (*_, edge), shape in zip(edges, shapes, strict=True):
            edge["shape"] = shape
    return any(shapes)


def directed(graph: Any) -> Any:
    """A copy. In OSMnx's undirected graphs, a one-way street runs as `from` and `to` say."""
    import networkx as nx

    edges = list(graph.edges(data=True))
    one_way = [str(edge.get("oneway")) == "True" and "from" in edge for *_, edge in edges]
    if graph.is_directed() or not any(one_way):
        return graph.copy()
    result = nx.MultiDiGraph()
    result.graph.update(graph.graph)
    result.add_nodes_from(graph.nodes(data=True))
    for (a, b, edge), is_one_way in zip(edges, one_way, strict=True):
        ways = (
            [(b, a) if str(edge.get("from")) == str(b) else (a, b)]
            if is_one_way
            else [(a, b), (b, a)]
        )
        result.add_edges_from((*way, dict(edge)) for way in ways)
    return result


def is_in_metres(graph: Any) -> bool:
    """Whether it is from OSMnx, and nobody has turned its lengths into km already."""
    if not is_osmnx(graph):
        return False
    ratios = []
    for source, target, edge in list(graph.edges(data=True))[:1000]:
        a, b = ([number(graph.nodes[end].get(axis)) for axis in "xy"] for end in (source, target))
        metres_per_unit = 90_000 if max(map(abs, a)) <= 180 else 1  # roughly, for degrees
        if (straight_m := np.hypot(a[0] - b[0], a[1] - b[1]) * metres_per_unit) > 0:
            ratios.append(number(edge.get("length")) / straight_m)
    return not (ratios and 0.0002 < np.median(ratios) < 0.005)


def in_km_and_minutes(graph: Any, time: str, time_unit: str | None) -> Any:
    """A copy of an OSMnx graph, with `length` in km, `time` in minutes, and shapes."""
    graph = directed(graph)
    add_shapes(graph)
    for source, target, edge in graph.edges(data=True):
        place = f"link {source!r} -> {target!r}"
        if time in edge and time != "travel_time":
            edge["time"] = number(edge[time]) * unit_size("time", time_unit or "min", place)
        else:
            edge["time"] = minutes(edge, _METRE_KM, time_unit or "s", place)
        if not np.isnan(metres := number(edge.get("length"))):
            edge["length"] = metres * _METRE_KM
        edge.pop("geometry", None)
    if not any("weight" in node for _, node in graph.nodes(data=True)):
        for _, node in graph.nodes(data=True):
            node["weight"] = 1.0
    return graph
