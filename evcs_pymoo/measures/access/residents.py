"""Who lives where, and in which group."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.indexed import IndexedRoads
from evcs_pymoo.network.labels import label_order
from evcs_pymoo.network.roads import RoadNetwork


class Residents(NamedTuple):
    """A row for each node and group that has people. Group −1 is no group."""

    node: Ints
    people: Floats
    group: Ints


def residents_of(roads: RoadNetwork, people: Any, groups: Any) -> tuple[Residents, list[Any]]:
    """The residents, and the groups' names."""
    indexed = roads.indexed
    table = _people(roads, people)
    table = table[table["people"] > 0]
    if table.empty:
        raise InputError("people: nobody lives at any node")
    if groups is None:
        names = pd.Series(None, index=table.index, dtype=object)
    elif isinstance(groups, str) and (column := _like(groups, table.columns)):
        names = table[column]
    elif isinstance(groups, str) and len(table.columns) > 2:
        options = [*table.columns[2:], *map(str, indexed.nodes.columns)]
        column = checks.one_of("column for groups", _node_column(indexed, groups), options)
        names = table["node"].map(_by_position(indexed, column, "groups"))
    else:
        names = table["node"].map(_by_position(indexed, groups, "groups"))
    if groups is not None and names.isna().all():
        raise InputError("groups: no node that has people is in a group")
    if names.dtype.kind == "f" and (names.dropna() % 1 == 0).all():
        names = names.astype("Int64")  # a blank makes floats of numbered districts
    group, distinct = pd.factorize(names.astype(object), sort=False)
    order = sorted(range(len(distinct)), key=lambda number: label_order(distinct[number]))
    rank = np.append(np.argsort(order), -1).astype(np.int64)
    totals = table["people"].groupby([table["node"].to_numpy(), rank[group]]).sum()
    node, group = (totals.index.get_level_values(n).to_numpy(np.int64, copy=True) for n in (0, 1))
    return Residents(node, totals.to_numpy(float, copy=True), group), list(distinct[order])


def is_file_name(roads: RoadNetwork, people: Any) -> bool:
    if isinstance(people, str):
        is_column = _node_column(roads.indexed, people) in roads.indexed.nodes
        return bool(Path(people).suffix) and not is_column
    return isinstance(people, os.PathLike)


def _people(roads: RoadNetwork, people: Any) -> pd.DataFrame:
    """`node` as a position, `people`, and whatever else a file has."""
    indexed = roads.indexed
    if is_file_name(roads, people):
        from evcs_pymoo.io.people import read_people

        table = read_people(roads, people)
        return table.assign(node=indexed.labels.positions(table["node"], "people"))
    if not isinstance(people, str | Mapping | pd.Series):
        count = checks.number("people", people, above=0)
        return pd.DataFrame({"node": np.arange(len(indexed.labels)), "people": count})
    counts = {
        node: checks.number(f"people at node {indexed.labels.all[node]!r}", count, at_least=0)
        for node, count in _by_position(indexed, people, "people").items()
    }
    return pd.DataFrame({"node": list(counts), "people": list(counts.values())})


def _by_position(indexed: IndexedRoads, source: Any, name: str) -> dict[int, Any]:
    """From a mapping by label or a node column's name, without the nodes that have no value."""
    if isinstance(source, str):
        columns = map(str, indexed.nodes.columns)
        column = checks.one_of(f"node column for {name}", _node_column(indexed, source), columns)
        source = indexed.nodes[column]
    if not isinstance(source, Mapping | pd.Series):
        raise InputError(f"{name} must be a mapping by node or a node column, not {source!r}")
    given = ((label, value) for label, value in source.items() if pd.isna(value) is not True)
    return {indexed.labels.position(label, name): value for label, value in given}


def _node_column(indexed: IndexedRoads, name: str) -> str:
    """A column may go by its header in the file, which a reader turns into `weight` or `region`."""
    if column := _like(name, indexed.nodes.columns):
        return column
    uses = (use for table in indexed.account.tables for use in table.used)
    for use in uses:
        if found := re.match(rf"{re.escape(repr(name))} as (weight|region)\b", use, re.IGNORECASE):
            return found[1]
    return name


def _like(name: str, columns: Iterable[Any]) -> str | None:
    """The column of that name, or else the one that differs from it in case alone."""
    alike = [c for c in columns if isinstance(c, str) and c.casefold() == name.casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else None
