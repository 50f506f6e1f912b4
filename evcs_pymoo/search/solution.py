"""What a search found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import Front, apply_rule
from evcs_pymoo.formatting import figure_texts, plan_text
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import Bounds


@dataclass(frozen=True)
class Outline:
    """As much of a problem as it takes to show its plans and to choose among them."""

    objectives: tuple[Objective, ...]
    default_rule: str
    is_sized: bool

    def text(self, plan: Mapping[Label, Any]) -> str:
        return plan_text(plan, self.is_sized)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The feasible, distinct, non-dominated plans of a search; with weights, the best of them.

    Attributes:
        plans: Each as `{site: size}`, by rising investment or else from the first objective's best.
        X: The same plans as the problem's vectors.
        F: Their objectives, all minimised.
        table: One row per plan: `plan` and every figure of `describe`.
        exact: Whether no better plan exists.
        stopped: "finished", "evaluations", "time limit" or "interrupted".
        nearest: If no plan is feasible, the one that came nearest; otherwise None.
        violations: What `nearest` breaks, and by how much.
        weights: As applied, adding up to 1; None without weights.
        bounds: The `(best, worst)` of `F` that weights are normalised by, where they are fixed.
        history: A row whenever a plan joined the front: `evaluations` so far, and its `F`.
        site_probabilities: After cross-entropy, each site's chance of a station in each iteration.
    """

    plans: list[dict[Label, Any]]
    X: Ints
    F: Floats
    table: pd.DataFrame
    exact: bool
    n_evaluations: int
    algorithm: str
    seed: int
    seconds: float
    stopped: str
    nearest: dict[Label, Any] | None
    violations: list[str]
    weights: Floats | None
    bounds: Bounds | None
    history: pd.DataFrame
    site_probabilities: pd.DataFrame | None
    outline: Outline

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns of `F`."""
        return tuple(objective.name for objective in self.outline.objectives)

    def choose(self, rule: str | None = None, **options: Any) -> Choice:
        """Pick one plan; by default by the rule of the model's paper, or else the knee.

        Rules: "max-gradient", "cheapest", "shortest-distance", "dea", "knee", "weights" (with
        `weights=`) and "limits" (with `minimise=` or `maximise=` a figure's name, and `at_least=`
        or `at_most=` as `{figure: limit}`).
        """
        front = Front(self.F, self.table.drop(columns="plan"), self.outline.objectives, self.bounds)
        return apply_rule(front, rule or self.outline.default_rule, options)

    def summary(self) -> str:
        """How the search went, and its plans."""
        if not self.plans:
            return "\n".join([headline(self), *why_no_plan(self)])
        shown = self.table[list(self.objectives)].apply(figure_texts)
        shown.insert(0, "plan", [self.outline.text(plan) for plan in self.plans])
        return f"{headline(self)}\n{shown.to_string(max_rows=40, max_colwidth=80)}"

    def __repr__(self) -> str:
        return f"<Solution: {headline(self)}>"


def headline(solution: Solution) -> str:
    count = len(solution.plans)
    found = f"{count:,} plan{'s' * (count > 1)}" if count else "No feasible plan"
    proof = "exact" if solution.exact else "not proven optimal" if count else "one may exist"
    ran_its_course = solution.stopped in ("finished", "evaluations")
    cut_short = "" if ran_its_course else f", {solution.stopped}"
    return (
        f"{found} ({proof}): {solution.algorithm}, {solution.n_evaluations:,} "
        f"evaluation{'s' * (solution.n_evaluations != 1)}, {solution.seconds:.1f} s{cut_short}"
    )


def why_no_plan(solution: Solution) -> list[str]:
    """Lines on the nearest miss; none if there is a feasible plan."""
    if solution.nearest is None:
        return []
    return [
        f"The nearest was {solution.outline.text(solution.nearest)}, which fails on",
        *(f"  {violation}" for violation in solution.violations),
    ]
