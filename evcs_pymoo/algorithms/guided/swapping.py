"""A small population of plans, bred and improved on guides' tables alone."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import NONE, Aim
from evcs_pymoo.guides.nearest.anneal import OVERWHELMING

_POPULATION = 8
_LONGEST_TABLE_US = 30_000
_MOST_CELLS = 1_000_000
_PYTHON_US = 150  # for each table
_NO_SITES = np.empty(0, np.int64)


def entering_sites(
    forecast: Forecast, stations: Ints, nearby: Ints, rng: Generator, longest_us: float
) -> Ints:
    """All sites if their table is quick enough; else some near the stations, and some at random."""
    n_sites, count = forecast.n_sites, len(stations)

    def table_us(n_entering: int) -> float:
        return sum(
            g.table_us(count, count if g.rows_at_once else 1, n_entering) for g in forecast.guides
        )

    least_us = table_us(1)
    per_site_us = (table_us(n_sites) - least_us) / n_sites + 1e-9
    width = int(max(min(max(longest_us, least_us) / per_site_us, _MOST_CELLS / (count + 1)), 50))
    if width >= n_sites:
        return np.arange(n_sites)
    near = rng.permutation(nearby[stations].ravel())[: width // 2]
    return np.union1d(near[near < n_sites], rng.choice(n_sites, width - len(near), replace=False))


class SwapSearch:
    """Greedy starts and best swaps, with three ways out of a local optimum: join two plans and drop
    the worst stations, add a few and drop others, or drop a few and add others."""

    def __init__(
        self,
        forecast: Forecast,
        aim: Aim,
        nearby: Ints,
        rng: Generator,
        is_late: Callable[[], bool],
    ) -> None:
        self._forecast, self._aim, self._nearby, self._rng = forecast, aim, nearby, rng
        self._columns, self._is_late = [aim.objective, *aim.limits], is_late
        self._guides = forecast.guides_of(self._columns)
        self._rows_at_once = all(guide.rows_at_once for guide in self._guides)
        self._population: list[tuple[float, Ints]] = []
        self._peaks: dict[bytes, float] = {}
        self._work_us, self._most_us = 0.0, np.inf

    def breed(self, starts: Sequence[Ints], work_us: float) -> list[Ints]:
        """Go on for about this long. Returns the population, the best first."""
        self._most_us = self._work_us + 4 * work_us  # a descent may run over, but not for ever
        end_us = self._work_us + work_us
        for start in starts:
            self._enter(*self.descend(self.fitted(start)))
        while not self._population or (self._work_us < end_us and not self._is_late()):
            self._enter(*self.descend(self._child()))
        return [stations for _, stations in sorted(self._population, key=lambda member: member[0])]

    def descend(self, stations: Ints) -> tuple[float, Ints]:
        """Add, drop or swap for as long as that pays. Returns the merit and the plan."""
        value, n_failed, turn = np.inf, 0, 0
        while n_failed < (1 if self._rows_at_once else len(stations) + 1):
            if (known := self._peaks.get(np.sort(stations).tobytes())) is not None:
                return known, np.sort(stations)
            if self._rows_at_once:
                leaving = np.append(np.arange(len(stations)), NONE)
            else:
                leaving, turn = np.array([turn % (len(stations) + 1) - 1]), turn + 1
            entering = self._entering(stations)
            table = self._merits(stations, leaving, entering)
            if leaving[-1] == NONE:
                value = table[-1, -1]
                table[-1] += np.inf if len(stations) >= self._aim.most else 0
            if len(stations) <= self._aim.fewest:
                table[:, -1] = np.inf
            row, column = np.unravel_index(table.argmin(), table.shape)
            n_failed += 1
            if table[row, column] < value - 1e-11 * abs(value):
                value, n_failed = table[row, column], int(not self._rows_at_once)
                stations = moved(stations, leaving[row], np.append(entering, NONE)[column])
            if self._work_us > self._most_us or self._is_late():
                return value, np.sort(stations)
        self._peaks[np.sort(stations).tobytes()] = value
        return value, np.sort(stations)

    def fitted(self, stations: Ints, kept: Ints = _NO_SITES, barred: Ints = _NO_SITES) -> Ints:
        """Drop the least useful stations, or add the most useful, until the count is allowed and no
        further drop brings a limit nearer."""
        while len(stations) > self._aim.fewest:
            is_over = len(stations) > self._aim.most
            leaving = np.flatnonzero(~np.isin(stations, kept) | (len(kept) >= len(stations)))
            if not (is_over or self._aim.limits):
                break
            objective, violation = self._parts(stations, np.append(leaving, NONE), _NO_SITES)
            harm, relief = (
                objective[:-1, 0] - objective[-1, 0],
                violation[-1, 0] - violation[:-1, 0],
            )
            if (relief > 1e-12).any():
                harm = np.where(relief > 1e-12, harm / np.maximum(relief, 1e-12), np.inf)
            elif is_over:
                harm -= OVERWHELMING * relief
            else:
                break
            # Where each row is costly, two go at once; the descent mends what that spoils.
            n_going = 1 if self._rows_at_once else max((len(stations) - self._aim.most) // 3, 1)
            stations = np.delete(stations, leaving[np.argsort(harm, kind="stable")[:n_going]])
        while len(stations) < self._aim.fewest:
            stations = self._with_one_more(stations, barred)
        return stations

    def _child(self) -> Ints:
        rng, size = self._rng, len(self._population)
        if len(self._peaks) < _POPULATION or size < 2:
            return self.fitted(self._with_one_more(_NO_SITES, by_chance=bool(size)))
        ranked = sorted(self._population, key=lambda member: member[0])
        parent, choice = ranked[int(size * rng.random() ** 2)][1], rng.random()
        n_changed = int(rng.integers(1, 5))
        if choice < 0.3:
            child = np.union1d(parent, ranked[rng.integers(size)][1])
            if len(child) > len(parent):
                return self.fitted(child)
        if choice < 0.7 or len(parent) <= n_changed:
            child = parent
            for step in range(min(n_changed, self._forecast.n_sites - len(parent))):
                child = self._with_one_more(child, by_chance=not step, heeds_limits=False)
            return self.fitted(child, kept=child[len(parent) :])
        gone = rng.choice(parent, min(n_changed + 1, len(parent)), replace=False)
        barred = np.append(gone, self._nearby[gone[0], :4])
        return self.fitted(self._with_one_more(np.setdiff1d(parent, gone), barred), barred=barred)

    def _with_one_more(
        self,
        stations: Ints,
        barred: Ints = _NO_SITES,
        *,
        by_chance: bool = False,
        heeds_limits: bool = True,
    ) -> Ints:
        """The best site; or, by chance, any site, with the better ones the likelier."""
        entering = self._entering(stations)
        objective, violation = self._parts(stations, np.array([NONE]), entering)
        merits = (objective + OVERWHELMING * heeds_limits * violation)[0, :-1]
        order = np.lexsort((self._rng.random(len(merits)), merits, np.isin(entering, barred)))
        order = order[~np.isin(entering[order], stations)]
        if not len(order):
            return np.append(stations, np.setdiff1d(np.arange(self._forecast.n_sites), stations)[0])
        return np.append(
            stations, entering[order[int(len(order) * self._rng.random() ** 2 * by_chance)]]
        )

    def _enter(self, value: float, stations: Ints) -> None:
        """A plan takes the place of the most alike that it beats, so that the others stay apart."""
        apart = [len(np.setxor1d(stations, other, True)) for _, other in self._population]
        is_distinct = min(apart, default=np.inf) > max(2, len(stations) // 3)
        if is_distinct and len(self._population) < _POPULATION:
            self._population.append((value, stations))
        elif apart:
            values = [member[0] for member in self._population]
            rival = int(np.argmax(values) if is_distinct else np.argmin(apart))
            if value < values[rival]:
                self._population[rival] = value, stations

    def _entering(self, stations: Ints) -> Ints:
        return entering_sites(self._forecast, stations, self._nearby, self._rng, _LONGEST_TABLE_US)

    def _parts(self, stations: Ints, leaving: Ints, entering: Ints) -> tuple[Floats, Floats]:
        """The objective and the violation."""
        sizes = len(stations), len(leaving), len(entering)
        self._work_us += _PYTHON_US + sum(guide.table_us(*sizes) for guide in self._guides)
        objective, *limits = self._forecast.tables(self._columns, stations, leaving, entering)
        violation = np.zeros_like(objective)
        for limit in limits:
            violation += limit * (limit > 1e-9)
        return objective, violation

    def _merits(self, stations: Ints, leaving: Ints, entering: Ints) -> Floats:
        objective, violation = self._parts(stations, leaving, entering)
        table = objective + OVERWHELMING * violation
        is_open = np.zeros(self._forecast.n_sites, bool)
        is_open[stations] = True
        table[:, np.flatnonzero(is_open[entering])] = np.inf
        return table


def moved(stations: Ints, position: int, site: int) -> Ints:
    """A swap keeps the places of the others."""
    if position == NONE:
        return np.append(stations, site)
    if site == NONE:
        return np.delete(stations, position)
    swapped = stations.copy()
    swapped[position] = site
    return swapped
