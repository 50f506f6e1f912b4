"""What a search ends with, as arrays, before its plans are rechecked and labelled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems import SitingProblem


class Outcome(NamedTuple):
    """`X` and `F` are the front, or the nearest miss if `is_feasible` is false."""

    X: Ints
    F: Floats
    is_feasible: bool
    method: str
    exact: bool
    stopped: str
    n_evaluations: int
    seconds: float
    bounds: Bounds | None
    improvements: Floats
    probabilities: list[Floats] | None
    seed: int = 1
    weights: Floats | None = None
    notes: tuple[str, ...] = ()
    readings: Sequence[tuple[int, int, float]] = ()  # the meter's

    @classmethod
    def of_plans(cls, problem: SitingProblem, X: Ints, method: str) -> "Outcome":
        """The best of plans that came from elsewhere."""
        archive = Archive()
        archive.add(X, *problem.scorer.scores(X))
        return cls(
            archive.X.astype(np.int64),
            archive.F,
            archive.is_feasible,
            method=method,
            exact=False,
            stopped="finished",
            n_evaluations=len(X),
            seconds=0.0,
            bounds=problem.scorer.weight_bounds(),
            improvements=np.empty((0, 1 + problem.n_obj)),
            probabilities=None,
        )
