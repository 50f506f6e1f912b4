"""What a search found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.decision import Choice
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.search.rules import apply_rule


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
    _objectives: tuple[Objective, ...]
    _default_rule: str
    _is_sized: bool

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the columns of `F`."""
        return tuple(objective.name for objective in self._objectives)

    def choose(self, rule: str | None = None, **options: Any) -> Choice:
        """Pick one plan; by default by the rule of the model's paper, or else the knee.

        Rules: "max-gradient", "cheapest", "shortest-distance", "dea", "knee", "weights" (with
        `weights=`) and "limits" (with `minimise=` or `maximise=` a figure's name, and `at_least=`
        or `at_most=` as `{figure: limit}`).
        """
        return apply_rule(self, rule or self._default_rule, options)

    def summary(self) -> str:
        """How the search went, and its plans."""
        if not self.plans:
            return "\n".join([self._headline(), *self._why_none()])
        shown = self.table[list(self.objectives)].apply(figure_texts)
        shown.insert(0, "plan", [self._text(plan) for plan in self.plans])
        return f"{self._headline()}\n{shown.to_string(max_rows=40, max_colwidth=80)}"

    def __repr__(self) -> str:
        return f"<Solution: {self._headline()}>"

    def _headline(self) -> str:
        count = len(self.plans)
        found = f"{count:,} plan{'s' * (count > 1)}" if count else "No feasible plan"
        proof = "exact" if self.exact else "not proven optimal" if count else "one may exist"
        cut_short = f", {self.stopped}" if self.stopped in ("time limit", "interrupted") else ""
        return (
            f"{found} ({proof}): {self.algorithm}, {self.n_evaluations:,} "
            f"evaluation{'s' * (self.n_evaluations != 1)}, {self.seconds:.1f} s{cut_short}"
        )

    def _why_none(self) -> list[str]:
        if self.nearest is None:
            return []
        return [
            f"The nearest was {self._text(self.nearest)}, which fails on",
            *(f"  {v}" for v in self.violations),
        ]

    def _text(self, plan: Mapping[Label, Any]) -> str:
        return plan_text(plan, self._is_sized)


def plan_text(plan: Mapping[Label, Any], is_sized: bool) -> str:
    parts = [f"{site}:{plan[site]:g}" if is_sized else str(site) for site in plan]
    return ", ".join(parts) or "no new station"


def figure_texts(values: Iterable[Any]) -> list[str]:
    """A column of figures for people, all with the decimals that suit the largest."""
    values = list(values)
    largest = max((abs(v) for v in values if isinstance(v, float) and np.isfinite(v)), default=0.0)
    form = ",.4f"
    if largest >= 1e15 or 0 < largest < 1e-3:
        form = ".3g"
    elif largest >= 1e4 or largest == 0:
        form = ",.0f"
    elif largest >= 10:
        form = ",.2f"

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "–" if np.isnan(value) else format(value, form)
        return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

    return [text(value) for value in values]


def figure_text(value: Any) -> str:
    return figure_texts([value])[0]
