"""All additions to a plan at once, for trips that may make a detour."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import NONE, Guide, sample_by_weight
from evcs_pymoo.measures import LongTrips

_SAMPLED_TRIPS = 2500  # of each class


class LongTripsGuide(Guide):
    figures = ("served_share",)
    rows_at_once = False

    def __init__(self, measure: LongTrips) -> None:
        self._measure = measure
        self._n_entries = sum(len(weights) for weights in measure.trip_weights)
        self._n_trips = sum(np.count_nonzero(weights) for weights in measure.trip_weights)

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        table = np.zeros((len(leaving), len(entering) + 1))
        for row, position in zip(table, leaving, strict=True):
            staying = stations if position == NONE else np.delete(stations, position)
            row[:] = self._measure.share(staying)
            if len(entering):
                row[:-1] += self._measure.gains(staying, entering)[entering]
        return {"served_share": table}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        share_us = 40 + 0.003 * self._n_entries + 0.001 * n_stations**3
        site_us = 2e-4 * self._n_trips + self._measure.site_us
        return n_leaving * (share_us * (1 + (n_entering > 0)) + site_us * n_entering)

    def for_thread(self, rng: Generator | None) -> Self:
        if rng is None:
            return self
        sampled = [_sampled(weights, rng) for weights in self._measure.trip_weights]
        return type(self)(self._measure.reweighed(sampled))


def _sampled(weights: Floats, rng: Generator) -> Floats:
    trips = np.flatnonzero(weights)
    if len(trips) < 1.5 * _SAMPLED_TRIPS:
        return weights
    (kept, heavier), sampled = sample_by_weight(weights[trips], _SAMPLED_TRIPS, rng), 0 * weights
    sampled[trips[kept]] = np.rint(heavier)
    return sampled
