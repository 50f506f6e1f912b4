"""The distances that chains of stations are made of."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.memo import Memo
from evcs_pymoo.network.graph import Graph, distances_km, reverse

MOST_DISTANCES = 20_000_000  # held at once: 160 MB


class Legs(NamedTuple):
    """Shortest ways, with a row for each of some sites."""

    from_origin_km: Floats  # [site, origin]
    between_km: Floats  # [from site, to site]
    to_destination_km: Floats  # [site, destination]
    node: Ints


class LegTable:
    """All sites' legs if they fit in memory; if not, those of the sites that were used last."""

    def __init__(self, graph: Graph, nodes: Ints, origins: Ints, destinations: Ints) -> None:
        self._graph, self._reversed, self._nodes = graph, reverse(graph), nodes
        self.origins, self.destinations = origins, destinations
        row_length = len(origins) + len(nodes) + len(destinations)
        self.n_distances = len(nodes) * row_length
        self._memo: Memo[tuple[Floats, Floats, Floats]] = Memo(MOST_DISTANCES // row_length + 1)
        self._whole: Legs | None = None
        if self.is_whole:
            self._whole, self._memo = self.among(np.arange(len(nodes)))[0], Memo()

    @property
    def is_whole(self) -> bool:
        return self.n_distances <= MOST_DISTANCES

    def among(self, sites: Ints) -> tuple[Legs, Ints]:
        """Legs that hold these sites, and their rows there."""
        if self._whole is not None:
            return self._whole, sites
        widths = len(self.origins), len(sites), len(self.destinations)
        inward, between, outward = (np.empty((len(sites), width)) for width in widths)
        for row, site in enumerate(sites):
            inward[row], to_sites, outward[row] = self._rows(site)
            between[row] = to_sites[sites]
        return Legs(inward, between, outward, self._nodes[sites]), np.arange(len(sites))

    def batches(self, start: Ints, sites: Ints) -> Iterator[tuple[Legs, Ints, Ints]]:
        """Plans, whose sites are from start[p] to start[p + 1], as legs, starts and rows."""
        if self._whole is not None or len(start) == 1:
            legs, rows = self.among(sites)
            yield legs, start, rows
            return
        for plan in np.split(sites, start[1:-1]):
            legs, rows = self.among(plan)
            yield legs, np.array([0, len(rows)]), rows

    def _rows(self, site: int) -> tuple[Floats, Floats, Floats]:
        key = int(site).to_bytes(8, "little")
        if (rows := self._memo.get(key)) is None:
            node = self._nodes[site : site + 1]
            inward, outward = distances_km(self._reversed, node), distances_km(self._graph, node)
            rows = inward[self.origins], outward[self._nodes], outward[self.destinations]
            self._memo.put(key, rows)
        return rows
