"""What the measures' guides foresee for a change to a joint plan, in every stage and scenario.

Here a plan is the stage of each site, from 0, with the number of stages for no station.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.experiments.joint.problems import JointScorer
from evcs_pymoo.guides.base import NONE, Column
from evcs_pymoo.memo import Memo

_PYTHON_US = 150  # for each table
_SHARE_OF_AN_EVALUATION = 0.2  # for each cell, at the least, where rows come one by one
_REMEMBERED_TABLES, _ROWS_FOR_A_STATION = 64, 8
_SAME_LOSS = 0.1
_NO_SITES = np.empty(0, np.int64)


class Part(NamedTuple):
    """One stage of one scenario, and what it adds to that scenario's total."""

    forecast: Forecast
    column: Column
    effort_us: float  # of the measures that it rests on, for one plan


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
            owners = problem.scorer.chain.owners
            parts.append(Part(forecast, total, max(owners[n].effort_us for n in total.terms)))
        # A station is paid for once, so a stage gets back what the next would count again.
        later = [*(part.column.by_site for part in parts[1:]), np.zeros(layout.n_candidates)]
        by_scenario.append(
            [
                part._replace(column=part.column._replace(by_site=part.column.by_site - again))
                for part, again in zip(parts, later, strict=True)
            ]
        )
    return [list(parts) for parts in zip(*by_scenario, strict=True)]


class Outlook:
    """Its plans are over `sites`, some of the candidates. Changes have the scenario as last axis.

    Attributes:
        work_us: What its tables have cost so far, by a rough count from sizes alone.
    """

    def __init__(self, parts: list[list[Part]], sites: Ints) -> None:
        self._parts, self.sites, self.n_stages = parts, sites, len(parts)
        self._memo: Memo[Floats] = Memo(_REMEMBERED_TABLES)
        self.work_us = 0.0
        self._interplay: dict[tuple[int, int], deque[tuple[Floats, Floats]]] = {}
        self._rows_at_once = all(
            g.rows_at_once for g in parts[0][0].forecast.guides_of([parts[0][0].column])
        )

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
        if (table := self._memo.get(key)) is not None:
            return table
        if any_leaves and any_enters and not self._rows_at_once:
            table = self._pieced_together(plan, stage)
        else:
            leaving = np.append(np.arange(len(stations) * any_leaves), NONE)
            table = self._rows(stage, stations, leaving, self.sites if any_enters else _NO_SITES)
        self._memo.put(key, table)
        return table

    def _pieced_together(self, plan: Ints, stage: int) -> Floats:
        """Where each row is costly. A swap is a loss, a gain, and how the two bear on each other.
        That last part is local, so it is reused for as long as the station's loss is the same."""
        stations = self.sites[plan <= stage]
        dropped, added = (
            self._table(plan, stage, True, False),
            self._table(plan, stage, False, True),
        )
        losses = dropped - dropped[-1]
        table, is_free = added + losses, np.append(plan > stage, False)[:, None]
        for row, station in enumerate(stations.tolist()):
            known = self._interplay.setdefault((stage, station), deque(maxlen=_ROWS_FOR_A_STATION))
            misses = [np.abs(loss - losses[row]).sum() for loss, _ in known]
            if min(misses, default=np.inf) <= _SAME_LOSS * np.abs(losses[row]).sum():
                interplay = known[int(np.argmin(misses))][1]
            else:
                (exact,) = self._rows(stage, stations, np.array([row]), self.sites)
                interplay = (exact - table[row]) * is_free
                known.append((losses[row], interplay))
            table[row] += interplay
        return table

    def _rows(self, stage: int, stations: Ints, leaving: Ints, entering: Ints) -> Floats:
        tables = []
        for forecast, column, effort_us in self._parts[stage]:
            tables += forecast.tables([column], stations, leaving, entering)
            sizes = len(stations), len(leaving), len(entering)
            work_us = sum(guide.table_us(*sizes) for guide in forecast.guides_of([column]))
            least_us = len(leaving) * (1 + _SHARE_OF_AN_EVALUATION * len(entering)) * effort_us
            self.work_us += work_us if self._rows_at_once else max(work_us, least_us)
        return np.stack(tables, axis=-1)
