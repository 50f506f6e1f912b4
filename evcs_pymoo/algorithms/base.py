"""The pymoo protocol, for algorithms that think in arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from evcs_pymoo import checks
from evcs_pymoo.algorithms.variables import Variables
from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.bundle import bound_to, sites_among
from evcs_pymoo.operators.domain import KnownSites
from evcs_pymoo.operators.space import is_siting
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
_EQUALITY_TOLERANCE = Individual.default_config()["cv_eq"]["eps"]
_UNSCORED_VIOLATION = 1e100


def pymoo_options(owner: object, options: dict[str, Any], *more: str) -> dict[str, Any]:
    """pymoo swallows keywords that it does not know; refuse them instead."""
    checks.known_keywords(type(owner).__name__, options, (*_PYMOO_OPTIONS, *more))
    return options


def scores_of(problem: Any, plans: Population) -> tuple[Floats, Floats]:
    """`F`, and all constraints as inequalities.

    A foreign problem may fail to score a plan. That plan then ranks last, as an infeasible one.
    """
    F, G = (np.array([getattr(plan, name) for plan in plans]) for name in "FG")
    if problem.n_eq_constr:
        G = np.hstack([G, np.abs(plans.get("H")) - _EQUALITY_TOLERANCE])
    if is_siting(problem):
        return F, G
    is_unscored = np.isnan(G).any(axis=1) | ~np.isfinite(F).all(axis=1) & (violation(G) == 0)
    G = np.column_stack([np.nan_to_num(G, posinf=_UNSCORED_VIOLATION), is_unscored])
    G[:, -1] *= _UNSCORED_VIOLATION
    return np.where(np.isfinite(F), F, 0.0), G


class PlanAlgorithm(Algorithm):
    """Subclasses propose plans and learn from their scores. `opt` is the best of the whole run.

    They use no operators, but take `**problem.operators()` for the station count that these know.

    Attributes:
        domain: The plans to search among, once `setup` has seen the problem.
        best: The best plans so far.
        last_gain: The generation in which they last changed.
    """

    def __init__(self, default_termination: Any, **options: Any) -> None:
        self._sites = self._take_operators(pymoo_options(self, options, *bound_to(None)))
        super().__init__(**{"termination": default_termination, **options})

    def setup(self, problem: Any, **options: Any) -> Any:
        self._variables = Variables(problem, self._take_operators(options) or self._sites)
        self.domain, self.best = self._variables.domain, Archive()
        self.last_gain = 0
        if self.__dict__["output"] is None:
            self.output = SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        return super().setup(problem, **options)

    def _take_operators(self, options: dict[str, Any]) -> KnownSites | None:
        usual: Mapping[str, Any] = bound_to(None)
        given = {name: options.pop(name) for name in usual if name in options}
        for name, operator in given.items():
            if not isinstance(operator, type(usual[name])):
                raise InputError(
                    f"{type(self).__name__} draws its own plans, and would ignore this {name}. "
                    "It takes only those of problem.operators(), to learn the station count"
                )
        return sites_among(given)

    def _propose(self) -> Ints:
        """The next plans to evaluate; none when the space is exhausted."""
        raise NotImplementedError

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        raise NotImplementedError

    def _infill(self) -> Population | None:
        plans = self._propose()
        if not len(plans):
            self.termination.terminate()
            return None
        return Population.new(X=self._variables.of(plans))

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if infills is None:
            return
        X = self._variables.plans(np.array([plan.X for plan in infills]))
        F, G = scores_of(self.problem, infills)
        staying, joining = self.best.add(X, F, G)
        if len(joining):
            self.last_gain = self.n_gen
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
