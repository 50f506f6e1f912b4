"""GraphML, as OSMnx writes it."""

import itertools
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo.errors import InputError
from evcs_pymoo.io.demand import with_demand
from evcs_pymoo.io.sheet import Dialect
from evcs_pymoo.io.text import PathLike, blame, read_bytes, read_text
from evcs_pymoo.network.labels import label_from_text
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.units import unit_size

_SPEED = re.compile(r"(\d+(?:\.\d+)?) *(mph)?")
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")


def read_graphml(
    path: PathLike,
    demand: PathLike | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    crs: str | int | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from GraphML with a `length` on each edge and, optionally, `x` and `y` on nodes.

    OSMnx's files are in metres; others need `length_unit`. Times come from `travel_time`,
    `speed_kph` or `maxspeed`, or from `time` in `time_unit`, and stay missing where there is none.
    Nodes with no `weight` weigh 1 for gravity demand. The other arguments are for the demand
    table, as in `read_tables`.
    """
    graph = _parse(path, encoding)
    for _, node in graph.nodes(data=True):
        node.update(graph.graph.get("node_default", {}) | node)
    for *_, key, edge in graph.edges(keys=True, data=True):
        edge.update(graph.graph.get("edge_default", {}) | edge, _row=key)
    edges = [attributes for *_, attributes in graph.edges(data=True)]
    has_ids = len({edge["_row"] for edge in edges}) == len(edges)
    by_osmnx = "osmnx" in str(graph.graph.get("created_with")).lower()
    is_osm = by_osmnx or any("osmid" in edge for edge in edges)
    length_unit = length_unit or ("m" if is_osm else None)
    length_km = unit_size("length", length_unit, str(path))
    for source, target, edge in graph.edges(data=True):
        if "time" in edge:
            edge["time"] = _number(edge["time"]) * unit_size("time", time_unit, str(path))
        elif "travel_time" in edge:
            seconds = time_unit or ("s" if is_osm else None)
            edge["time"] = _number(edge["travel_time"]) * unit_size("time", seconds, str(path))
        elif speed_kmh := _speed_kmh(edge):
            edge["time"] = 60 * _number(edge.get("length")) * length_km / speed_kmh
        if np.isnan(edge.get("time", 0)) and not np.isnan(_number(edge.get("length"))):
            raise InputError(f"{path}: link {source!r} -> {target!r}: its time is not a number")
        edge.pop("geometry", None)
    has_weights = any("weight" in node for _, node in graph.nodes(data=True))
    for label, node in graph.nodes(data=True):
        node["weight"] = _number(node.get("weight", 0 if has_weights else 1))
        if by_osmnx and not {"x", "y"} <= node.keys():
            raise InputError(f"{path}: node {label!r} has no coordinates, or is not declared")
    with blame(path):
        roads = RoadNetwork.from_networkx(graph, length_unit=str(length_unit), crs=crs)
    links = roads.links  # networkx groups them by node
    if has_ids:
        links = links.sort_values("_row", kind="stable")
    roads = roads.replace(links=links.drop(columns="_row"))
    return with_demand(roads, demand, Dialect(columns, decimal, encoding))


def _parse(path: PathLike, encoding: str | None) -> Any:
    import networkx as nx

    declared = _DECLARED_ENCODING.match(read_bytes(path)[:200])
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = encoding or declared[1].decode()
    text = read_text(path, encoding).strip()
    if "<!ENTITY" in text:
        raise InputError(f"{path}: GraphML with its own entities is not read")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about keys with no stated type
            # An edge's key is its place in the file, or edges that share an id would merge.
            rows = itertools.count()
            return nx.parse_graphml(
                text, label_from_text, lambda _: next(rows), force_multigraph=True
            )
    except Exception as error:  # the XML parser and networkx raise many kinds
        raise InputError(f"{path}: not readable as GraphML: {error}") from None


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _speed_kmh(edge: Mapping[str, Any]) -> float:
    """The mean of the speeds in a tag such as "25 mph" or "['30', '50']"; 0 if there is none."""
    found = _SPEED.findall(str(edge.get("speed_kph", edge.get("maxspeed"))))
    speeds = [float(speed) * unit_size("speed", mph or "km/h", "maxspeed") for speed, mph in found]
    return sum(speeds) / max(len(speeds), 1)
