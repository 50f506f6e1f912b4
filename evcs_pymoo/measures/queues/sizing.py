"""How many chargers each station should have."""

from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, inlined, kernel
from evcs_pymoo.measures.queues.erlang import queue_time


class Sizing(NamedTuple):
    next_count: Ints  # the next allowed number of chargers above each; itself if there is none
    longest_queue: float  # in service times
    highest_utilisation: float
    queueing_cost: float  # of one vehicle that is always in the queue; 0 for the fewest chargers


@kernel
def best_chargers(
    sizing: Sizing,
    start: Ints,
    load: Floats,
    fewest: Ints,
    can_grow: Bools,
    price: Floats,
    money: Floats,
) -> Ints:
    """For each plan, whose stations are the rows from start[plan] to start[plan + 1].

    First each station gets the fewest that keep its queue within the limits. Then, while one pays
    and the plan's `money` lasts, the most useful step up is taken. Queue length is convex in the
    count, so that is exact if money is no object, or if all steps cost the same.
    """
    chargers = fewest.copy()
    for plan in range(len(money)):
        first, last, left = start[plan], start[plan + 1], money[plan]
        for row in range(first, last):
            while can_grow[row] and not _is_enough(sizing, load[row], chargers[row]):
                if _next(sizing, chargers[row]) == chargers[row]:
                    break
                chargers[row] = _next(sizing, chargers[row])
            left -= price[row] * (chargers[row] - fewest[row])
        while sizing.queueing_cost > 0:
            best, best_return = -1, 1.0
            for row in range(first, last):
                count, more = chargers[row], _next(sizing, chargers[row])
                cost = price[row] * (more - count)
                if can_grow[row] and more > count and cost <= left + 1e-9 * cost:
                    saved = load[row] * (queue_time(load[row], count) - queue_time(load[row], more))
                    if sizing.queueing_cost * saved / cost > best_return:
                        best, best_return = row, sizing.queueing_cost * saved / cost
            if best < 0:
                break
            left -= price[best] * (_next(sizing, chargers[best]) - chargers[best])
            chargers[best] = _next(sizing, chargers[best])
    return chargers


@inlined
def _next(sizing: Sizing, count: int) -> int:
    return sizing.next_count[count] if count < len(sizing.next_count) else count


@inlined
def _is_enough(sizing: Sizing, load: float, chargers: int) -> bool:
    if load == 0:
        return True
    if load >= chargers or load / chargers > sizing.highest_utilisation:
        return False
    return sizing.longest_queue == np.inf or queue_time(load, chargers) <= sizing.longest_queue
