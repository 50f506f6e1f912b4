"""Where stations may go, where they already stand, and how many to build."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork

StationCount = int | Sequence[int]


def marked_nodes(roads: RoadNetwork, column: str) -> list[Label] | None:
    """The nodes that a yes/no column marks; None if there is no such column."""
    if column not in roads.indexed.nodes:
        return None
    marks = roads.indexed.nodes[column].dropna()
    return [label for label, mark in marks.items() if checks.flag(f"nodes: {column}", mark)]


def marked_existing(roads: RoadNetwork, default_size: float) -> dict[Label, float]:
    nodes = roads.indexed.nodes
    sizes = nodes["existing_size"].dropna().to_dict() if "existing_size" in nodes else {}
    return {n: sizes.get(n, default_size) for n in marked_nodes(roads, "is_existing") or ()}


def not_a_series(name: str, stations: Any) -> Any:
    if isinstance(stations, pd.Series):
        raise InputError(
            f"{name}: a Series could be nodes, or sizes by node; pass .tolist() or .to_dict()"
        )
    return stations


def existing_sizes(existing: Any, default: float) -> list[float]:
    if not isinstance(existing, Mapping):
        return [default] * len(existing)
    for label, size in existing.items():
        checks.number(f"existing: the size at node {label!r}", size, at_least=0)
    return list(existing.values())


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
