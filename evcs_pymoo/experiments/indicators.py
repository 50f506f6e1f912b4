"""How good a set of plans is, as one number."""

from dataclasses import dataclass
from functools import cached_property

import moocore
import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.pareto import Bounds, non_dominated, normalise, weighted_sum

_BEYOND_WORST = 1.1
_SAME = 1e-9
_FAR = 1e12  # stands in for an infinite objective


def front_after(history: Floats, n_evaluations: int) -> Floats:
    """The front part-way through a run. A row of `history` is an evaluation's number, then F."""
    F = history[history[:, 0] <= n_evaluations, 1:]
    return F[non_dominated(F)]


@dataclass(frozen=True)
class FrontYardstick:
    """Measures fronts against a reference front, scaled so that it spans 0 to 1.

    Where the reference has one value in an objective, the scale is the size of that value; where
    that is zero, it is the spread of `seen`, the other fronts. So no unit matters.
    """

    reference: Floats
    seen: Floats | None = None

    def score(self, F: Floats) -> float:
        """The hypervolume up to 1.1 in every objective, as a share of the reference's."""
        return self._volume(F) / self._whole_volume if len(F) else 0.0

    def igd_plus(self, F: Floats) -> float:
        if not len(F):
            return np.nan
        return float(moocore.igd_plus(self._scaled(F), ref=self._scaled(self.reference)))

    def is_reached(self, F: Floats) -> bool:
        """Whether every point of the reference was found."""
        return self.igd_plus(F) * len(self.reference) < _SAME

    @cached_property
    def _whole_volume(self) -> float:
        return self._volume(self.reference)

    def _volume(self, F: Floats) -> float:
        return float(moocore.hypervolume(self._scaled(F), ref=[_BEYOND_WORST] * F.shape[1]))

    def _scaled(self, F: Floats) -> Floats:
        return np.clip(normalise(F, self._bounds), -_FAR, _FAR)

    @cached_property
    def _bounds(self) -> Bounds:
        best, worst = _finite_extent(self.reference)
        span = np.where(worst > best, worst - best, np.abs(best))
        if self.seen is not None:
            span = np.where(span > 0, span, _finite_extent(self.seen)[1] - best)
        return best, best + span


def _finite_extent(F: Floats) -> Bounds:
    finite = np.ma.masked_invalid(F)
    return finite.min(axis=0).filled(0), finite.max(axis=0).filled(0)


@dataclass(frozen=True)
class ValueYardstick:
    """Measures plans by their one objective, or by a weighted sum."""

    reference: Floats
    weights: Floats | None
    bounds: Bounds | None

    def score(self, F: Floats) -> float:
        """The best value; NaN if there is no plan."""
        if not len(F):
            return np.nan
        if self.weights is None or self.bounds is None:
            return float(F.min())
        return float(weighted_sum(F, self.weights, self.bounds).min())

    def is_reached(self, F: Floats) -> bool:
        best = self.score(self.reference)
        return self.score(F) <= best + _SAME * abs(best)
