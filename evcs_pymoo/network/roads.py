"""The road network with its demand."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools
from evcs_pymoo.errors import InputError
from evcs_pymoo.network import geometry, osm
from evcs_pymoo.network.account import Account
from evcs_pymoo.network.frames import LINK_DEFAULTS, checked_links, checked_nodes, frames_of
from evcs_pymoo.network.graph import (
    build_graph,
    is_road,
    largest_strong_part,
)
from evcs_pymoo.network.indexed import IndexedRoads
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.splitting import split_tables

_KEEP: Any = object()


class RoadNetwork:
    """Directed links between labelled nodes, and the trips made on them. It never changes.

    Args:
        links: One row per link: `source`, `target` and `length_km`, and optionally `time_min`,
            `capacity` (vehicles per hour), the BPR coefficients `b` and `power`,
            `fixed_cost_min`, and `two_way`, which adds the reverse link right after it. `flow` is
            a measured flow, and `shape` a tuple of (x, y) points from source to target, or None.
            Other columns are kept.
        nodes: A table indexed by label, optionally with `x`, `y`, `weight`, `name` and
            `is_zone`. Other columns are kept. If given, it must list every node that a link uses.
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
        links = checked_links(links)
        nodes = checked_nodes(nodes, links, self.crs)
        labels = Labels(nodes.index.tolist())
        is_zone = nodes["is_zone"].to_numpy(dtype=bool, copy=True)
        is_zone[labels.positions(checks.listed("zones", zones), "zones")] = True
        if is_zone.all():
            raise InputError("zones: every node is a zone, so no route can pass through any")
        nodes["is_zone"] = is_zone
        tail, head = (labels.positions(links[e], "links") for e in ("source", "target"))
        links["source"] = nodes.index[tail]
        links["target"] = nodes.index[head]
        graph = build_graph(
            tail,
            head,
            links["length_km"].to_numpy(),
            is_zone,
            *(links[column].to_numpy() for column in LINK_DEFAULTS),
        )
        self.indexed = IndexedRoads(links, nodes, labels, graph, demand)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        demand: Any = None,
        *,
        length: str = "length",
        time: str = "time",
        capacity: str = "capacity",
        length_unit: str | None = None,
        time_unit: str | None = None,
        zones: Iterable[Label] = (),
        crs: str | int | None = None,
    ) -> "RoadNetwork":
        """From a Graph, DiGraph or multigraph; an undirected edge becomes two links.

        `length`, `time` and `capacity` name the edge attributes to read. Other edge and node
        attributes become columns, and a node's `pos` becomes `x` and `y`. The units are km and
        minutes unless given; but with no `length_unit`, a graph from OSMnx is read as
        `read_graphml` reads its file, in metres and with its speeds and shapes.
        """
        if not hasattr(graph, "is_directed"):
            raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
        account = Account()
        if length_unit is None and length == "length" and osm.is_in_metres(graph):
            has_weights = any("weight" in node for _, node in graph.nodes(data=True))
            account = Account(has_equal_weights=not has_weights)
            graph = osm.in_km_and_minutes(graph, time, time_unit)
            time, time_unit = "time", "min"
        units = (
            "km" if length_unit is None else length_unit,
            "min" if time_unit is None else time_unit,
        )
        links, nodes = frames_of(graph, length, time, capacity, *units)
        crs = graph.graph.get("crs") if crs is None else crs
        return with_account(cls(links, nodes=nodes, demand=demand, zones=zones, crs=crs), account)

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links: one row per directed link, in input order."""
        return self.indexed.links.copy()

    @property
    def nodes(self) -> pd.DataFrame:
        """A copy of the nodes, indexed by label in ascending order."""
        return self.indexed.nodes.copy()

    @property
    def demand(self) -> pd.DataFrame:
        """A copy of the demand: `origin`, `destination`, `trips`."""
        origin, destination, volume = self.indexed.all_trips
        index = self.indexed.nodes.index
        return pd.DataFrame(
            {"origin": index[origin], "destination": index[destination], "trips": volume}
        )

    def replace(
        self, *, links: Any = _KEEP, nodes: Any = _KEEP, demand: Any = _KEEP, crs: Any = _KEEP
    ) -> "RoadNetwork":
        """A network like this one but for the parts given."""
        roads = RoadNetwork(
            self.indexed.links if links is _KEEP else links,
            nodes=self.indexed.nodes if nodes is _KEEP else nodes,
            demand=self.demand if demand is _KEEP else demand,
            crs=self.crs if crs is _KEEP else crs,
        )
        roads.indexed.account = self.indexed.account
        if demand is _KEEP:
            roads.indexed.is_gravity = self.indexed.is_gravity
        return roads

    def unreachable(self) -> pd.DataFrame:
        """The rows of `demand` for which there is no route."""
        return self.demand[np.isinf(self.indexed.all_trip_km)]

    def largest_connected_part(self) -> "RoadNetwork":
        """The largest set of nodes that all reach each other, with its zones and its trips."""
        graph = self.indexed.graph
        core = largest_strong_part(graph)
        keep = core.copy()
        keep[graph.tail[core[graph.head] & ~is_road(graph)]] = True
        keep[graph.head[core[graph.tail] & ~is_road(graph)]] = True
        kept_links = np.sort(graph.link[keep[graph.tail] & keep[graph.head]])
        kept_trips: Bools = (
            keep[self.indexed.all_trips.origin] & keep[self.indexed.all_trips.destination]
        )
        part = self.replace(
            links=self.indexed.links.iloc[kept_links],
            nodes=self.indexed.nodes[keep],
            demand=self.demand[kept_trips],
        )
        # A zone may be attached one way only.
        part = part.replace(demand=part.demand.drop(part.unreachable().index))
        part.indexed.is_gravity = self.indexed.is_gravity
        return part

    def split_links(self, every_km: float) -> "RoadNetwork":
        """The network with new nodes at equal steps along each road longer than `every_km`.

        Both directions of a road share the new nodes, which have labels such as "A-B_1of3" and
        no weight or trips. Distances and times between the old nodes stay as they were. Where
        the candidates are a list of sites, the new nodes are not on it.
        """
        every_km = checks.number("every_km", every_km, above=0)
        links, nodes = split_tables(self.indexed, self.crs, every_km)
        return self.replace(links=links, nodes=nodes)

    def __repr__(self) -> str:
        return (
            f"<RoadNetwork: {len(self.indexed.nodes):,} nodes, {len(self.indexed.links):,} links, "
            f"{self.indexed.all_trips.volume.sum():,.6g} trips>"
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "RoadNetwork":
        return self


def with_account(roads: RoadNetwork, more: Account) -> RoadNetwork:
    """The same network, with more to say about how it was read."""
    roads = copy.copy(roads)
    roads.indexed = copy.copy(roads.indexed)
    roads.indexed.account = roads.indexed.account.joined(more)
    return roads


def checked_roads(roads: Any) -> RoadNetwork:
    if not isinstance(roads, RoadNetwork):
        raise InputError(f"roads must be a RoadNetwork, not {type(roads).__name__}")
    return roads
