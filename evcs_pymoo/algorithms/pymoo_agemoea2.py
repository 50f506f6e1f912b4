"""AGE-MOEA2, apart from the other variants because it takes seconds to import."""

from typing import Any

from pymoo.algorithms.moo import age2
from pymoo.core.population import Population
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding


class AGEMOEA2(age2.AGEMOEA2):
    """pymoo's divides by zero when a front has no extent. Plain crowding serves there."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.survival = _Survival()


class _Survival(age2.AGEMOEA2Survival):
    def _do(self, *args: Any, **kwargs: Any) -> Population:
        try:
            return super()._do(*args, **kwargs)
        except ZeroDivisionError:
            return RankAndCrowding()._do(*args, **kwargs)
