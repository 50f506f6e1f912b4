"""The trips that need a charge, laid out so that a kernel can take many at a time."""

from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.network.graph import Trips
from evcs_pymoo.network.routes import TOLERANCE_KM

_LONGEST_HOLE = 8  # skipping fewer entries costs more than computing them


class Battery(NamedTuple):
    """How far one class of vehicle may drive on each kind of leg."""

    first_km: float
    range_km: float
    last_km: float
    unaided_km: float  # with no stop at all

    @classmethod
    def of(cls, range_km: float, initial_soc: float, final_soc: float) -> "Battery":
        parts = initial_soc, 1.0, 1 - final_soc, initial_soc - final_soc
        # An endless range stays finite, so that "no way" is still out of reach.
        return cls(*(min(range_km, 1e100) * part + TOLERANCE_KM for part in parts))


class Journeys(NamedTuple):
    """One class's trips, in runs. Run r is the entries from start[r] to start[r + 1]: trips from
    origin[r] to the destinations from first_destination[r] on. Holes in a run weigh nothing.

    Origins and destinations are columns of `Legs`. Weights are whole numbers, so that every sum of
    them is exact in any order.
    """

    battery: Battery
    stretch: float  # 1 + detour
    start: Ints
    origin: Ints
    first_destination: Ints
    shortest_km: Floats
    weight: Floats


class Laid(NamedTuple):
    journeys: Journeys
    trip: Ints  # the rows of the demand that it holds
    entry: Ints  # and where each of them is


def weight_per_trip(total: float) -> float:
    """A power of two, so that whole counts of trips stay whole."""
    return 2.0 ** (52 - int(np.ceil(np.log2(total)))) if total else 1.0


def laid_out(
    weighted: Trips, trip_km: Floats, keep: Bools, battery: Battery, detour: float
) -> Laid:
    """`weighted` has columns of `Legs` for nodes, and weights for volumes."""
    origin, destination, weight = weighted.where(keep)
    step = np.diff(destination, prepend=0)
    opens_run = (np.diff(origin, prepend=-1) != 0) | (step > _LONGEST_HOLE)
    entry = np.cumsum(np.where(opens_run, 1, step)) - 1
    n_entries = int(entry[-1]) + 1 if len(entry) else 0
    shortest_km, weights = np.zeros(n_entries), np.zeros(n_entries)
    shortest_km[entry], weights[entry] = trip_km[keep], np.rint(weight)
    journeys = Journeys(
        battery,
        1 + detour,
        np.append(entry[opens_run], n_entries),
        origin[opens_run],
        destination[opens_run],
        shortest_km,
        weights,
    )
    return Laid(journeys, np.flatnonzero(keep), entry)
