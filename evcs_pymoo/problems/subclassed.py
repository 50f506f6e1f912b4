"""Scores for a subclass that overrides pymoo's `_evaluate`, as pymoo's users do."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Figures, Limit, Objective
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.pareto import violation
from evcs_pymoo.problems.scorer import Derived, Scorer


def shape_of(problem: Problem) -> tuple[int, int, tuple[str, ...]]:
    """What a subclass may change after it is made: its columns, and its objectives' names."""
    return problem.n_obj, problem.n_ieq_constr, tuple(vars(problem).get("objectives", ()))


class SubclassScorer(Derived):
    """`F` and `G` are whatever the subclass makes of them. The columns that it adds after ours
    become the figures `objective_3`, `constraint_4` and so on, by their place."""

    def __init__(self, inner: Scorer, problem: Problem) -> None:
        super().__init__(inner)
        self._problem, self.shape = problem, shape_of(problem)
        numbers = range(len(inner.objectives) + 1, problem.n_obj + 1)
        names = dict(enumerate(self.shape[2], 1))
        quantities = (Quantity.named(names.get(n, f"objective_{n}")) for n in numbers)
        added = (Objective(quantity.name, quantity.title) for quantity in quantities)
        self.objectives = (*inner.objectives, *added)[: problem.n_obj]
        title = f"{type(problem).__name__}'s own constraint"
        numbers = range(len(inner.limits) + 1, problem.n_ieq_constr + 1)
        self.limits = (*inner.limits, *(Limit(title, f"constraint_{n}", high=0) for n in numbers))
        if self.objectives != inner.objectives:
            self.default_rule, self.scenarios = "knee", {}

    def scores(self, X: Ints) -> tuple[Floats, Floats]:
        if not len(X):
            return np.empty((0, self.shape[0])), np.empty((0, self.shape[1]))
        F, G = self._problem.evaluate(np.asarray(X, np.int64), return_values_of=["F", "G"])
        return F, G

    def objective_terms(self) -> list[dict[str, float]]:
        added = len(self.objectives) - len(self.inner.objectives)
        return [*self.inner.objective_terms(), *[{}] * added][: len(self.objectives)]

    def scores_of(self, figures: Figures) -> tuple[Floats, Floats]:
        F, G = self.inner.scores_of(figures)
        added = [figures[objective.name] for objective in self.objectives[F.shape[1] :]]
        return np.column_stack([F, *added]), G

    def reported(self, X: Ints) -> dict[str, Any]:
        figures, (F, G) = self.inner.reported(X), self.scores(X)
        del figures["feasible"]
        for column in range(len(self.inner.objectives), F.shape[1]):
            figures[self.objectives[column].name] = F[:, column]
        for column in range(len(self.inner.limits), G.shape[1]):
            figures[self.limits[column].figure] = G[:, column]
        return figures | {"feasible": violation(G) == 0}

    def violations(self, figures: Mapping[str, Any], plan: Plans | None = None) -> list[str]:
        if figures["feasible"]:
            return []
        named = Scorer.violations(self, figures, plan)
        return named or [f"a constraint of {type(self._problem).__name__}._evaluate"]
