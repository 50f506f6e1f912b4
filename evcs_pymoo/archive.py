"""The best of all plans seen so far."""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.memo import plan_key
from evcs_pymoo.pareto import dominated_by, non_dominated, violation

# Where the objectives cannot tell sites apart, equally good plans are past counting.
_MOST_TIES = 100


class Archive:
    """The distinct, feasible, non-dominated plans; until one is feasible, the nearest miss.

    With one objective it holds one plan, the first found of the best.
    """

    def __init__(self) -> None:
        self.X: Ints = np.empty((0, 0), np.int16)
        self.F, self.G = np.empty((0, 0)), np.empty((0, 0))
        self.is_feasible = False
        self._plans_at: dict[bytes, set[bytes]] = {}

    def __len__(self) -> int:
        return len(self.F)

    def add(self, X: Ints, F: Floats, G: Floats) -> tuple[Ints, Ints]:
        """Offer a batch. Returns the old rows that stay, and the batch's rows that follow them."""
        if not len(self):
            self.X, self.F, self.G = X[:0].astype(np.int16), F[:0], G[:0]
        staying, violations = np.arange(len(self)), violation(G)
        joining = np.flatnonzero(violations == 0)
        if len(joining):
            staying = staying if self.is_feasible else staying[:0]
            self.is_feasible = True
            joining = joining[~dominated_by(F[joining], self.F[staying])]
            joining = joining[non_dominated(F[joining])]
            joining = joining[np.array([self._admit(X[i], F[i]) for i in joining], dtype=bool)]
            beaten = dominated_by(self.F[staying], F[joining])
            for point in self.F[staying[beaten]]:
                self._plans_at.pop((point + 0.0).tobytes(), None)
            staying = staying[~beaten]
        elif len(X) and violations.min() < violation(self.G).min(initial=np.inf):
            staying, joining = staying[:0], np.array([violations.argmin()])
        if len(joining):
            # In one statement, so that Ctrl-C cannot leave the three out of step.
            self.X, self.F, self.G = (
                np.vstack([old[staying], new[joining].astype(old.dtype)])
                for old, new in ((self.X, X), (self.F, F), (self.G, G))
            )
        return staying, joining

    def _admit(self, x: Ints, point: Floats) -> bool:
        tied = self._plans_at.setdefault((point + 0.0).tobytes(), set())  # + 0.0 turns -0.0 to 0.0
        key = plan_key(x)
        if key in tied or len(tied) >= (_MOST_TIES if len(point) > 1 else 1):
            return False
        tied.add(key)
        return True
