"""The pymoo protocol, for algorithms that think in arrays."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from evcs_pymoo import checks
from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import violation

_PYMOO_OPTIONS = (
    "termination",
    "output",
    "display",
    "callback",
    "archive",
    "return_least_infeasible",
    "save_history",
    "verbose",
    "seed",
    "evaluator",
)


def pymoo_options(owner: object, options: dict[str, Any], *more: str) -> dict[str, Any]:
    """pymoo swallows keywords that it does not know; refuse them instead."""
    checks.known_keywords(type(owner).__name__, options, (*_PYMOO_OPTIONS, *more))
    return options


class PlanAlgorithm(Algorithm):
    """Subclasses propose plans and learn from their scores. `opt` is the best of the whole run."""

    def __init__(self, default_termination: Any, **options: Any) -> None:
        super().__init__(**{"termination": default_termination, **pymoo_options(self, options)})

    def setup(self, problem: Any, **options: Any) -> Any:
        self._space, self._best = space_of(problem), Archive()
        if self.__dict__["output"] is None:
            self.output = SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        return super().setup(problem, **options)

    def _propose(self) -> Ints:
        """The next plans to evaluate; none when the space is exhausted."""
        raise NotImplementedError

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        raise NotImplementedError

    def _infill(self) -> Population | None:
        X = self._propose()
        if not len(X):
            self.termination.terminate()
            return None
        return Population.new(X=X)

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None:
            return
        X, F, G = (np.array([getattr(plan, name) for plan in infills]) for name in "XFG")
        staying, joining = self._best.add(X, F, G)
        earlier = self.__dict__["opt"]
        self.pop, self.opt = infills, infills[joining]
        if len(staying):
            self.opt = Population.merge(earlier[staying], self.opt)
        self._learn(X, F, violation(G))

    def _initialize_infill(self) -> Population | None:
        return self._infill()

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self._advance(infills)

    def _set_optimum(self) -> None:
        """Done in `_advance`: pymoo's default would forget all but the last population."""
