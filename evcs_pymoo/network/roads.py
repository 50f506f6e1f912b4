"""The road network with its demand."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network import geometry
from evcs_pymoo.network.demand import gravity_trips, trips_from
from evcs_pymoo.network.frames import LINK_DEFAULTS, checked_links, checked_nodes, frames_of
from evcs_pymoo.network.graph import (
    Trips,
    build_graph,
    is_road,
    largest_strong_part,
    trip_distances_km,
)
from evcs_pymoo.network.labels import Label, Labels

_KEEP: Any = object()


class RoadNetwork:
    """Directed links between labelled nodes, and the trips made on them. It never changes.

    Args:
        links: One row per link: `source`, `target` and `length_km`, and optionally `time_min`,
            `capacity` (vehicles per hour), the BPR coefficients `b` and `power`,
            `fixed_cost_min`, and `two_way`, which adds the reverse link right after it.
            Other columns are kept.
        nodes: A table indexed by label, optionally with `x`, `y`, `weight` and `is_zone`.
            Other columns are kept. If given, it must list every node that a link uses.
        demand: `{(origin, destination): trips}`; a table with `origin`, `destination` and
            `trips` (without `trips`, each row is one trip); or "gravity", from node weights.
        zones: Nodes where trips start and end but that no route passes through.
        crs: What `x` and `y` mean: a coordinate system such as "EPSG:4326" (x is longitude),
            or a length unit such as "km" for a plain plane.
    """

    def __init__(
        self,
        links: pd.DataFrame,
        *,
        nodes: pd.DataFrame | None = None,
        demand: Any = None,
        zones: Iterable[Label] = (),
        crs: str | int | None = None,
    ) -> None:
        self.crs = geometry.checked_crs(crs)
        self._links = checked_links(links)
        self._nodes = checked_nodes(nodes, self._links, self.crs)
        self._labels = Labels(self._nodes.index.tolist())
        is_zone = self._nodes["is_zone"].to_numpy(dtype=bool, copy=True)
        is_zone[self._labels.positions(checks.listed("zones", zones), "zones")] = True
        if is_zone.all():
            raise InputError("zones: every node is a zone, so no route can pass through any")
        self._nodes["is_zone"] = is_zone
        tail, head = (self._labels.positions(self._links[e], "links") for e in ("source", "target"))
        self._links["source"] = self._nodes.index[tail]
        self._links["target"] = self._nodes.index[head]
        self._graph = build_graph(
            tail,
            head,
            self._links["length_km"].to_numpy(),
            is_zone,
            *(self._links[column].to_numpy() for column in LINK_DEFAULTS),
        )
        if isinstance(demand, str) and demand == "gravity":
            self._all_trips = gravity_trips(self._graph, self._weights(), self._labels)
        else:
            self._all_trips = trips_from({} if demand is None else demand, self._labels)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        demand: Any = None,
        *,
        length: str = "length",
        time: str = "time",
        capacity: str = "capacity",
        length_unit: str = "km",
        time_unit: str = "min",
        zones: Iterable[Label] = (),
        crs: str | int | None = None,
    ) -> "RoadNetwork":
        """From a Graph, DiGraph or multigraph; an undirected edge becomes two links.

        `length`, `time` and `capacity` name the edge attributes to read. Other edge and node
        attributes become columns, and a node's `pos` becomes `x` and `y`.
        """
        links, nodes = frames_of(graph, length, time, capacity, length_unit, time_unit)
        crs = graph.graph.get("crs") if crs is None else crs
        return cls(links, nodes=nodes, demand=demand, zones=zones, crs=crs)

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links: one row per directed link, in input order."""
        return self._links.copy()

    @property
    def nodes(self) -> pd.DataFrame:
        """A copy of the nodes, indexed by label in ascending order."""
        return self._nodes.copy()

    @property
    def demand(self) -> pd.DataFrame:
        """A copy of the demand: `origin`, `destination`, `trips`."""
        origin, destination, volume = self._all_trips
        index = self._nodes.index
        return pd.DataFrame(
            {"origin": index[origin], "destination": index[destination], "trips": volume}
        )

    def replace(
        self, *, links: Any = _KEEP, nodes: Any = _KEEP, demand: Any = _KEEP, crs: Any = _KEEP
    ) -> "RoadNetwork":
        """A network like this one but for the parts given."""
        return RoadNetwork(
            self._links if links is _KEEP else links,
            nodes=self._nodes if nodes is _KEEP else nodes,
            demand=self.demand if demand is _KEEP else demand,
            crs=self.crs if crs is _KEEP else crs,
        )

    def unreachable(self) -> pd.DataFrame:
        """The rows of `demand` for which there is no route."""
        return self.demand[np.isinf(self._all_trip_km)]

    def largest_connected_part(self) -> "RoadNetwork":
        """The largest set of nodes that all reach each other, with its zones and its trips."""
        graph = self._graph
        core = largest_strong_part(graph)
        keep = core.copy()
        keep[graph.tail[core[graph.head] & ~is_road(graph)]] = True
        keep[graph.head[core[graph.tail] & ~is_road(graph)]] = True
        kept_links = np.sort(graph.link[keep[graph.tail] & keep[graph.head]])
        kept_trips: Bools = keep[self._all_trips.origin] & keep[self._all_trips.destination]
        part = self.replace(
            links=self._links.iloc[kept_links],
            nodes=self._nodes[keep],
            demand=self.demand[kept_trips],
        )
        # A zone may be attached one way only.
        return part.replace(demand=part.demand.drop(part.unreachable().index))

    def __repr__(self) -> str:
        return (
            f"<RoadNetwork: {len(self._nodes):,} nodes, {len(self._links):,} links, "
            f"{self._all_trips.volume.sum():,.6g} trips>"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "RoadNetwork":
        return self

    # The rest is the package's own view of a network: arrays by node position and by arc.

    @cached_property
    def _all_trip_km(self) -> Floats:
        return trip_distances_km(self._graph, self._all_trips)

    @cached_property
    def _trips(self) -> Trips:
        """The trips that use the roads, checked to exist and to have routes."""
        trips = self._all_trips.where(self._all_trips.origin != self._all_trips.destination)
        if not len(trips.volume):
            raise InputError("demand: the network has no trips between different nodes")
        self._check_routes()
        return trips

    @property
    def _trip_km(self) -> Floats:
        """The shortest distance of each of `_trips`."""
        return self._all_trip_km[self._all_trips.origin != self._all_trips.destination]

    def _check_routes(self) -> None:
        if np.isinf(self._all_trip_km).any():
            lost = self.unreachable()
            pairs = zip(lost["origin"].tolist(), lost["destination"].tolist(), strict=True)
            raise InputError(
                f"demand: trips are unreachable, with no route from origin to destination, for "
                f"{checks.some(pairs, 3)}. Mend the links, or keep the largest connected part "
                "(largest_connected_part in a study's [roads], or as a method)"
            )

    def _by_arc(self, column: str, needed_for: str) -> Floats:
        values = self._links[column].to_numpy(dtype=float)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{self._link_name(row)} needs a finite {column} for {needed_for}")
        return values[self._graph.link]

    def _link_name(self, row: Any) -> str:
        source, target = (self._links[end].tolist()[row] for end in ("source", "target"))
        return f"link {source!r} -> {target!r}"

    def _station_nodes(self, labels: Any, name: str, *, zones_can_host: bool) -> Ints:
        """The node positions of a list of stations, in the order given."""
        nodes = self._labels.positions(checks.listed(name, labels), name)
        distinct, times = np.unique(nodes, return_counts=True)
        for label in self._labels.at(distinct[times > 1])[:1]:
            raise InputError(f"{name}: node {label!r} is listed twice")
        zones = self._labels.at(nodes[self._graph.is_zone[nodes]])
        if zones and not zones_can_host:
            raise InputError(
                f"{name}: node {zones[0]!r} is a zone; no route passes through one, so it cannot "
                "host a station"
            )
        return nodes

    def _xy(self) -> Floats | None:
        """Coordinates by node, or None unless every node has them."""
        xy = self._nodes.reindex(columns=["x", "y"]).to_numpy(dtype=float)
        return xy if np.isfinite(xy).all() else None

    def _weights(self) -> Floats:
        if "weight" not in self._nodes:
            raise InputError("gravity demand needs a node column or attribute called 'weight'")
        nodes = np.arange(len(self._labels))
        return self._numbers_at(nodes, "weight", "gravity demand: weight")

    def _values_at(self, nodes: Any, source: Any, name: str) -> list[Any]:
        """A value for each node position, from a mapping by label or a node column's name."""
        if isinstance(source, str):
            columns = map(str, self._nodes.columns)
            source = self._nodes[checks.one_of(f"node column for {name}", source, columns)]
        if not isinstance(source, Mapping | pd.Series):
            raise InputError(f"{name} must be a mapping by node or a node column, not {source!r}")
        known = {self._labels.position(label, name): value for label, value in source.items()}
        lacking = [node for node in nodes if pd.isna(known.get(node)) is True]
        if lacking:
            raise InputError(f"{name}: none given for node {checks.some(self._labels.at(lacking))}")
        return [known[node] for node in nodes]

    def _numbers_at(self, nodes: Any, source: Any, name: str) -> Floats:
        """As `_values_at`, for amounts that are not negative; one number serves all nodes."""
        if not isinstance(source, str | Mapping | pd.Series):
            return np.full(len(nodes), checks.number(name, source, at_least=0))
        pairs = zip(self._labels.at(nodes), self._values_at(nodes, source, name), strict=True)
        return np.array([checks.number(f"{name} at node {n!r}", v, at_least=0) for n, v in pairs])


def checked_roads(roads: Any) -> RoadNetwork:
    if not isinstance(roads, RoadNetwork):
        raise InputError(f"roads must be a RoadNetwork, not {type(roads).__name__}")
    return roads
