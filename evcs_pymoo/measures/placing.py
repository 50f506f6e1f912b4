"""From a problem's arguments to its sites: where stations may go, and where they stand."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.chain import Chain
from evcs_pymoo.measures.contract import Measure
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.sites import Sites, Standing
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork

StationCount = int | Sequence[int]


@dataclass(frozen=True)
class Sizes:
    """The sizes that a station may have: numbers of chargers or, with `in_mw`, ratings.

    Attributes:
        unstated: What an existing station counts as if nobody gave its size; None for unknown.
    """

    options: Sequence[float] = (1,)
    charger_kw: float = 150.0
    in_mw: bool = False
    unstated: float | None = 1


def prepared_chain(
    roads: RoadNetwork,
    measures: Sequence[Measure],
    *,
    n_stations: StationCount,
    candidates: Sequence[Label] | None,
    existing: Mapping[Label, Any] | Sequence[Label] | None,
    sizes: Sizes,
    goals: Goals,
) -> Chain:
    """Copies of the measures, prepared on the sites that the arguments describe."""
    own = [part for measure in measures for part in copy.copy(measure).parts()]
    opinions = {measure.zones_can_host for measure in own}
    zones_can_host = True in opinions and False not in opinions
    if candidates is None:
        candidates = _marked_nodes(roads, "is_candidate")
    if candidates is None:
        can_host = ~roads.indexed.graph.is_zone | zones_can_host
        for measure in own:
            if (hosts := measure.hosts(roads)) is not None:
                can_host &= hosts
        nodes: Ints = np.flatnonzero(can_host)
    else:
        nodes = roads.indexed.station_nodes(candidates, "candidates", zones_can_host=zones_can_host)
    standing = _standing(roads, existing, sizes, zones_can_host)
    nodes = nodes[~np.isin(nodes, standing.nodes)]
    n_combinations = len(nodes) * len(sizes.options)
    checks.within_size_limit("site and size combinations", n_combinations, "candidates")
    sites = Sites(
        roads,
        nodes,
        standing,
        sizes=sizes.options,
        charger_kw=sizes.charger_kw,
        sized_in_mw=sizes.in_mw,
        zones_can_host=zones_can_host,
        n_stations=count_bounds(n_stations, len(nodes), len(standing.nodes)),
        goals=goals,
        measures=own,
    )
    return Chain(sites, own)


def as_list_or_mapping(name: str, stations: Any) -> Any:
    """An iterator can be read only once, and a Series could mean either."""
    if isinstance(stations, pd.Series):
        raise InputError(
            f"{name}: a Series could be nodes, or sizes by node; pass .tolist() or .to_dict()"
        )
    return stations if isinstance(stations, Mapping | None) else checks.listed(name, stations)


def count_bounds(n_stations: Any, n_sites: int, n_existing: int) -> tuple[int, int]:
    n_stations = n_stations.tolist() if isinstance(n_stations, np.ndarray) else n_stations
    is_pair = isinstance(n_stations, list | tuple)
    if is_pair and len(n_stations) != 2:
        raise InputError(f"n_stations must be a number or a (min, max) pair, not {n_stations!r}")
    pair = n_stations if is_pair else (n_stations, n_stations)
    fewest, most = (checks.whole("n_stations", count) for count in pair)
    if fewest > most:
        raise InputError(f"n_stations: the minimum {fewest} is above the maximum {most}")
    if most > n_sites:
        raise InputError(f"n_stations: {most} stations, but only {n_sites} candidate sites")
    if most + n_existing == 0:
        raise InputError("n_stations: with no existing station, at least 1 must be allowed")
    return fewest, most


def _marked_nodes(roads: RoadNetwork, column: str) -> list[Label] | None:
    """The nodes that a yes/no column marks; None if there is no such column."""
    if column not in roads.indexed.nodes:
        return None
    marks = roads.indexed.nodes[column].dropna()
    return [label for label, mark in marks.items() if checks.flag(f"nodes: {column}", mark)]


def _standing(roads: RoadNetwork, existing: Any, sizes: Sizes, zones_can_host: bool) -> Standing:
    indexed = roads.indexed
    if existing is None:
        stated = _column(roads, "existing_size")
        existing = {node: stated.get(node) for node in _marked_nodes(roads, "is_existing") or ()}
    nodes = indexed.station_nodes(existing, "existing", zones_can_host=zones_can_host)
    given = existing.values() if isinstance(existing, Mapping) else [None] * len(nodes)
    # A register's chargers are real, so the feeder's own loads hold them already.
    registered = {} if sizes.in_mw else _column(roads, "existing_chargers")
    size_at, metered = {}, []
    for label, size in zip(indexed.labels.at(nodes), given, strict=True):
        in_register = int(registered[label]) if registered.get(label) else None
        if size is None:
            size_at[label] = in_register or sizes.unstated
            metered.append(size_at[label] or 0)
        else:
            checks.number(f"existing: the size at node {label!r}", size, at_least=0)
            size_at[label] = size
            metered.append(in_register or 0)
    return Standing(nodes, size_at, np.array(metered, dtype=float))


def _column(roads: RoadNetwork, name: str) -> dict[Label, Any]:
    nodes = roads.indexed.nodes
    return nodes[name].dropna().to_dict() if name in nodes else {}
