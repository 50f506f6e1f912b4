"""Vehicle classes, and the demand split among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.graph import Trips
from evcs_pymoo.network.routes import TOLERANCE_KM

PerClass = float | Sequence[float] | Mapping[str, float]


@dataclass(frozen=True)
class Fleet:
    """The first class is petrol; the others are EVs."""

    names: tuple[str, ...]
    shares: tuple[float, ...]
    ranges_km: tuple[float, ...]


class Demand(NamedTuple):
    """Group g is one origin and class, with the journeys first[g] to first[g + 1]."""

    origin: Ints
    vehicle_class: Ints
    range_km: Floats
    first: Ints
    destination: Ints
    volume: Floats


def checked_fleet(ev_share: PerClass, range_km: PerClass) -> Fleet:
    shares = _by_class("ev_share", ev_share, ["ev"])
    ranges = _by_class("range_km", range_km, list(shares))
    if shares.keys() != ranges.keys():
        raise InputError(
            f"ev_share has the classes {list(shares)}, but range_km has {list(ranges)}"
        )
    if "petrol" in shares or ("ev" in shares and len(shares) > 1):
        raise InputError("ev_share: the class names 'petrol' and 'ev' (all EVs) are taken")
    total = sum(checks.share("ev_share", share) for share in shares.values())
    if total > 1 + 1e-12:
        raise InputError(f"ev_share: the classes add up to {total:g}, more than 1")
    return Fleet(
        ("petrol", *shares),
        (1 - total if total < 1 - 1e-12 else 0.0, *shares.values()),
        (np.inf, *(checks.number("range_km", ranges[n], above=0, allow_inf=True) for n in shares)),
    )


def _by_class(name: str, values: Any, default_names: list[str]) -> dict[str, float]:
    if isinstance(values, Mapping):
        return dict(values)
    if isinstance(values, list | tuple | np.ndarray):
        return {f"ev{number}": value for number, value in enumerate(values, 1)}
    return dict.fromkeys(default_names, values)


def split_demand(trips: Trips, fleet: Fleet, trip_km: Floats | None = None) -> Demand:
    """The journeys of every class; given `trip_km`, only those that need to charge."""
    keep = np.tile(np.array(fleet.shares)[:, None] > 0, len(trips.volume))
    ranges_km = np.array(fleet.ranges_km) + TOLERANCE_KM
    if trip_km is not None:
        keep &= trip_km > ranges_km[:, None]
    vehicle_class, trip = np.nonzero(keep)
    origin = trips.origin[trip]
    first = np.flatnonzero(np.diff(origin, prepend=-1) | np.diff(vehicle_class, prepend=-1))
    return Demand(
        origin[first],
        vehicle_class[first],
        ranges_km[vehicle_class[first]],
        np.append(first, len(trip)),
        trips.destination[trip],
        trips.volume[trip] * np.array(fleet.shares)[vehicle_class],
    )
