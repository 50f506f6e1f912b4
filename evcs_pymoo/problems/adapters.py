"""The same problem in the shape that an algorithm needs."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import parameters_of
from evcs_pymoo.measures.goals import Figures, Objective
from evcs_pymoo.pareto import Bounds, checked_bounds, checked_weights, violation, weighted_sum
from evcs_pymoo.problems.base import SitingProblem, checked_problem
from evcs_pymoo.problems.scorer import Derived, Scorer

PENALTY_CEILING = 1e15

Scores = tuple[Floats, Floats]


class Adapter(SitingProblem):
    """A siting problem with the plans of another, and a scorer of its own."""

    def __init__(self, problem: SitingProblem, scorer: Scorer) -> None:
        self.problem, self.measures = problem, problem.measures
        self._adopt(scorer)

    def replace(self, **changes: Any) -> Self:
        """The same with some of its own arguments changed, or of the problem's inside."""
        own = {name: changes.pop(name) for name in parameters_of(type(self)) if name in changes}
        inner = own.pop("problem", self.problem)
        return self._around(inner.replace(**changes) if changes else inner, **own)

    def extend(self, measures: Any = (), **goals: Any) -> Self:
        """The same around the extended problem."""
        return self._around(self.problem.extend(measures, **goals))

    def _around(self, problem: SitingProblem, **changes: Any) -> Self:
        return type(self)(**(self._arguments | changes | {"problem": problem}))


class WeightedSum(Adapter):
    """One objective: the weighted sum of the problem's own, each scaled from best 0 to worst 1.

    Args:
        weights: One per objective, as a list or by name. They are scaled to add up to 1.
        bounds: `(best, worst)` in terms of `F`, unless the problem defines its own.
            `evcs_pymoo.weighted` finds them as Wang et al. do, from the single-objective optima.
    """

    def __init__(self, problem: SitingProblem, weights: Any, *, bounds: Any = None) -> None:
        inner = checked_problem(problem).scorer
        self.weights = checked_weights(weights, problem.objectives)
        bounds = inner.weight_bounds() if bounds is None else bounds
        if bounds is None:
            raise InputError(
                "WeightedSum needs bounds for this problem; evcs_pymoo.weighted(problem, weights) "
                "finds them"
            )
        bounds = checked_bounds(bounds, problem.n_obj)
        super().__init__(problem, _WeightedScorer(inner, self.weights, bounds))
        self.bounds = _BoundsOfBothKinds(bounds, Problem.bounds(self))


class _BoundsOfBothKinds(tuple[Floats, Floats]):
    """The `(best, worst)` of the objectives; called, pymoo's bounds on the variables."""

    _of_variables: Any

    def __new__(cls, of_objectives: Any, of_variables: Any = None) -> Self:
        bounds = super().__new__(cls, of_objectives)
        bounds._of_variables = of_variables
        return bounds

    def __call__(self) -> Any:
        return self._of_variables


class _WeightedScorer(Derived):
    def __init__(self, inner: Scorer, weights: Floats, bounds: Bounds) -> None:
        super().__init__(inner)
        self.objectives = (Objective("weighted_sum", "Weighted sum"),)
        self.default_rule, self.scenarios = "knee", {}
        self._weights, self._bounds = weights, bounds

    def scores(self, X: Ints) -> Scores:
        return self._summed(*self.inner.scores(X))

    def scores_of(self, figures: Figures) -> Scores:
        return self._summed(*self.inner.scores_of(figures))

    def reported(self, X: Ints) -> dict[str, Any]:
        figures = self.inner.reported(X)
        return {"weighted_sum": self.scores_of(figures)[0][:, 0], **figures}

    def objective_terms(self) -> list[dict[str, float]]:
        spans = self._bounds[1] - self._bounds[0]
        summed: dict[str, float] = {}
        for terms, weight, span in zip(
            self.inner.objective_terms(), self._weights, spans, strict=True
        ):
            summed |= {name: weight * factor / (span or 1) for name, factor in terms.items()}
        return [summed]

    def weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints | None:
        return self.inner.weighted_optimum(self._weights, self._bounds)

    def _summed(self, F: Floats, G: Floats) -> Scores:
        return weighted_sum(F, self._weights, self._bounds)[:, None], G


class Penalty(Adapter):
    """No constraints: an infeasible plan scores `ceiling` × (1 + its violation) in every objective.

    So any feasible plan beats any infeasible one, and infeasible plans rank by their violation.
    """

    def __init__(self, problem: SitingProblem, *, ceiling: float = PENALTY_CEILING) -> None:
        ceiling = checks.number("ceiling", ceiling, above=0)
        super().__init__(problem, _PenaltyScorer(checked_problem(problem).scorer, ceiling))


class _PenaltyScorer(Derived):
    def __init__(self, inner: Scorer, ceiling: float) -> None:
        super().__init__(inner)
        self.limits, self._ceiling = (), ceiling

    def scores(self, X: Ints) -> Scores:
        F, G = self.inner.scores(X)
        return penalised(F, violation(G), self._ceiling), G[:, :0]


def penalised(F: Floats, violations: Floats, ceiling: float = PENALTY_CEILING) -> Floats:
    if violations.any() and (F[violations == 0] >= ceiling).any():
        raise InputError(f"the penalty's ceiling, {ceiling:g}, is below a feasible plan's score")
    return np.where(violations[:, None] > 0, ceiling * (1 + violations[:, None]), F)


class Rescored(Adapter):
    """The same plans and constraints, with `F` and `G` from another function."""

    def __init__(
        self,
        problem: SitingProblem,
        scores: Callable[[Ints], Scores],
        objectives: Sequence[Objective] | None = None,
    ) -> None:
        super().__init__(problem, _GivenScorer(problem.scorer, scores, objectives))


class _GivenScorer(Derived):
    def __init__(
        self,
        inner: Scorer,
        scores: Callable[[Ints], Scores],
        objectives: Sequence[Objective] | None,
    ) -> None:
        super().__init__(inner)
        self._given_scores, self.objectives = scores, tuple(objectives or inner.objectives)

    def scores(self, X: Ints) -> Scores:
        return self._given_scores(X)


class SitesOnly(Adapter):
    """Yes or no at each site; the problem itself gives every station its size."""

    def __init__(self, problem: SitingProblem) -> None:
        super().__init__(problem, _SitesOnlyScorer(problem.scorer))


class _SitesOnlyScorer(Derived):
    def __init__(self, inner: Scorer) -> None:
        super().__init__(inner)
        self.space = dataclasses.replace(inner.space, n_options=1)

    def scores(self, X: Ints) -> Scores:
        return self.scores_of(self.evaluated(X, is_sized=False).figures)

    def reported(self, X: Ints) -> dict[str, Any]:
        return self.inner.reported(np.reshape([self.with_default_sizes(x) for x in X], X.shape))
