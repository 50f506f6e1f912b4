"""A siting problem with continuous variables."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems.base import SitingProblem, checked_problem


class RandomKeys(Problem):
    """Continuous variables in [0, 1], for PSO, DE, CMA-ES, BRKGA and their kin.

    The sites with the highest keys open. Where there are sizes, a second key per site picks one;
    where the count has a range, a last key picks it. Many keys give one plan.
    """

    def __init__(self, problem: SitingProblem) -> None:
        self.problem, space = problem, checked_problem(problem).scorer.space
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
        space, rows = self.problem.scorer.space, np.atleast_2d(keys)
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
        out["F"], out["G"] = self.problem.scorer.scores(self.to_plans(X))


def _level(keys: Floats, n_levels: int) -> Ints:
    return np.clip(keys * n_levels, 0, n_levels - 1).astype(np.int64)
