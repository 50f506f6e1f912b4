"""The package's own view of a road network: arrays by node position and by arc."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.account import Account
from evcs_pymoo.network.demand import gravity_trips, trips_from
from evcs_pymoo.network.graph import Graph, Trips, largest_strong_part, trip_distances_km
from evcs_pymoo.network.labels import Labels

ONE_WAY_HINT = (
    "Hardly any link has one back; if each row stands for both directions, set two_way = true"
)


class NoWeightsError(InputError):
    """Gravity demand was asked of nodes that have no weights."""


class IndexedRoads:
    """What `roads.indexed` holds. Nothing here is a copy, so nothing may be changed."""

    def __init__(
        self, links: pd.DataFrame, nodes: pd.DataFrame, labels: Labels, graph: Graph, demand: Any
    ) -> None:
        self.links, self.nodes, self.labels, self.graph = links, nodes, labels, graph
        self.account = Account()
        self.is_gravity = isinstance(demand, str) and demand == "gravity"
        if self.is_gravity:
            self.all_trips = gravity_trips(graph, self.weights(), labels)
        else:
            self.all_trips = trips_from({} if demand is None else demand, labels)

    def defining_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The links and nodes without the columns that a reader derived from others, or only for
        the map. A digest of these stays the same when the readers learn new names."""
        links, nodes = (
            frame.drop(columns=[c for t, c in self.account.repeats if t == table], errors="ignore")
            for table, frame in (("links", self.links), ("nodes", self.nodes))
        )
        return links, nodes

    @cached_property
    def all_trip_km(self) -> Floats:
        return trip_distances_km(self.graph, self.all_trips)

    @cached_property
    def trips(self) -> Trips:
        """The trips that use the roads, checked to exist and to have routes."""
        trips = self.all_trips.where(self.all_trips.origin != self.all_trips.destination)
        if not len(trips.volume):
            hint = f". {ONE_WAY_HINT}" * (self.is_gravity and self.lacks_ways_back())
            raise InputError(f"demand: the network has no trips between different nodes{hint}")
        self.check_routes()
        return trips

    @property
    def trip_km(self) -> Floats:
        """The shortest distance of each of `trips`."""
        return self.all_trip_km[self.all_trips.origin != self.all_trips.destination]

    def check_routes(self) -> None:
        if np.isinf(self.all_trip_km).any():
            lost = self.all_trips.where(np.isinf(self.all_trip_km))
            pairs = zip(self.labels.at(lost.origin), self.labels.at(lost.destination), strict=True)
            hint = f"{ONE_WAY_HINT}. " * self.lacks_ways_back()
            raise InputError(
                f"demand: trips are unreachable, with no route from origin to destination, for "
                f"{checks.some(pairs, 3)}. {hint}Mend the links, or keep the largest connected "
                "part (largest_connected_part in a study's [roads], or as a method)"
            )

    def lacks_ways_back(self) -> bool:
        """Whether the links look like two-way roads that were each listed once."""
        tail, head = self.graph.tail.astype(np.int64), self.graph.head.astype(np.int64)
        has_reverse = np.isin(head * len(self.labels) + tail, tail * len(self.labels) + head)
        return bool(has_reverse.mean() < 0.1 and not largest_strong_part(self.graph).all())

    def by_arc(self, column: str, needed_for: str) -> Floats:
        values = self.links[column].to_numpy(dtype=float)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{self.link_name(row)} needs a finite {column} for {needed_for}")
        return values[self.graph.link]

    def link_name(self, row: Any) -> str:
        source, target = (self.links[end].tolist()[row] for end in ("source", "target"))
        return f"link {source!r} -> {target!r}"

    def station_nodes(self, labels: Any, name: str, *, zones_can_host: bool) -> Ints:
        """The node positions of a list of stations, in the order given."""
        nodes = self.labels.positions(checks.listed(name, labels), name)
        distinct, times = np.unique(nodes, return_counts=True)
        for label in self.labels.at(distinct[times > 1])[:1]:
            raise InputError(f"{name}: node {label!r} is listed twice")
        zones = self.labels.at(nodes[self.graph.is_zone[nodes]])
        if zones and not zones_can_host:
            raise InputError(
                f"{name}: node {zones[0]!r} is a zone; no route passes through one, so it cannot "
                "host a station"
            )
        return nodes

    def xy(self) -> Floats | None:
        """Coordinates by node, or None unless every node has them."""
        xy = self.nodes.reindex(columns=["x", "y"]).to_numpy(dtype=float)
        return xy if np.isfinite(xy).all() else None

    def weights(self) -> Floats:
        if "weight" not in self.nodes:
            raise NoWeightsError(
                "gravity demand needs a node column or attribute called 'weight', or a column of "
                "population in the nodes or sites; name it in columns.nodes.weight"
            )
        nodes = np.arange(len(self.labels))
        return self.numbers_at(nodes, "weight", "gravity demand: weight")

    def values_at(self, nodes: Any, source: Any, name: str) -> list[Any]:
        """A value for each node position, from a mapping by label or a node column's name."""
        if isinstance(source, str):
            columns = map(str, self.nodes.columns)
            source = self.nodes[checks.one_of(f"node column for {name}", source, columns)]
        if not isinstance(source, Mapping | pd.Series):
            raise InputError(f"{name} must be a mapping by node or a node column, not {source!r}")
        known = {self.labels.position(label, name): value for label, value in source.items()}
        lacking = [node for node in nodes if pd.isna(known.get(node)) is True]
        if lacking:
            raise InputError(f"{name}: none given for node {checks.some(self.labels.at(lacking))}")
        return [known[node] for node in nodes]

    def numbers_at(self, nodes: Any, source: Any, name: str) -> Floats:
        """As `values_at`, for amounts that are not negative; one number serves all nodes."""
        if not isinstance(source, str | Mapping | pd.Series):
            return np.full(len(nodes), checks.number(name, source, at_least=0))
        pairs = zip(self.labels.at(nodes), self.values_at(nodes, source, name), strict=True)
        return np.array([checks.number(f"{name} at node {n!r}", v, at_least=0) for n, v in pairs])
