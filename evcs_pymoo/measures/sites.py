"""The places where a problem's stations can stand: what a measure is prepared on."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.measures.contract import Measure
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.network.graph import distance_table_km, reverse
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork

_Kind = TypeVar("_Kind", bound=Measure)


class Standing(NamedTuple):
    """The existing stations."""

    nodes: Ints
    size_at: dict[Label, Any]  # None where it is unknown
    metered: Floats  # how much of each size the feeder's own loads hold already


class Sites:
    """The candidates, and after them the existing stations. An array by site follows this order.

    Attributes:
        roads: The problem's network.
        labels: Each site's node.
        n_candidates: How many of the sites are candidates.
        sizes: The sizes that a new station may have.
        existing: `{node: size}`, with None for an unknown size.
        n_stations: The fewest and the most new stations.
    """

    def __init__(
        self,
        roads: RoadNetwork,
        candidate_nodes: Ints,
        standing: Standing,
        *,
        sizes: Sequence[float],
        charger_kw: float,
        sized_in_mw: bool,
        zones_can_host: bool,
        n_stations: tuple[int, int],
        goals: Goals,
        measures: Sequence[Measure],
    ) -> None:
        self.roads, self.sizes, self.n_stations, self.goals = roads, tuple(sizes), n_stations, goals
        self.candidate_nodes, self.existing_nodes = candidate_nodes, standing.nodes
        self.existing, self.zones_can_host = standing.size_at, zones_can_host
        self.nodes = np.concatenate([candidate_nodes, standing.nodes]).astype(np.int64)
        self.labels = roads.indexed.labels.at(self.nodes)
        self.n_candidates = len(candidate_nodes)
        self.charger_kw, self.sized_in_mw = charger_kw, sized_in_mw
        self.option_sizes = np.array([0.0, *sizes])
        nothing = np.zeros(self.n_candidates)
        self.standing_sizes = np.concatenate(
            [nothing, np.array(list(self.existing.values()), float)]
        )
        self.metered_sizes = np.concatenate([nothing, standing.metered])
        self._measures = measures

    def __len__(self) -> int:
        return len(self.nodes)

    def values(self, source: Any, name: str = "values") -> Floats:
        """An amount for each site, from one number, `{node: amount}` or a node column's name."""
        return self.roads.indexed.numbers_at(self.nodes, source, name)

    def distances_km(self, nodes: Iterable[Label]) -> Floats:
        """The drive from each of some nodes to each site, as `[site, node]`; inf if no way."""
        indexed = self.roads.indexed
        origins = indexed.labels.positions(checks.listed("nodes", nodes), "distances_km")
        if len(origins) < len(self):
            return distance_table_km(indexed.graph, origins, self.nodes).T.copy()
        return distance_table_km(reverse(indexed.graph), self.nodes, origins)

    def measure(self, kind: type[_Kind]) -> _Kind | None:
        """The problem's measure of a class. It may not be prepared until `evaluate` is called."""
        return next((measure for measure in self._measures if isinstance(measure, kind)), None)

    def has(self, name: str) -> bool:
        """Whether some measure declares a figure or a column."""
        return any(q.name == name for m in self._measures for q in (*m.figures, *m.columns))

    def may_have(self, name: str) -> bool:
        """As `has`, but also if some measure has not declared what it gives."""
        return self.has(name) or not all(measure.figures for measure in self._measures)

    def chargers_in(self, sizes: Floats) -> Floats:
        return np.ceil(np.round(1000 * sizes / self.charger_kw, 9)) if self.sized_in_mw else sizes

    def megawatts_in(self, sizes: Floats) -> Floats:
        return sizes if self.sized_in_mw else sizes * self.charger_kw / 1000
