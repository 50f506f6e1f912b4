"""Guides made of what a measure offers through its public hooks."""

from collections.abc import Mapping

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.guides.base import NONE, Guide
from evcs_pymoo.measures.contract import Measure
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites

_NOBODY = np.empty(0, np.int64)


class SwapsGuide(Guide):
    """From `Measure.swaps`, a row at a time."""

    rows_at_once = False

    def __init__(self, measure: Measure, sites: Sites) -> None:
        self._measure, self._sites = measure, sites
        self.figures = list(self._row(np.arange(sites.n_stations[0]), _NOBODY))

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        rows = [
            self._row(stations if position == NONE else np.delete(stations, position), entering)
            for position in leaving
        ]
        return {name: np.array([row[name] for row in rows]) for name in self.figures}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        return n_leaving * (30 + self._measure.effort_us * (1 + 0.02 * n_entering))

    def _row(self, staying: Ints, entering: Ints) -> dict[str, Floats]:
        offered, row = self._measure.swaps(staying, entering), {}
        for name, (alone, with_each) in offered.items():
            row[name] = np.append(with_each, alone).astype(float)
            if row[name].shape != (len(entering) + 1,) or not np.isfinite(row[name]).all():
                raise InputError(
                    f"{self._measure.name}.swaps: {name} needs a finite value for the stations "
                    f"alone, and one for each of the {len(entering)} entering sites"
                )
        return row


class EstimateGuide(SwapsGuide):
    """From `Measure.estimate`, on all the neighbours of a row in one batch."""

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        each_us = 0.002 * self._sites.n_candidates + min(self._measure.effort_us / 100, 50)
        return n_leaving * (60 + (n_entering + 1) * each_us)

    def _row(self, staying: Ints, entering: Ints) -> dict[str, Floats]:
        X = np.zeros((len(entering) + 1, self._sites.n_candidates), np.int64)
        X[:, staying], X[np.arange(len(entering)), entering] = 1, 1
        row = {}
        for name, values in self._measure.estimate(Plans(self._sites, X)).items():
            row[name] = np.asarray(values, dtype=float)
            if row[name].shape != (len(X),) or not np.isfinite(row[name]).all():
                raise InputError(
                    f"{self._measure.name}.estimate: {name} needs a finite value for each plan"
                )
        return row


def own_guide(measure: Measure, sites: Sites) -> Guide | None:
    if type(measure).swaps is not Measure.swaps:
        return SwapsGuide(measure, sites)
    if type(measure).estimate is not Measure.estimate:
        return EstimateGuide(measure, sites)
    return None
