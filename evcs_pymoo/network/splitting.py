"""New nodes along long links, so that a station can stand between two junctions."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.network.graph import is_road
from evcs_pymoo.network.indexed import IndexedRoads
from evcs_pymoo.network.labels import Label, label_index, spelling
from evcs_pymoo.network.shapes import Shape, cut, is_shape

# Two opposite links are one road if the shorter is at least this share of the longer.
_SAME_ROAD = 0.8
_SHARED_OUT = ("length_km", "time_min", "fixed_cost_min", "toll")
_MARKS = ("is_zone", "is_candidate", "is_existing")


class _Road(NamedTuple):
    start: int  # node positions
    end: int
    row: int  # the link from start to end
    row_back: int | None
    n_parts: int


def split_tables(
    indexed: IndexedRoads, crs: str | None, every_km: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links and nodes, with no road longer than `every_km`."""
    roads = list(_long_roads(indexed, every_km))
    n_nodes = len(indexed.nodes) + sum(road.n_parts - 1 for road in roads)
    checks.within_size_limit("nodes", n_nodes, f"splitting links every {every_km:g} km")
    if not roads:
        return indexed.links, indexed.nodes
    taken, xy = set(map(spelling, indexed.labels.all)), indexed.xy()
    shapes = indexed.links["shape"].tolist() if "shape" in indexed.links else None
    new_nodes: dict[Label, dict[str, Any]] = {}
    chains: dict[int, tuple[list[Label], list[Shape] | None]] = {}
    for road in roads:
        start, end = indexed.labels.at([road.start, road.end])
        labels = _new_labels(start, end, road.n_parts, taken)
        pieces = None
        if xy is not None:
            shape = shapes[road.row] if shapes else None
            line = shape if is_shape(shape) else xy[[road.start, road.end]]
            pieces = cut(line, road.n_parts, crs)
        for step, label in enumerate(labels, 1):
            new_nodes[label] = _new_node(indexed.nodes, road, step)
            if pieces:
                new_nodes[label]["x"], new_nodes[label]["y"] = pieces[step][0]
        chains[road.row] = [start, *labels, end], pieces
        if road.row_back is not None:
            backwards = [piece[::-1] for piece in reversed(pieces)] if pieces else None
            chains[road.row_back] = [end, *reversed(labels), start], backwards
    added = pd.DataFrame(list(new_nodes.values()), index=label_index(new_nodes))
    return _chained(indexed.links, chains), pd.concat(
        [indexed.nodes, added.dropna(axis=1, how="all")]
    )


def _long_roads(indexed: IndexedRoads, every_km: float) -> Iterator[_Road]:
    """In an order that does not depend on the order of the links."""
    graph = indexed.graph
    may_be_split = is_road(graph) & (graph.length_km > _SAME_ROAD * every_km)
    between: dict[tuple[int, int], list[int]] = {}
    for arc in np.flatnonzero(may_be_split).tolist():
        low, high = sorted((int(graph.tail[arc]), int(graph.head[arc])))
        between.setdefault((low, high), []).append(arc)
    for (low, high), arcs in sorted(between.items()):
        if low == high:  # a two-way loop is listed twice
            out, back = arcs[::2], arcs[1::2]
        else:
            out, back = ([arc for arc in arcs if graph.tail[arc] == end] for end in (low, high))
        for arc, arc_back in _paired(out, back, graph.length_km):
            longer_km = graph.length_km[[arc] if arc_back is None else [arc, arc_back]].max()
            n_parts = math.ceil(min(longer_km / every_km, 1e18) - 1e-9)
            if n_parts > 1:
                row_back = None if arc_back is None else int(graph.link[arc_back])
                ends = int(graph.tail[arc]), int(graph.head[arc])
                yield _Road(*ends, int(graph.link[arc]), row_back, n_parts)


def _paired(out: list[int], back: list[int], length_km: Any) -> list[tuple[int, int | None]]:
    """Each arc with the opposite one that is most like it, if any is like it."""
    likeness = {(a, b): min(length_km[[a, b]]) / max(length_km[[a, b]]) for a in out for b in back}
    partner: dict[int, int | None] = {}
    for a, b in sorted(likeness, key=lambda pair: -likeness[pair]):
        if likeness[a, b] >= _SAME_ROAD and a not in partner and b not in partner.values():
            partner[a] = b
    alone = [b for b in back if b not in partner.values()]
    return [(arc, partner.get(arc)) for arc in out + alone]


def _new_labels(start: Label, end: Label, n_parts: int, taken: set[str]) -> list[Label]:
    """Such as "A-B_1of3", and "A-B_1of3_2" on a second road between the same ends."""
    stems = [f"{start}-{end}_{step}of{n_parts}" for step in range(1, n_parts)]
    labels, n_tried = stems, 1
    while not taken.isdisjoint(map(spelling, labels)):
        n_tried += 1
        labels = [f"{stem}_{n_tried}" for stem in stems]
    taken.update(map(spelling, labels))
    return list(labels)


def _new_node(nodes: pd.DataFrame, road: _Road, step: int) -> dict[str, Any]:
    node: dict[str, Any] = {mark: False for mark in _MARKS if mark in nodes}
    if "weight" in nodes and pd.api.types.is_numeric_dtype(nodes["weight"]):
        node["weight"] = 0.0
    if "region" in nodes:
        nearer_end = road.start if 2 * step <= road.n_parts else road.end
        node["region"] = nodes["region"].iloc[nearer_end]
    if "name" in nodes:
        names = [nodes["name"].iloc[end] for end in (road.start, road.end)]
        if any(map(pd.notna, names)):
            labels = nodes.index[[road.start, road.end]]
            a, b = (n if pd.notna(n) else label for n, label in zip(names, labels, strict=True))
            node["name"] = f"between {a} and {b} ({step}/{road.n_parts})"
    return node


def _chained(
    links: pd.DataFrame, chains: dict[int, tuple[list[Label], list[Shape] | None]]
) -> pd.DataFrame:
    """The links, with each of `chains` in the place of its row."""
    n_parts = np.ones(len(links), dtype=int)
    n_parts[list(chains)] = [len(labels) - 1 for labels, _ in chains.values()]
    first_part = np.cumsum(n_parts) - n_parts
    parts = links.iloc[np.repeat(np.arange(len(links)), n_parts)].reset_index(drop=True)
    for name in _SHARED_OUT:
        if name in parts and pd.api.types.is_numeric_dtype(parts[name]):
            parts[name] = parts[name] / np.repeat(n_parts, n_parts)
    changed = {
        name: parts[name].tolist() for name in ("source", "target", "shape") if name in parts
    }
    for row, (labels, pieces) in chains.items():
        for step, ends in enumerate(pairwise(labels)):
            part = first_part[row] + step
            changed["source"][part], changed["target"][part] = ends
            if "shape" in changed:
                changed["shape"][part] = pieces[step] if pieces and len(pieces[step]) > 2 else None
    return parts.assign(**{name: pd.Series(new, dtype=object) for name, new in changed.items()})
