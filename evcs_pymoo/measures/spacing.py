"""The gaps between stations along named roads."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints, kernel
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.goals import Figures, Limit
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.wording import node_names
from evcs_pymoo.network.graph import Graph, distances_km, fill_tree
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.routes import TOLERANCE_KM, shortest_routes

_LONGEST = Quantity("longest_gap_km", "Longest gap", "km", "same")
# The longest gap stays the same while a search closes the others; this falls with each.
_EXCESS = Quantity("gap_excess_km", "Gaps beyond the limit, in all", "km", "same", shown=False)
_END = -1  # in place of a site
_MOST_NAMED = 3


class Marks(NamedTuple):
    """Each corridor's two ends and the sites between them, in driving order."""

    corridor: Ints
    km: Floats
    site: Ints
    node: Ints


class Spacing(Measure):
    """`longest_gap_km`: along any corridor, between two stations in a row or from an end to one.

    Args:
        corridors: `{name: nodes}`. The nodes are joined by shortest ways, in the order given.
        max_offset_km: A station that is this short a drive from a corridor counts, at the
            corridor's node that is nearest to it.
    """

    figures: Sequence[Quantity] = (_LONGEST,)

    def __init__(
        self, corridors: Mapping[str, Sequence[Label]], *, max_offset_km: float = 0.0
    ) -> None:
        if not isinstance(corridors, Mapping) or not corridors:
            raise InputError(f"corridors must map names to lists of nodes, not {corridors!r}")
        self._corridors = {
            name: checks.listed(f"corridor {name!r}", nodes) for name, nodes in corridors.items()
        }
        self._max_offset_km = checks.number("max_offset_km", max_offset_km, at_least=0)

    def prepare(self, sites: Sites) -> None:
        self._sites, self.limit_km = sites, sites.goals.at_most.get(_LONGEST.name, np.inf)
        self.figures = (_LONGEST, _EXCESS) if self.limit_km < np.inf else (_LONGEST,)
        parts = [self._marks_of(number, name) for number, name in enumerate(self._corridors)]
        self.marks = Marks(*map(np.concatenate, zip(*parts, strict=True)))
        self.effort_us = 0.1 + 0.003 * len(self.marks.km)

    def limits(self) -> list[Limit]:
        if self.limit_km == np.inf:
            return []
        return [Limit("spacing", _EXCESS.name, high=0, scale=abs(self.limit_km) or 1)]

    def evaluate(self, plans: Plans) -> Figures:
        found = _gaps(self.marks, plans.start, plans.site, len(self._sites), self.limit_km)
        return {quantity.name: found[:, n] for n, quantity in enumerate(self.figures)}

    def tables(self, plan: Plans) -> Mapping[str, pd.DataFrame]:
        gaps, labels = self._gap_table(plan.site), self._sites.roads.indexed.nodes.index
        return {"gaps": gaps.assign(start=labels[gaps["start"]], end=labels[gaps["end"]])}

    def notes(self) -> list[str]:
        if self.limit_km == np.inf:
            return []
        rule = f"No plan can keep every gap within {self.limit_km:g} km"
        if len(gaps := self._too_long(np.arange(len(self._sites)))):
            return [
                f"{rule}: there is no site on {self._stretches(gaps)}. Add candidates there, split "
                "long links (split_links_km in a study), or raise max_offset_km."
            ]
        fewest, allowed = self._fewest_new_stations(), self._sites.n_stations[1]
        if fewest.max() > allowed:
            return [
                f"{rule}: {list(self._corridors)[fewest.argmax()]} alone needs {fewest.max():,} "
                f"new stations, and n_stations allows {allowed:,}."
            ]
        return []

    def warnings(self, plan: Plans) -> list[str]:
        if not len(gaps := self._too_long(plan.site)):
            return []
        return [f"The gaps exceed {self.limit_km:g} km on {self._stretches(gaps)}."]

    def explain(self, limit: Limit, value: float, plan: Plans) -> str:
        gaps = self._too_long(plan.site)
        if not len(gaps) or value < limit.low:
            return limit.explain(value)
        if limit.figure == _LONGEST.name:
            return f"{limit.explain(value)}, on {self._stretches(gaps[:1])}"
        return f"spacing: {value:,.6g} km too much in all, on {self._stretches(gaps)}"

    def is_needed(self, plan: Plans) -> Bools:
        """Which stations of one plan cannot go without harm to the limit on gaps."""
        count = len(plan.site)
        others = np.tile(plan.site, (count, 1))[~np.eye(count, dtype=bool)]
        start = (count - 1) * np.arange(count + 1)
        excess_km = _gaps(self.marks, start, others, len(self._sites), self.limit_km)[:, 1]
        return excess_km > plan.figures.get(_EXCESS.name, [0])[0] + TOLERANCE_KM

    def _marks_of(self, number: int, name: str) -> Marks:
        sites, graph = self._sites, self._sites.roads.indexed.graph
        path, path_km = self._path(name)
        exits = _exits(graph, path, sites.nodes, self._max_offset_km)
        by_exit = pd.DataFrame({"exit": exits, "site": np.arange(len(sites))})
        passed = pd.DataFrame({"exit": path, "km": path_km}).merge(by_exit)
        passed = passed.sort_values(["km", "site"])
        return Marks(
            np.full(len(passed) + 2, number),
            np.r_[0, passed["km"], path_km[-1]],
            np.r_[_END, passed["site"], _END],
            np.r_[path[0], sites.nodes[passed["site"]], path[-1]],
        )

    def _path(self, name: str) -> tuple[Ints, Floats]:
        """A corridor's nodes, and how far along it each lies."""
        roads, place = self._sites.roads.indexed, f"corridor {name!r}"
        waypoints = roads.labels.positions(self._corridors[name], place)
        if len(set(waypoints)) < 2:
            raise InputError(f"{place} needs two different nodes or more")
        for step in range(len(waypoints) - 1):
            if distances_km(roads.graph, waypoints[step : step + 1])[waypoints[step + 1]] == np.inf:
                start, end = roads.labels.at(waypoints[step : step + 2])
                raise InputError(f"{place}: there is no way from {start!r} to {end!r}")
        arcs = shortest_routes(roads.graph, waypoints[:-1], waypoints[1:]).arcs
        path_km = np.cumsum(np.r_[0, roads.graph.length_km[arcs]])
        return np.r_[waypoints[0], roads.graph.head[arcs]], path_km

    def _gap_table(self, stations: Ints) -> pd.DataFrame:
        """With node positions for `start` and `end`."""
        is_kept = np.isin(self.marks.site, np.r_[_END, stations])
        corridor, km = self.marks.corridor[is_kept], self.marks.km[is_kept]
        node = self.marks.node[is_kept]
        table = {
            "corridor": np.array(list(self._corridors), dtype=object)[corridor[1:]],
            "start": node[:-1],
            "end": node[1:],
            "start_km": km[:-1],
            "gap_km": np.diff(km).round(9),
        }
        is_gap = (np.diff(corridor) == 0) & (table["gap_km"] > 0)
        return pd.DataFrame(table)[is_gap].reset_index(drop=True)

    def _too_long(self, stations: Ints) -> pd.DataFrame:
        gaps = self._gap_table(stations).sort_values("gap_km", ascending=False, kind="stable")
        return gaps[gaps["gap_km"] > self.limit_km + TOLERANCE_KM]

    def _stretches(self, gaps: pd.DataFrame) -> str:
        named = []
        for gap in gaps[:_MOST_NAMED].to_dict("records"):
            start, end = node_names(self._sites.roads, np.array([gap["start"], gap["end"]]))
            named.append(f"{gap['corridor']} between {start} and {end} ({gap['gap_km']:,.4g} km)")
        n_more = len(gaps) - len(named)
        return "; ".join(named) + f"; and {n_more:,} more" * bool(n_more)

    def _fewest_new_stations(self) -> Ints:
        """What each corridor needs at least: build as late as the limit allows."""
        corridor, km, site, _ = self.marks
        fewest = np.zeros(len(self._corridors), np.int64)
        for number in range(len(fewest)):
            marks = np.flatnonzero(corridor == number)
            last_km, n_built = 0.0, 0
            for mark in marks[1:-1]:
                is_existing = site[mark] >= self._sites.n_candidates
                if is_existing or km[mark + 1] - last_km > self.limit_km + TOLERANCE_KM:
                    last_km, n_built = km[mark], n_built + (not is_existing)
            most_passes = np.bincount(site[marks[1:-1]], minlength=1).max()  # on a loop, several
            fewest[number] = -(-n_built // max(most_passes, 1))
        return fewest


def _exits(graph: Graph, path: Ints, nodes: Ints, max_offset_km: float) -> Ints:
    """The node of the path from which each of the nodes is nearest; −1 if that is too far."""
    offset_km, via = np.empty(len(graph.is_zone)), np.empty(len(graph.is_zone), np.int32)
    fill_tree(graph, graph.length_km, np.unique(path).astype(np.int64), offset_km, via)
    is_near = offset_km[nodes] <= max_offset_km + TOLERANCE_KM
    exits = np.where(is_near, nodes, path[0])
    while (is_off := via[exits] >= 0).any():
        exits[is_off] = graph.tail[via[exits[is_off]]]
    return np.where(is_near, exits, -1)


@kernel
def _gaps(marks: Marks, start: Ints, stations: Ints, n_sites: int, limit_km: float) -> Floats:
    """For each plan, the longest gap, and the sum of what gaps have beyond the limit."""
    found, open_in = np.zeros((len(start) - 1, 2)), np.full(n_sites, -1)
    for plan in range(len(found)):
        for row in range(start[plan], start[plan + 1]):
            open_in[stations[row]] = plan
        last_km = 0.0
        for mark in range(len(marks.km)):
            if marks.site[mark] == _END or open_in[marks.site[mark]] == plan:
                # From one corridor's end to the next one's start this is negative, and harmless.
                gap_km = np.rint((marks.km[mark] - last_km) * 1e9) / 1e9
                if abs(gap_km - limit_km) <= TOLERANCE_KM:
                    gap_km = limit_km
                found[plan, 0] = max(found[plan, 0], gap_km)
                found[plan, 1] += max(gap_km - limit_km, 0.0)
                last_km = marks.km[mark]
    return found
