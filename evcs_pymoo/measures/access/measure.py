"""The drive from home to the nearest station."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints, kernel, without_noise
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.access.residents import Residents, residents_of
from evcs_pymoo.measures.capture.cover import Cover, covered_share, node_cover
from evcs_pymoo.measures.capture.cuts import uncovered_share_cuts
from evcs_pymoo.measures.contract import Cuts, Measure, Quantity
from evcs_pymoo.measures.goals import Figures, Limit
from evcs_pymoo.measures.nearest import NearestStation, fill_node_km
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.travel_distance.cuts import mean_distance_cuts
from evcs_pymoo.measures.travel_distance.links import Links
from evcs_pymoo.network.routes import TOLERANCE_KM

_MEAN = Quantity("mean_access_km", "Mean drive to a station", "km", "same")
_LONGEST = Quantity("longest_access_km", "Longest drive to a station", "km", "same")
_COVERED = Quantity("covered_share", "Covered share", "share", "same")
_WORST_GROUP = Quantity(
    "worst_group_access_km", "Mean drive in the worst-served group", "km", "same"
)
_UNREACHED = Quantity("unreached_share", "People who reach no station", "share", "same", False)
_IN_SUMMARY = (_MEAN, _LONGEST, _COVERED, _WORST_GROUP, _UNREACHED)


class Access(Measure):
    """The drive from each person's node to the nearest station. Everyone must reach one.

    Args:
        people: A node column's name, `{node: people}`, one number for every node, or a file of
            points or areas with counts. A node with no value has no people.
        radius_km: For `covered_share`, the people this near to a station.
        groups: For `worst_group_access_km`, the highest mean of any group: `{node: group}`, or a
            column of the nodes or of the file, such as districts.
        only_covered: Give `covered_share` alone, which is faster. Nobody then has to reach a
            station.
    """

    columns = (Quantity("people", "People for whom it is nearest"),)
    zones_can_host = False
    file_keywords = ("people",)

    def __init__(
        self,
        people: Any,
        radius_km: float | None = None,
        groups: Any = None,
        *,
        only_covered: bool = False,
    ) -> None:
        self._people, self._groups, self.radius_km = people, groups, np.inf
        if radius_km is not None:
            self.radius_km = checks.number("radius_km", radius_km, at_least=0)
        self._only_covered = checks.flag("only_covered", only_covered)
        if only_covered and radius_km is None:
            raise InputError("Access: only_covered needs radius_km")
        is_left_out = {_COVERED: radius_km is None, _WORST_GROUP: groups is None}
        self.figures = [q for q in _IN_SUMMARY if not is_left_out.get(q)]
        if only_covered:
            self.figures = [_COVERED]

    def prepare(self, sites: Sites) -> None:
        self._sites = sites
        self.residents, self._group_names = residents_of(sites.roads, self._people, self._groups)
        n_nodes = len(sites.roads.indexed.labels)
        self.people_at = np.bincount(self.residents.node, self.residents.people, n_nodes).astype(
            float
        )
        if self._only_covered:
            self.effort_us = self.cover.effort_us
        else:
            per_node_us = (
                0.1 if self.nearest.table_km is None else 0.003 + sites.n_stations[1] / 4e3
            )
            self.effort_us = 0.2 + n_nodes * per_node_us

    @cached_property
    def nearest(self) -> NearestStation:
        all_km = self._sites.roads.indexed.graph.length_km.sum()
        return NearestStation(self._sites, float(2 * all_km))

    @cached_property
    def cover(self) -> Cover:
        sites = self._sites
        graph, places = sites.roads.indexed.graph, (sites.candidate_nodes, sites.existing_nodes)
        return node_cover(graph, self.people_at, *places, self.radius_km)

    @cached_property
    def links(self) -> Links:
        """People as traffic on links of no length, so that what serves the roads serves them."""
        nodes = np.flatnonzero(self.people_at).astype(np.int32)
        share = self.people_at[nodes] / self.people_at.sum()
        return Links(nodes, nodes, np.zeros(len(nodes)), np.zeros(len(nodes), bool), share)

    def limits(self) -> list[Limit]:
        if self._only_covered:
            return []
        return [Limit("everyone reaches a station", _UNREACHED.name, high=0)]

    def evaluate(self, plans: Plans) -> Figures:
        if self._only_covered:
            return {_COVERED.name: covered_share(self.cover, plans.is_open)}
        nearest = self.nearest
        terms = self.residents, len(self._group_names), self.radius_km, nearest.stranded_km
        if nearest.table_km is None:
            rows = np.array(
                [_summary(nearest.node_km(plans, n), *terms) for n in range(len(plans))]
            )
        else:
            rows = _summaries(
                nearest.table_km, nearest.existing_km, plans.start, plans.site, *terms
            )
        columns = dict(zip(_IN_SUMMARY, without_noise(rows).T, strict=True))
        return {quantity.name: columns[quantity] for quantity in self.figures}

    def cuts(self, figure: str) -> Cuts | None:
        if figure == _MEAN.name:
            return mean_distance_cuts(self.nearest, self.links, most_groups=2000)
        return uncovered_share_cuts(self.cover) if figure == _COVERED.name else None

    def station_columns(self, plan: Plans) -> Mapping[str, Any]:
        row = self.nearest.nearest_rows(plan)
        reached = row >= 0
        return {"people": np.bincount(row[reached], self.people_at[reached], len(plan.site))}

    def tables(self, plan: Plans) -> Mapping[str, pd.DataFrame]:
        if self._groups is None:
            return {}
        node_km, rows = self.nearest.node_km(plan, 0), []
        for group in range(len(self._group_names)):
            members = self.residents.group == group
            people, km = self.residents.people[members], node_km[self.residents.node[members]]
            row = {"people": people.sum(), _MEAN.name: people @ km / people.sum()}
            row[_LONGEST.name] = km.max()
            if _COVERED in self.figures:
                row[_COVERED.name] = people @ (km <= self.radius_km + TOLERANCE_KM) / people.sum()
            rows.append(row)
        index = pd.Index(self._group_names, name="group", tupleize_cols=False)
        return {"groups": pd.DataFrame(rows, index=index)}

    def notes(self) -> list[str]:
        if self._only_covered:
            return []
        people, n_nodes = self.people_at.sum(), np.count_nonzero(self.people_at)
        note = f"{people:,.10g} people live at {n_nodes:,} nodes"
        if self._groups is None:
            return [f"{note}."]
        notes = [f"{note}, in the groups {checks.some(self._group_names, 8)}."]
        if ungrouped := self.residents.people[self.residents.group < 0].sum():
            notes.append(f"{ungrouped:,.10g} people are in no group; they count in other figures.")
        return notes


@kernel
def _summary(
    node_km: Floats, residents: Residents, n_groups: int, radius_km: float, stranded_km: float
) -> tuple[float, float, float, float, float]:
    # The last group, −1, gathers those who are in none.
    group_km, group_people = np.zeros(n_groups + 1), np.zeros(n_groups + 1)
    longest_km = covered = unreached = 0.0
    for row, node in enumerate(residents.node):
        people, km = residents.people[row], min(node_km[node], stranded_km)
        group_km[residents.group[row]] += people * km
        group_people[residents.group[row]] += people
        longest_km = max(longest_km, km)
        covered += people * (node_km[node] <= radius_km + TOLERANCE_KM)
        unreached += people * (node_km[node] == np.inf)
    everyone = group_people.sum()
    worst_km = 0.0
    for group in range(n_groups):
        worst_km = max(worst_km, group_km[group] / group_people[group])
    return group_km.sum() / everyone, longest_km, covered / everyone, worst_km, unreached / everyone


@kernel
def _summaries(
    table_km: Floats,
    existing_km: Floats,
    start: Ints,
    site: Ints,
    residents: Residents,
    n_groups: int,
    radius_km: float,
    stranded_km: float,
) -> Floats:
    result, node_km = np.empty((len(start) - 1, 5)), np.empty_like(existing_km)
    for plan in range(len(result)):
        fill_node_km(table_km, existing_km, site[start[plan] : start[plan + 1]], node_km)
        figures = _summary(node_km, residents, n_groups, radius_km, stranded_km)
        for column in range(5):
            result[plan, column] = figures[column]
    return result
