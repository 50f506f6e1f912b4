"""Duplicate elimination in linear time."""

from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.population import Population

from evcs_pymoo.arrays import Bools
from evcs_pymoo.memo import plan_key


class HashedDuplicateElimination(DuplicateElimination):
    """Finds equal plans by hashing, where pymoo's default measures every pair's distance."""

    def __init__(self) -> None:
        super().__init__()

    def _do(self, pop: Population, other: Population | None, is_duplicate: Bools) -> Bools:
        seen = set() if other is None else {plan_key(individual.X) for individual in other}
        for row, individual in enumerate(pop):
            key = plan_key(individual.X)
            is_duplicate[row] |= key in seen
            if other is None:
                seen.add(key)
        return is_duplicate
