"""All swaps of a plan, for the gaps along corridors."""

from collections.abc import Mapping

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, inlined, kernel
from evcs_pymoo.guides.base import Guide
from evcs_pymoo.measures.spacing import Marks, Spacing

_POWER = 8


class SpacingGuide(Guide):
    """The longest gap is no sum, so one stands in for it: under a limit all gaps' excess, which
    is zero just when the limit holds, and otherwise their eighth powers."""

    def __init__(self, measure: Spacing, n_candidates: int) -> None:
        self.figures = [quantity.name for quantity in measure.figures]
        self._marks, self._limit_km, self._n_candidates = (
            measure.marks,
            measure.limit_km,
            n_candidates,
        )

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        is_open = np.zeros(self._n_candidates, bool)
        is_open[stations] = True
        sums = _sums(self._marks, is_open, np.append(stations, -1)[leaving], self._limit_km)
        sums = sums[:, np.append(entering, -1)].clip(0)
        if self._limit_km == np.inf:
            return {"longest_gap_km": sums ** (1 / _POWER)}
        return {"longest_gap_km": self._limit_km + sums, "gap_excess_km": sums}

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        return 30 + 0.01 * n_leaving * (len(self._marks.km) + self._n_candidates)


@inlined
def _cost(gap_km: float, limit_km: float) -> float:
    return gap_km**_POWER if limit_km == np.inf else max(gap_km - limit_km, 0.0)


@kernel
def _sums(marks: Marks, is_open: np.ndarray, gone: Ints, limit_km: float) -> Floats:
    corridor, km, site, _ = marks
    sums = np.zeros((len(gone), len(is_open) + 1))
    for row in range(len(gone)):
        total, last = 0.0, 0
        for mark in range(1, len(km)):
            is_candidate = 0 <= site[mark] < len(is_open)
            if is_candidate and (not is_open[site[mark]] or site[mark] == gone[row]):
                continue
            if corridor[mark] == corridor[last]:
                whole = _cost(km[mark] - km[last], limit_km)
                total += whole
                for inside in range(last + 1, mark if whole else 0):
                    before, after = km[inside] - km[last], km[mark] - km[inside]
                    sums[row, site[inside]] += (
                        _cost(before, limit_km) + _cost(after, limit_km) - whole
                    )
            last = mark
        for column in range(sums.shape[1]):
            sums[row, column] += total
    return sums
