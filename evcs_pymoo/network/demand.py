"""Trip tables, and gravity demand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.graph import Graph, Trips, distance_table_km
from evcs_pymoo.network.labels import Labels


def trips_from(demand: Any, labels: Labels) -> Trips:
    """Trips from {(origin, destination): trips}, or a table with those three columns.

    A table without `trips` holds one trip a row. Repeated pairs add up.
    """
    if isinstance(demand, Mapping):
        for pair in demand:
            if not (isinstance(pair, tuple) and len(pair) == 2):
                raise InputError(f"demand: the key {pair!r} is not an (origin, destination) pair")
        rows = [(*pair, trips) for pair, trips in demand.items()]
        demand = pd.DataFrame(rows, columns=["origin", "destination", "trips"], dtype=object)
    if not isinstance(demand, pd.DataFrame) or {"origin", "destination"} - set(demand.columns):
        raise InputError(
            "demand must be {(origin, destination): trips}, 'gravity', or a table with the "
            "columns origin, destination and trips"
        )
    others = [name for name in demand.columns if name not in ("origin", "destination")]
    amounts = [n for n in demand[others].select_dtypes("number") if not str(n).endswith("id")]
    if amounts and "trips" not in others:
        raise InputError(
            f"demand: no column 'trips' among {checks.some(amounts)}; rename one, or keep only "
            "origin and destination to count each row as one trip"
        )
    checks.within_size_limit("origin-destination pairs", len(demand), "demand")
    origin = labels.positions(demand["origin"].tolist(), "demand")
    destination = labels.positions(demand["destination"].tolist(), "demand")
    given = demand["trips"] if "trips" in others else pd.Series(np.ones(len(demand)))
    volume = pd.to_numeric(given, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    for row in np.flatnonzero(~(np.isfinite(volume) & (volume >= 0)))[:1]:
        start, end = labels.at([origin[row], destination[row]])
        raise InputError(
            f"demand from {start!r} to {end!r}: trips must be finite and not negative, "
            f"not {given.iloc[row]}"
        )
    return merged_trips(origin, destination, volume, len(labels))


def merged_trips(origin: Ints, destination: Ints, volume: Floats, n_nodes: int) -> Trips:
    pair = origin * n_nodes + destination
    order = np.lexsort((volume, pair))
    pairs, which = np.unique(pair[order], return_inverse=True)
    total = np.bincount(which, volume[order], len(pairs)).astype(float)
    return Trips(pairs // n_nodes, pairs % n_nodes, total).where(total > 0)


def gravity_trips(graph: Graph, weights: Floats, labels: Labels) -> Trips:
    """w·w′/(1.5·d) for each pair of nodes, half in each direction.

    d is the mean of the two directions' distances; a pair not connected both ways has no trips.
    """
    nodes = np.flatnonzero(weights > 0)
    checks.within_size_limit("origin-destination pairs", len(nodes) ** 2, "gravity demand")
    distance_km = distance_table_km(graph, nodes, nodes)
    distance_km = (distance_km + distance_km.T) / 2
    np.fill_diagonal(distance_km, np.inf)
    for pair in np.argwhere(distance_km == 0)[:1]:
        first, second = labels.at(nodes[pair])
        raise InputError(
            f"gravity demand: nodes {first!r} and {second!r} are 0 km apart; "
            "give one of them a weight of 0"
        )
    volume = np.outer(weights[nodes], weights[nodes]) / (1.5 * distance_km) / 2
    rows, columns = np.nonzero(volume)
    return Trips(nodes[rows], nodes[columns], volume[rows, columns])
