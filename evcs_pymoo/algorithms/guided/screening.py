"""True evaluations for only those neighbours of the best plans that the guides think most of."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.algorithms.guided.swapping import entering_sites, moved
from evcs_pymoo.algorithms.guided.trials import Sparse, Trials
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import NONE, Column
from evcs_pymoo.memo import plan_key
from evcs_pymoo.pareto import dominated_by, non_dominated

PROMISING = 20  # neighbours of each plan
_AT_ONCE = 4  # where evaluations are costly
_COSTLY_US, _COSTLY_WORK_US = 20_000, 40e6
_LONGEST_TABLE_US = 1e6
_MOST_WORK_US = 5e6  # on tables


class Screening:
    """A neighbour is expected to differ from its plan's true scores as the guides say."""

    def __init__(
        self,
        forecast: Forecast,
        trials: Trials,
        nearby: Ints,
        rng: Generator,
        is_late: Callable[[], bool],
    ) -> None:
        self._forecast, self._trials, self._nearby = forecast, trials, nearby
        self._rng, self._is_late, self._work_us = rng, is_late, 0.0

    def run(
        self,
        objectives: Sequence[Column | None],
        limits: Sequence[Sequence[Column]],
        weights: Floats | None,
        spans: Callable[[], Floats],
        n_evaluations: int,
    ) -> None:
        """Until every plan of the front, or the best under the weights, has had its turn."""
        trials, archive, explored = self._trials, self._trials.archive, set()
        self._objectives = [column or self._forecast.nothing() for column in objectives]
        self._limits, is_costly = limits, trials.effort_us > _COSTLY_US
        end = len(trials) + n_evaluations
        if is_costly:  # then no other search follows
            end = len(trials) + max(2 * PROMISING, int(_COSTLY_WORK_US / trials.effort_us))
        while len(trials) < end and self._work_us < _MOST_WORK_US and not self._is_late():
            direction = (
                self._rng.dirichlet(np.ones(len(objectives))) if weights is None else weights
            )
            order = np.argsort(archive.F @ (direction / spans()), kind="stable")
            for row in order if weights is None else order[:1]:
                key = plan_key(archive.X[row]) if len(objectives) == 1 else archive.F[row].tobytes()
                if key not in explored:
                    break
            else:
                return
            explored.add(key)
            plans = self._promising(row, direction / spans(), is_front=weights is None)
            step, its_scores = _AT_ONCE if is_costly else PROMISING, archive.F[row]
            for first in range(0, len(plans), step):
                trials.scores([trials.resized(plan) for plan in plans[first : first + step]])
                if not (its_scores == archive.F).all(axis=1).any():
                    break  # it is beaten, and its successor's neighbours promise more

    def _promising(self, row: int, weights: Floats, *, is_front: bool) -> list[Sparse]:
        archive, (stations, options) = self._trials.archive, self._trials.member(row)
        leaving = np.append(np.arange(len(stations)), NONE)
        entering = entering_sites(
            self._forecast, stations, self._nearby, self._rng, _LONGEST_TABLE_US
        )
        F, violation = self._expected(row, stations, leaving, entering)
        order = np.lexsort((F @ weights, violation))
        order = order[: np.count_nonzero(violation < np.inf)]
        if is_front and F.shape[1] > 1 and archive.is_feasible:
            order = order[violation[order] == 0]
            order = order[~dominated_by(F[order] + 1e-12 * np.abs(F[order]), archive.F)]
            order = order[non_dominated(F[order])]
        plans: list[Sparse] = []
        for move in order[:PROMISING]:
            position, column = np.divmod(move, len(entering) + 1)
            position, site = leaving[position], np.append(entering, NONE)[column]
            size = NONE if site == NONE else int(options[position]) if position != NONE else 1
            plans.append((moved(stations, position, site), moved(options, position, size)))
        return plans

    def _expected(
        self, row: int, stations: Ints, leaving: Ints, entering: Ints
    ) -> tuple[Floats, Floats]:
        """Each move's `F` and violation, in one long row; inf for a move that is not allowed."""
        archive, (fewest, most) = self._trials.archive, self._trials.n_stations
        sides = [side for limit in self._limits for side in limit]
        sizes = len(stations), len(leaving), len(entering)
        self._work_us += 1000 + 0.1 * sizes[1] * sizes[2]
        self._work_us += sum(guide.table_us(*sizes) for guide in self._forecast.guides)
        tables = iter(
            self._forecast.tables([*self._objectives, *sides], stations, leaving, entering)
        )
        F = [true + _change(next(tables)) for true in archive.F[row]]
        violation = np.zeros_like(F[0])
        for true, limit in zip(archive.G[row], self._limits, strict=True):
            if limit:
                table = np.max([next(tables) for _ in limit], axis=0)
                expected = table if limit[0].terms else true + _change(table)
                violation += expected * (expected > 1e-9)
        violation[:, np.flatnonzero(np.isin(entering, stations))] = violation[-1, -1] = np.inf
        violation[-1] += np.inf if len(stations) >= most else 0
        violation[:, -1] += np.inf if len(stations) <= fewest else 0
        return np.column_stack([table.ravel() for table in F]), violation.ravel()


def _change(table: Floats) -> Floats:
    return table - table[-1, -1]
