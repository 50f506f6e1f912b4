"""The tables of links and nodes behind a road network, checked and made regular."""

from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.geometry import LON_LAT
from evcs_pymoo.network.labels import label_index, label_order, plain_label
from evcs_pymoo.network.shapes import turned
from evcs_pymoo.network.units import unit_size

LINK_DEFAULTS = {
    "fixed_cost_min": 0.0,
    "power": 4.0,
    "b": 0.15,
    "capacity": np.nan,
    "time_min": np.nan,
}
_ENDS = ["source", "target"]


def checked_links(links: Any) -> pd.DataFrame:
    if not isinstance(links, pd.DataFrame):
        raise InputError(f"links must be a pandas DataFrame, not {type(links).__name__}")
    for column in (*_ENDS, "length_km"):
        if column not in links:
            raise InputError(f"links: no column {column!r} among {checks.some(links.columns, 12)}")
    if links.empty:
        raise InputError("links: the network has no links")
    checks.within_size_limit("links", len(links), "links")
    links = links.reset_index(drop=True)
    for end in _ENDS:
        for row in np.flatnonzero(links[end].isna())[:1]:
            raise InputError(f"links, row {row + 1}: the {end} node is missing")
        links[end] = pd.Series([plain_label(label) for label in links[end]], dtype=object)
    for column, default in {"length_km": np.nan, **LINK_DEFAULTS}.items():
        links[column] = _amounts(links, column, default) if column in links else default
    if "two_way" in links:
        links = _with_reverse_links(links)
    first = [*_ENDS, "length_km", *reversed(LINK_DEFAULTS)]
    return links[first + [column for column in links.columns if column not in first]].copy()


def _amounts(links: pd.DataFrame, column: str, default: float) -> Floats:
    given = links[column]
    values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    is_blank = pd.isna(given.to_numpy())
    for cause, bad in (
        ("is missing", is_blank & (column == "length_km")),
        ("is not a number: {}", np.isnan(values) & ~is_blank),
        ("is negative: {}", values < 0),
        ("is infinite", np.isinf(values) & (column not in ("capacity", "time_min"))),
    ):
        for row in np.flatnonzero(bad)[:1]:
            source, target = links.loc[row, _ENDS]
            raise InputError(f"link {source!r} -> {target!r}: {column} {cause.format(given[row])}")
    return np.where(is_blank, default, values)


def _with_reverse_links(links: pd.DataFrame) -> pd.DataFrame:
    two_way = [checks.flag("links: two_way", value) for value in links["two_way"]]
    links = links.drop(columns="two_way")
    backwards = links[two_way].rename(columns={"source": "target", "target": "source"})
    if "shape" in links:
        backwards["shape"] = backwards["shape"].map(turned)
    return pd.concat([links, backwards]).sort_index(kind="stable").reset_index(drop=True)


def checked_nodes(nodes: Any, links: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    if nodes is None:
        nodes = pd.DataFrame(index=label_index({*links["source"], *links["target"]}))
    if not isinstance(nodes, pd.DataFrame):
        raise InputError(f"nodes must be a pandas DataFrame, not {type(nodes).__name__}")
    checks.within_size_limit("nodes", len(nodes), "nodes")
    labels = [plain_label(label) for label in nodes.index]
    order = sorted(range(len(labels)), key=lambda row: label_order(labels[row]))
    nodes = nodes.iloc[order].set_axis(label_index(labels[row] for row in order)).copy()
    for label in nodes.index[nodes.index.duplicated()].tolist()[:1]:
        raise InputError(f"nodes: node {label!r} is listed twice")
    zones = nodes["is_zone"] if "is_zone" in nodes else [False] * len(nodes)
    nodes["is_zone"] = [pd.notna(zone) and checks.flag("nodes: is_zone", zone) for zone in zones]
    for column, most_degrees in (("x", 360), ("y", 90)):
        if column not in nodes:
            continue
        values = pd.to_numeric(nodes[column], errors="coerce").astype(float)
        most = most_degrees if crs == LON_LAT else 1e15
        for row in np.flatnonzero(nodes[column].notna() & ~(values.abs() <= most))[:1]:
            raise InputError(
                f"node {nodes.index.tolist()[row]!r}: {column} = {nodes[column].iloc[row]} is not "
                f"a coordinate{' in degrees' if crs == LON_LAT else ''}"
            )
        nodes[column] = values
    return nodes


def frames_of(
    graph: Any, length: str, time: str, capacity: str, length_unit: str, time_unit: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links and nodes of a networkx graph."""
    rows = []
    for source, target, attributes in graph.edges(data=True):
        row = {**attributes, "source": source, "target": target, "two_way": not graph.is_directed()}
        if length not in attributes:
            raise InputError(f"link {source!r} -> {target!r}: the attribute {length!r} is missing")
        for column, attribute in (
            ("length_km", length),
            ("time_min", time),
            ("capacity", capacity),
        ):
            row[column] = row.pop(attribute, row.get(column))
        rows.append(row)
    links = checked_links(pd.DataFrame(rows, columns=None if rows else [*_ENDS, "length_km"]))
    links["length_km"] *= unit_size("length", length_unit, "from_networkx")
    links["time_min"] *= unit_size("time", time_unit, "from_networkx")
    node_rows = [dict(attributes) for _, attributes in graph.nodes(data=True)]
    for row in node_rows:
        if np.shape(row.get("pos", ())) == (2,):
            row["x"], row["y"] = row.pop("pos")
    return links, pd.DataFrame(node_rows, index=label_index(graph.nodes))
