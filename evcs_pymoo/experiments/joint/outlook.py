"""What the measures' guides foresee for a change to a joint plan, in every stage and scenario.

Here a plan is the stage of each site, from 0, with the number of stages for no station.
"""

from typing import NamedTuple

import numpy as np

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.experiments.joint.problems import JointScorer
from evcs_pymoo.guides.base import NONE, Column
from evcs_pymoo.memo import Memo

_PYTHON_US = 150  # for each table
_REMEMBERED_TABLES = 64
_NO_SITES = np.empty(0, np.int64)


class Part(NamedTuple):
    """One stage of one scenario, and what it adds to that scenario's total."""

    forecast: Forecast
    column: Column


def foreseen_parts(joint: JointScorer) -> list[list[Part]] | None:
    """By stage and scenario; None unless guides foresee the objective in all."""
    layout, by_scenario = joint.layout, []
    for scenario, timeline in enumerate(layout.timelines):
        if timeline.all_candidates != layout.labels[: layout.n_candidates]:
            return None
        factors = np.ones(1)
        if joint.weights is not None:
            best, worst = joint.bounds[scenario]
            factors = joint.weights / np.where(worst > best, worst - best, 1)
        parts = []
        for problem, weight in zip(timeline.problems, joint.stage_weights, strict=True):
            forecast = Forecast(problem.scorer)
            total = forecast.nothing()
            for column, factor in zip(forecast.objectives, factors, strict=True):
                if column is None and factor:
                    return None
                total = total if column is None else total.plus(column.times(weight * factor))
            guides = forecast.guides_of([total])
            if not guides or any(guide.sharpens for guide in guides):
                return None
            parts.append(Part(forecast, total))
        # A station is paid for once, so a stage gets back what the next would count again.
        later = [*(part.column.by_site for part in parts[1:]), np.zeros(layout.n_candidates)]
        by_scenario.append(
            [
                Part(forecast, column._replace(by_site=column.by_site - again))
                for (forecast, column), again in zip(parts, later, strict=True)
            ]
        )
    return [list(parts) for parts in zip(*by_scenario, strict=True)]


class Outlook:
    """Its plans are over `sites`, some of the candidates. Changes have the scenario as last axis.

    Attributes:
        work_us: What its tables have cost so far, by the guides' own rough count.
    """

    def __init__(self, parts: list[list[Part]], sites: Ints) -> None:
        self._parts, self.sites, self.n_stages = parts, sites, len(parts)
        self._memo: Memo[Floats] = Memo(_REMEMBERED_TABLES)
        self.work_us = 0.0

    def totals(self, plan: Ints) -> Floats:
        stages = range(self.n_stages)
        return np.sum([self._table(plan, stage, False, False)[0, 0] for stage in stages], axis=0)

    def swaps(self, plan: Ints) -> tuple[Floats, Floats]:
        """`[stage, station, site]` if a station gives way to a site, and `[stage, site]` if a site
        is added. Both are 0 in a stage where that changes nothing."""
        stations, n_scenarios = np.flatnonzero(plan < self.n_stages), len(self._parts[0])
        swaps = np.zeros((self.n_stages, len(stations) + 1, len(plan), n_scenarios))
        for stage in range(self.n_stages):
            table = self._table(plan, stage, True, True)
            rows = np.append(plan[stations] <= stage, True)
            swaps[stage, rows] = (table[:, :-1] - table[-1, -1]) * (plan > stage)[:, None]
        return swaps[:, :-1], swaps[:, -1]

    def if_added(self, plan: Ints, first: int) -> Floats:
        """For each site, if it stood from this stage on."""
        changes = np.zeros((len(plan), len(self._parts[0])))
        for stage in range(first, self.n_stages):
            (row,) = self._table(plan, stage, False, True)
            changes += (row[:-1] - row[-1]) * (plan > stage)[:, None]
        return changes

    def if_put_off(self, plan: Ints, last: int) -> Floats:
        """For each site, if it did not stand until after this stage."""
        changes = np.zeros((len(plan), len(self._parts[0])))
        for stage in range(last + 1):
            table = self._table(plan, stage, True, False)[:, 0]
            changes[plan <= stage] += table[:-1] - table[-1]
        return changes

    def _table(self, plan: Ints, stage: int, any_leaves: bool, any_enters: bool) -> Floats:
        """As a guide's, with a last row for no station leaving."""
        stations = self.sites[plan <= stage]
        key = f"{stage} {any_leaves} {any_enters}".encode() + stations.tobytes()
        self.work_us += _PYTHON_US
        if (known := self._memo.get(key)) is not None:
            return known
        leaving = np.append(np.arange(len(stations) * any_leaves), NONE)
        entering, tables = self.sites if any_enters else _NO_SITES, []
        for forecast, column in self._parts[stage]:
            tables += forecast.tables([column], stations, leaving, entering)
            sizes = len(stations), len(leaving), len(entering)
            self.work_us += sum(guide.table_us(*sizes) for guide in forecast.guides_of([column]))
        table = np.stack(tables, axis=-1)
        self._memo.put(key, table)
        return table
