"""Linear lower bounds on the share of demand that is not covered, for a proof."""

from functools import partial

import numpy as np

from evcs_pymoo.arrays import Floats, kernel
from evcs_pymoo.measures.capture.cover import Cover
from evcs_pymoo.measures.contract import Cuts

_GROUPS = 100
_MOST_UNGROUPED = 2000  # a cut for a single trip is the plain MILP's own row, and far stronger


def uncovered_share_cuts(cover: Cover) -> Cuts:
    n_groups = len(cover.weight) if len(cover.weight) <= _MOST_UNGROUPED else _GROUPS
    return partial(_cuts, cover, n_groups=n_groups)


@kernel
def _cuts(cover: Cover, x: Floats, n_groups: int) -> tuple[Floats, Floats]:
    """An item is lost unless its emptiest window holds a station."""
    first_window, window_start, window_end, sites, weight = cover
    constants, slopes = np.zeros(n_groups), np.zeros((n_groups, len(x)))
    counted_in = np.full(len(x), -1)  # a round trip passes most sites twice
    share, visit = weight / weight.sum(), 0
    for item in range(len(weight)):
        emptiest, least = -1, 1 - 1e-9
        for window in range(first_window[item], first_window[item + 1]):
            held, visit = 0.0, visit + 1
            for entry in range(window_start[window], window_end[window]):
                if counted_in[sites[entry]] != visit:
                    held, counted_in[sites[entry]] = held + x[sites[entry]], visit
            if held < least:
                emptiest, least = window, held
        if emptiest >= 0:
            group, visit = item * n_groups // len(weight), visit + 1
            constants[group] += share[item]
            for entry in range(window_start[emptiest], window_end[emptiest]):
                if counted_in[sites[entry]] != visit:
                    slopes[group, sites[entry]] += share[item]
                    counted_in[sites[entry]] = visit
    return constants, slopes
