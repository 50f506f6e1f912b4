"""The roads as something to draw."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network import geometry
from evcs_pymoo.network.graph import in_link_order, is_road
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.routes import all_or_nothing
from evcs_pymoo.network.shapes import is_shape
from evcs_pymoo.search.solution import place_names

_MOST_NODES_TO_REFINE = 250
_PIVOTS = 60
_MOST_ROUTING_WORK = 1e8  # origins × links: a few seconds
_KM_PER_DEGREE = 111.195


@dataclass(frozen=True, eq=False)
class RoadMap:
    """Nodes by position, and links in the order of `roads.links`.

    Attributes:
        names: By node position, for those that have one.
        shapes: By link, the points of those that are not straight.
        flow: Each link's, if there are trips or counts; `flow_label` says which.
    """

    labels: list[Label]
    xy: Floats | None
    crs: str | None
    source: Ints
    target: Ints
    length_km: Floats
    is_connector: Bools
    names: dict[int, str] = field(default_factory=dict)
    shapes: dict[int, Floats] = field(default_factory=dict)
    flow: Floats | None = None
    flow_label: str = ""

    @classmethod
    def of(cls, roads: RoadNetwork) -> "RoadMap":
        graph = roads.indexed.graph
        arc, names = np.argsort(graph.link), place_names(roads)
        shapes = enumerate(roads.indexed.links.get("shape", ()))
        return cls(
            list(roads.indexed.labels.all),
            roads.indexed.xy(),
            roads.crs,
            graph.tail[arc],
            graph.head[arc],
            graph.length_km[arc],
            ~is_road(graph)[arc],
            {n: names[label] for n, label in enumerate(roads.indexed.labels.all) if label in names},
            {link: np.array(shape, dtype=float) for link, shape in shapes if is_shape(shape)},
        )

    def with_flow(self, roads: RoadNetwork) -> "RoadMap":
        """The links' own counts, or else the trips on their shortest ways."""
        indexed = roads.indexed
        if "flow" in indexed.links:
            counts = pd.to_numeric(indexed.links["flow"], errors="coerce").to_numpy(dtype=float)
            counts = np.nan_to_num(counts, posinf=0, neginf=0)
            if (counts > 0).any():
                return replace(self, flow=counts, flow_label="Counted traffic")
        work = len(np.unique(indexed.all_trips.origin)) * len(self.source)
        if not 0 < work <= _MOST_ROUTING_WORK:
            return self
        try:
            flow = in_link_order(indexed.graph, all_or_nothing(indexed.graph, indexed.trips))
        except InputError:  # some trips have no route, which a problem about people may ignore
            return self
        rounded = np.array([float(f"{trips:.4g}") for trips in flow])
        return replace(self, flow=rounded, flow_label="Trips by shortest way")

    def name(self, node: int) -> str:
        return self.names.get(node) or str(self.labels[node])

    def lines(self, links: Iterable[int], *, in_degrees: bool = False) -> list[Floats]:
        """Each link's course, as `drawn` or as `lon_lat`."""
        places = self.lon_lat if in_degrees else self.drawn
        assert places is not None
        shapes = self._shapes_in_degrees if in_degrees else self._drawn_shapes
        straight = places[np.column_stack([self.source, self.target])]
        return [shapes[link] if link in shapes else straight[link] for link in links]

    def placed(self, xy: Floats) -> Floats:
        """Points in the roads' own coordinates, as `drawn` has them."""
        if self.lon_lat is None:
            return xy
        lon, lat = geometry.reprojected(xy, self.crs, geometry.LON_LAT).T
        first_lon, middle_lat = self.lon_lat[0, 0], self.lon_lat[:, 1].mean()
        lon = (lon - first_lon + 180) % 360 - 180  # so that the date line tears nothing apart
        return np.column_stack([lon * np.cos(np.radians(middle_lat)), lat])

    @cached_property
    def km_per_unit(self) -> float | None:
        """The scale of `drawn`. With no crs it is judged from the links' lengths, if they agree."""
        if self.xy is None:
            return None
        if self.lon_lat is not None:
            return _KM_PER_DEGREE
        if self.crs is not None:
            return geometry.unit_km(self.crs)
        straight = np.linalg.norm(self.xy[self.source] - self.xy[self.target], axis=1)
        tells = (straight > 0) & (self.length_km > 0) & ~self.is_connector
        if not tells.any():
            return None
        low, middle, high = np.quantile(self.length_km[tells] / straight[tells], [0.25, 0.5, 0.75])
        return float(middle) if high < 1.25 * low else None

    def nodes_of(self, stations: Iterable[Label]) -> Ints:
        return self._labels.positions(stations, "result")

    @cached_property
    def roads(self) -> tuple[Ints, Ints]:
        """Both directions make one road: each road's first link, and each link's road.

        A zone connector is no road, and has −1.
        """
        ends = np.sort(np.column_stack([self.source, self.target]), axis=1)
        bends = np.zeros(len(ends))
        bends[list(self.shapes)] = [math.fsum(shape.ravel()) for shape in self.shapes.values()]
        links = np.flatnonzero(~self.is_connector)
        keys = np.column_stack([ends, bends])[links]
        _, first, road = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        road_of = np.full(len(ends), -1)
        road_of[links] = road.ravel()
        return links[first], road_of

    @cached_property
    def _drawn_shapes(self) -> dict[int, Floats]:
        return self._shapes_through(self.placed)

    @cached_property
    def _shapes_in_degrees(self) -> dict[int, Floats]:
        return self._shapes_through(lambda xy: geometry.reprojected(xy, self.crs, geometry.LON_LAT))

    def _shapes_through(self, move: Callable[[Floats], Floats]) -> dict[int, Floats]:
        if self.xy is None or not self.shapes:
            return {}
        cuts = np.cumsum([len(shape) for shape in self.shapes.values()])[:-1]
        moved = np.split(move(np.concatenate(list(self.shapes.values()))), cuts)
        pairs = zip(self.shapes, moved, strict=True)
        return {link: shape for link, shape in pairs if np.isfinite(shape).all()}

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
        return self._schematic() if self.xy is None else self.placed(self.xy)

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
