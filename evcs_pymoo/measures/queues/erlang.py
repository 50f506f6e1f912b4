"""Stations as M/M/c queues. `load` is the arrival rate times the mean service time."""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, kernel

# The utilisation from which a few more arrivals make a queue endless.
NEAR_SATURATION = 0.95


@kernel
def erlang_c(load: float, chargers: int) -> float:
    """The chance that an arrival has to queue; 1 if the queue is unstable."""
    if load == 0:
        return 0.0
    if load >= chargers:
        return 1.0
    # Erlang B by its recursion stays within [0, 1], where powers and factorials overflow.
    blocking = 1.0
    for count in range(1, chargers + 1):
        blocking = load * blocking / (count + load * blocking)
    return blocking / (1 - load / chargers * (1 - blocking))


@kernel
def queue_time(load: float, chargers: int) -> float:
    """The mean time in the queue, in service times; inf if the queue is unstable."""
    if load == 0:
        return 0.0
    return erlang_c(load, chargers) / (chargers - load) if load < chargers else np.inf


@kernel
def queue_minutes(load: Floats, chargers: Ints, service_min: float) -> tuple[Floats, Floats]:
    """Each station's mean minutes in the queue, and its overload.

    The overload is 0 where the queue is stable and the utilisation, 1 or more, where it is not.
    The endless wait there is replaced by a day times the utilisation.
    """
    minutes, overload = np.zeros(len(load)), np.zeros(len(load))
    for station in range(len(load)):
        minutes[station] = queue_time(load[station], chargers[station]) * service_min
        if minutes[station] == np.inf:
            overload[station] = max(load[station] / max(chargers[station], 1), 1.0)
            minutes[station] = 24 * 60 * overload[station]
    return minutes, overload
