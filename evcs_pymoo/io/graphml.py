"""GraphML, as OSMnx writes it."""

import itertools
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import warn, warn_of_lookalikes
from evcs_pymoo.io.columns import columns_for
from evcs_pymoo.io.demand import with_demand
from evcs_pymoo.io.sheet import Dialect
from evcs_pymoo.io.text import PathLike, decoded, file_name, unpacked_bytes
from evcs_pymoo.network import osm
from evcs_pymoo.network.account import Account, TableAccount
from evcs_pymoo.network.labels import label_from_text
from evcs_pymoo.network.roads import RoadNetwork, with_account
from evcs_pymoo.network.units import unit_size

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
# Attributes that the models read under their own names.
_OF_NODES = ("x", "y", "is_zone", "is_candidate", "is_existing", "cost", "region", "bus", "name")
_OF_LINKS = ("capacity", "b", "power", "fixed_cost_min", "flow")


def read_graphml(
    path: PathLike,
    demand: PathLike | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    crs: str | int | None = None,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from GraphML with a `length` on each edge and, optionally, `x` and `y` on nodes.

    OSMnx's files are in metres; others need `length_unit`. Times come from `travel_time`,
    `speed_kph` or `maxspeed`, or from `time` in `time_unit`, and stay missing where there is none.
    If no node has a `weight` or a population, each weighs 1 for gravity demand. The other
    arguments are for the demand table, as in `read_tables`.
    """
    dialect = Dialect(columns, decimal, encoding, max_snap_km)
    graph = _parse(path, encoding)
    for _, node in graph.nodes(data=True):
        node.update(graph.graph.get("node_default", {}) | node)
    for *_, key, edge in graph.edges(keys=True, data=True):
        edge.update(graph.graph.get("edge_default", {}) | edge, _row=key)
    rows = [edge["_row"] for *_, edge in graph.edges(data=True)]
    if is_osm := osm.is_osmnx(graph):
        graph = graph if graph.is_directed() else osm.directed(graph)
    if "osmnx" in str(graph.graph.get("created_with")).lower():
        for label in (n for n, node in graph.nodes(data=True) if not {"x", "y"} <= node.keys()):
            raise InputError(f"{path}: node {label!r} has no coordinates, or is not declared")
    length_unit = length_unit or ("m" if is_osm else None)
    account = _prepare_links(graph, path, length_unit, time_unit, is_osm)
    account = account.joined(_prepare_nodes(graph, path, dialect, demand == "gravity"))
    with blame(path):
        roads = RoadNetwork.from_networkx(graph, length_unit=str(length_unit), crs=crs)
    links = roads.links  # networkx groups them by node
    if len(set(rows)) == len(rows):
        links = links.sort_values("_row", kind="stable")
    roads = with_account(roads.replace(links=links.drop(columns="_row")), account)
    return with_demand(roads, demand, dialect)


def _prepare_links(
    graph: Any, path: PathLike, length_unit: str | None, time_unit: str | None, is_osm: bool
) -> Account:
    names = list(dict.fromkeys(name for *_, edge in graph.edges(data=True) for name in edge))
    length_km = unit_size("length", length_unit, str(path))
    seconds = time_unit or ("s" if is_osm else None)
    has_shapes = osm.add_shapes(graph)
    for source, target, edge in graph.edges(data=True):
        place, length = f"{path}: link {source!r} -> {target!r}", osm.number(edge.get("length"))
        if "time" in edge:
            edge["time"] = osm.number(edge["time"]) * unit_size("time", time_unit, str(path))
            if np.isnan(edge["time"]) and not np.isnan(length):
                raise InputError(f"{place}: its time is not a number")
        elif not np.isnan(time_min := osm.minutes(edge, length_km, seconds, place)):
            edge["time"] = time_min
        edge.pop("geometry", None)
    uses = {
        "length": f"length in {length_unit}",
        "time": f"time in {time_unit}",
        "travel_time": f"time in {seconds}",
        "speed_kph": "speed in km/h",
        "maxspeed": "speed in km/h or as stated",
        **({"geometry": "shape"} if has_shapes else {}),
        **{name: name for name in _OF_LINKS},
    }
    table = _table_account(path, "links", [name for name in names if name != "_row"], uses)
    return Account((table,), repeats=frozenset({("links", "shape")} if has_shapes else ()))


def _prepare_nodes(graph: Any, path: PathLike, dialect: Dialect, for_gravity: bool) -> Account:
    nodes = dict(graph.nodes(data=True))
    names = list(dict.fromkeys(name for node in nodes.values() for name in node))
    columns = columns_for("nodes", dialect.columns)
    found = (columns.find(names) | columns.guess(names)).get("weight", [])
    if not found and (wanted := columns.mapped.get("weight")):
        raise InputError(f"{path}: no node has {wanted!r}; {checks.suggestion(wanted, names)}")
    is_own = "weight" in names and "weight" not in columns.mapped
    weight = (
        "weight"
        if is_own
        else names[found[0]]
        if found and (for_gravity or columns.mapped)
        else None
    )
    n_without = sum(weight not in node for node in nodes.values()) if weight else 0
    for node in nodes.values():
        node["weight"] = osm.number(node.get(weight, 0)) if weight else 1.0
    table = _table_account(path, "nodes", names, {n: n for n in _OF_NODES} | {weight: "weight"})
    notes = [f"{counted(n_without, 'node')} with no {weight!r} taken to weigh 0."] * bool(n_without)
    if for_gravity and not weight:
        notes = ["no node has a weight, so each weighs 1."]
        settled = {*columns.mapped, *_OF_NODES}
        warn_of_lookalikes(str(path), "nodes", dict.fromkeys(table.unused, ()), settled)
    elif for_gravity and n_without:
        warn(f"{path}: {notes.pop()}")
    said = tuple(f"{file_name(path)}: {note}" for note in notes)
    return Account((table,), said, has_equal_weights=not weight)


def _table_account(
    path: PathLike, table: str, names: list[str], uses: Mapping[Any, str]
) -> TableAccount:
    used = tuple(f"{name!r} as {uses[name]}" for name in names if name in uses)
    return TableAccount(file_name(path), table, used, tuple(n for n in names if n not in uses))


def _parse(path: PathLike, encoding: str | None) -> Any:
    import networkx as nx

    data = unpacked_bytes(path)
    checks.within_size_limit("links", data.count(b"<edge "), str(path))
    checks.within_size_limit("nodes", data.count(b"<node "), str(path))
    declared = _DECLARED_ENCODING.match(data[:200])
    if declared and not declared[1].lower().startswith(b"utf"):
        encoding = encoding or declared[1].decode()
    text = decoded(data, path, encoding).strip()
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
