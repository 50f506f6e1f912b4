"""All additions to a plan at once, for trips that may make a detour."""

from collections.abc import Mapping

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import NONE, Guide
from evcs_pymoo.measures import LongTrips


class LongTripsGuide(Guide):
    figures = ("served_share",)
    rows_at_once = False

    def __init__(self, measure: LongTrips, n_trips: int, n_sites: int) -> None:
        self._measure, self._n_trips, self._n_sites = measure, n_trips, n_sites

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        table = np.zeros((len(leaving), len(entering) + 1))
        for row, position in zip(table, leaving, strict=True):
            staying = stations if position == NONE else np.delete(stations, position)
            row[:] = self._measure.share(staying)
            if len(entering):
                row[:-1] += self._measure.gains(staying)[entering]
        return {"served_share": table}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        share_us = 50 + 0.004 * self._n_trips + 0.001 * n_stations**3
        gains_us = 1.2e-4 * self._n_sites * (self._n_trips + 10 * n_stations * self._n_trips**0.5)
        return n_leaving * (share_us + gains_us * (n_entering > 0))
