"""The baseline that every search should beat."""

from typing import Any

from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.operators.sampling import random_plans_in


class RandomSearch(PlanAlgorithm):
    """Independent random plans."""

    def __init__(self, **options: Any) -> None:
        super().__init__(("n_eval", 10_000), **options)

    def _propose(self) -> Ints:
        return random_plans_in(self.domain, 100, self.random_state)

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        pass
