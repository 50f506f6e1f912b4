"""The roads as something to draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.network import geometry
from evcs_pymoo.network.graph import is_road
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.roads import RoadNetwork

_MOST_NODES_TO_REFINE = 250
_PIVOTS = 60


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Nodes by position, and links in the order of `roads.links`."""

    labels: list[Label]
    xy: Floats | None
    crs: str | None
    source: Ints
    target: Ints
    length_km: Floats
    is_connector: Bools

    @classmethod
    def of(cls, roads: RoadNetwork) -> "RoadMap":
        graph = roads.indexed.graph
        arc = np.argsort(graph.link)
        return cls(
            list(roads.indexed.labels.all),
            roads.indexed.xy(),
            roads.crs,
            graph.tail[arc],
            graph.head[arc],
            graph.length_km[arc],
            ~is_road(graph)[arc],
        )

    def nodes_of(self, stations: Iterable[Label]) -> Ints:
        return self._labels.positions(stations, "result")

    @property
    def road_ends(self) -> Ints:
        """The two nodes of each link that is not a zone connector."""
        return np.column_stack([self.source, self.target])[~self.is_connector]

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.labels)

    @cached_property
    def lon_lat(self) -> Floats | None:
        if self.xy is None or not geometry.is_on_earth(self.crs):
            return None
        places = geometry.reprojected(self.xy, self.crs, geometry.LON_LAT)
        return places if np.isfinite(places).all() else None

    @cached_property
    def drawn(self) -> Floats:
        """Positions with one scale on both axes; a schematic if the nodes have no coordinates."""
        if self.lon_lat is not None:
            return self.lon_lat * [np.cos(np.radians(self.lon_lat[:, 1].mean())), 1]
        return self._schematic() if self.xy is None else self.xy

    def _schematic(self) -> Floats:
        """Place the nodes so that straight lines resemble road distances (pivot scaling)."""
        n_nodes = len(self.labels)
        _, first = np.unique(
            self.source.astype(np.int64) * n_nodes + self.target, return_index=True
        )
        # Very short links are stretched, or their ends would be drawn on top of each other.
        km = np.maximum(self.length_km, np.median(self.length_km) / 2 or 1)[first]
        matrix = csr_array((km, (self.source[first], self.target[first])), (n_nodes, n_nodes))
        is_small = n_nodes <= _MOST_NODES_TO_REFINE
        pivots = np.linspace(0, n_nodes - 1, n_nodes if is_small else _PIVOTS).astype(int)
        apart = dijkstra(matrix, directed=False, indices=pivots).T
        apart[np.isinf(apart)] = 1.2 * apart[np.isfinite(apart)].max()
        centred = apart**2 - (apart**2).mean(axis=0)
        centred -= centred.mean(axis=1, keepdims=True)
        axes, spread, _ = np.linalg.svd(centred, full_matrices=False)
        xy = np.zeros((n_nodes, 2))
        xy[:, : len(spread[:2])] = axes[:, :2] * np.sqrt(spread[:2])
        if is_small and n_nodes > 2:
            import networkx as nx

            wanted = {node: dict(enumerate(row)) for node, row in enumerate(apart)}
            start = dict(
                enumerate(xy + np.random.default_rng(0).normal(0, 1e-3 * xy.std(), xy.shape))
            )
            xy = np.array(
                list(nx.kamada_kawai_layout(nx.empty_graph(n_nodes), wanted, start).values())
            )
        return xy
