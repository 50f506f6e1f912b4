"""The same problem in the shape that an algorithm needs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pymoo.core.problem import Problem

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Figures, Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import Bounds, checked_bounds, checked_weights, violation, weighted_sum
from evcs_pymoo.problems.base import SitingProblem

PENALTY_CEILING = 1e15


class Adapter(SitingProblem):
    """A siting problem that passes on to another all that it does not override."""

    def __init__(self, problem: SitingProblem, **changes: Any) -> None:
        space_of(problem)
        self.problem = problem
        shape: dict[str, Any] = {
            "n_stations": problem.n_stations,
            "candidates": problem.sites,
            "existing": problem.existing,
            "objectives": problem._objectives,
            "limits": problem._limits[:-1],
            "sizes": problem.sizes,
        }
        self._zones_can_host = problem._zones_can_host
        super().__init__(problem.roads, **(shape | changes))
        self._effort_us, self._model = problem._effort_us, problem._model
        self.constraints, self.n_ieq_constr = problem.constraints, problem.n_ieq_constr

    def replace(self, **changes: Any) -> Self:
        """The same with some of its own arguments changed, or of the problem's inside."""
        own = {name: changes.pop(name) for name in self._parameters() if name in changes}
        return super().replace(**{"problem": self.problem.replace(**changes), **own})

    @property
    def _nearby_sites(self) -> Ints:
        return self.problem._nearby_sites

    def _figures(self, X: Ints) -> Figures:
        return self.problem._figures(X)

    def _reference_figures(self, X: Ints) -> Figures:
        return self.problem._reference_figures(X)

    def _objective_values(self, figures: Figures) -> Floats:
        return self.problem._objective_values(figures)

    def _with_default_sizes(self, x: Ints) -> Ints:
        return self.problem._with_default_sizes(x)

    def _stations(self, plan: Mapping[Label, Any]) -> dict[Label, Any]:
        return self.problem._stations(plan)

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        return self.problem._charts(plan)

    def _notes(self) -> list[str]:
        return self.problem._notes()


class WeightedSum(Adapter):
    """One objective: the weighted sum of the problem's own, each scaled from best 0 to worst 1.

    Args:
        weights: One per objective, as a list or by name. They are scaled to add up to 1.
        bounds: `(best, worst)` in terms of `F`, unless the problem defines its own.
            `evcs_pymoo.weighted` finds them as Wang et al. do, from the single-objective optima.
    """

    def __init__(self, problem: SitingProblem, weights: Any, *, bounds: Any = None) -> None:
        super().__init__(problem, objectives=[Objective("weighted_sum", "Weighted sum")])
        self.weights = checked_weights(weights, problem.objectives)
        bounds = problem._bounds() if bounds is None else bounds
        if bounds is None:
            raise InputError(
                "WeightedSum needs bounds for this problem; evcs_pymoo.weighted(problem, weights) "
                "finds them"
            )
        self.bounds = checked_bounds(bounds, problem.n_obj)

    def _figures(self, X: Ints) -> Figures:
        return self._with_sum(super()._figures(X))

    def _reference_figures(self, X: Ints) -> Figures:
        return self._with_sum(super()._reference_figures(X))

    def _with_sum(self, figures: Figures) -> Figures:
        return {"weighted_sum": self._sum(self.problem._objective_values(figures))[:, 0], **figures}

    def _objective_values(self, figures: Figures) -> Floats:
        return figures["weighted_sum"][:, None]

    def _scores(self, X: Ints) -> tuple[Floats, Floats]:
        F, G = self.problem._scores(X)
        return self._sum(F), G

    def _sum(self, F: Floats) -> Floats:
        return weighted_sum(F, self.weights, self.bounds)[:, None]

    def _weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints | None:
        return self.problem._weighted_optimum(self.weights, self.bounds)


class Penalty(Adapter):
    """No constraints: an infeasible plan scores `ceiling` × (1 + its violation) in every objective.

    So any feasible plan beats any infeasible one, and infeasible plans rank by their violation.
    """

    def __init__(self, problem: SitingProblem, *, ceiling: float = PENALTY_CEILING) -> None:
        super().__init__(problem)
        self._ceiling = checks.number("ceiling", ceiling, above=0)
        self.constraints, self.n_ieq_constr = (), 0

    def _scores(self, X: Ints) -> tuple[Floats, Floats]:
        F, G = self.problem._scores(X)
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
        scores: Callable[[Ints], tuple[Floats, Floats]],
        objectives: Sequence[Objective] | None = None,
    ) -> None:
        super().__init__(problem, objectives=objectives or problem._objectives)
        self._rescore = scores

    def _scores(self, X: Ints) -> tuple[Floats, Floats]:
        return self._rescore(X)


class SitesOnly(Adapter):
    """Yes or no at each site; the problem itself gives every station its best size."""

    def __init__(self, problem: SitingProblem) -> None:
        super().__init__(problem, sizes=(1,))

    def _figures(self, X: Ints) -> Figures:
        return self.problem._figures(np.reshape([self._with_default_sizes(x) for x in X], X.shape))


class RandomKeys(Problem):
    """Continuous variables in [0, 1], for PSO, DE, CMA-ES, BRKGA and their kin.

    The sites with the highest keys open. Where there are sizes, a second key per site picks one;
    where the count has a range, a last key picks it. Many keys give one plan.
    """

    def __init__(self, problem: SitingProblem) -> None:
        self.problem, space = problem, space_of(problem)
        super().__init__(
            n_var=space.n_sites * min(space.n_options, 2) + (len(space.counts) > 1),
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ieq_constr,
            xl=0.0,
            xu=1.0,
            vtype=float,
        )

    def to_plans(self, keys: Floats) -> Ints:
        """The problem's own `X` for one row of keys, or for many."""
        space, rows = self.problem._space, np.atleast_2d(keys)
        if rows.shape[1] != self.n_var:
            raise InputError(f"a row of keys needs {self.n_var} values, not {rows.shape[1]}")
        counts = space.min_stations + _level(rows[:, -1:], len(space.counts))
        highest = np.argsort(-rows[:, : space.n_sites], axis=1, kind="stable")
        highest = highest[:, : space.max_stations]
        options = 1 * (np.arange(space.max_stations) < counts)
        if space.n_options > 1:
            size_keys = np.take_along_axis(rows, highest + space.n_sites, axis=1)
            options *= 1 + _level(size_keys, space.n_options)
        X = np.zeros((len(rows), space.n_sites), np.int64)
        np.put_along_axis(X, highest, options, axis=1)
        return X if np.ndim(keys) > 1 else X[0]

    def decode(self, keys: Floats) -> dict[Label, Any]:
        """The plan `{site: size}` for one row of keys."""
        return self.problem.decode(self.to_plans(keys))

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self.problem._scores(self.to_plans(X))


def _level(keys: Floats, n_levels: int) -> Ints:
    return np.clip(keys * n_levels, 0, n_levels - 1).astype(np.int64)
