"""Stations as M/M/c queues. `load` is the arrival rate times the mean service time."""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, kernel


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


def queue_minutes(load: Floats, chargers: Ints, service_min: float) -> tuple[Floats, Floats]:
    """Each station's mean minutes in the queue, and its overload.

    The overload is 0 where the queue is stable and the utilisation, 1 or more, where it is not.
    The endless wait there is replaced by a day times the utilisation.
    """
    minutes = np.array([queue_time(*station) for station in zip(load, chargers, strict=True)])
    overload = np.where(np.isinf(minutes), np.maximum(load / np.maximum(chargers, 1), 1), 0.0)
    return np.where(overload > 0, 24 * 60 * overload, minutes * service_min), overload


@kernel
def best_chargers(
    load: Floats, fewest: Ints, most: Ints, longest_queue: float, price: float, affordable: float
) -> Ints:
    """The counts that minimise the vehicles queueing plus `price` for each charger.

    First each station gets what keeps it stable and its `queue_time` within `longest_queue`.
    Queue length is convex in the count, so then adding the most useful charger, while one pays
    and no more than `affordable` have been added to `fewest`, is exact.
    """
    chargers = fewest.copy()
    for station in range(len(load)):
        if load[station] > 0:
            chargers[station] = min(max(fewest[station], int(load[station]) + 1), most[station])
        while (
            chargers[station] < most[station]
            and queue_time(load[station], chargers[station]) > longest_queue
        ):
            chargers[station] += 1
    while (chargers - fewest).sum() + 1 <= affordable:
        best, best_saving = -1, price
        for station, count in enumerate(chargers):
            if count < most[station]:
                saved = queue_time(load[station], count) - queue_time(load[station], count + 1)
                if load[station] * saved > best_saving:
                    best, best_saving = station, load[station] * saved
        if best < 0:
            break
        chargers[best] += 1
    return chargers
