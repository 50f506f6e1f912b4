"""What a search found."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.decision import Choice
from evcs_pymoo.decision.rules import Front, apply_rule
from evcs_pymoo.formatting import figure_texts, plan_text
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.display import Shown


@dataclass(frozen=True)
class Outline:
    """As much of a problem as it takes to show its plans and to choose among them.

    Attributes:
        quantities: The label and unit of each figure.
        names: Of the sites that have one.
        size_unit: "chargers" or "MW".
    """

    objectives: tuple[Objective, ...]
    default_rule: str
    is_sized: bool
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    names: Mapping[Label, str] = field(default_factory=dict)
    size_unit: str = "chargers"

    @classmethod
    def of(cls, problem: SitingProblem) -> "Outline":
        scorer, sites = problem.scorer, problem.scorer.chain.sites
        names = place_names(problem.roads)
        return cls(
            scorer.objectives,
            scorer.default_rule,
            problem.sizes != (1,),
            scorer.chain.quantities,
            {site: names[site] for site in sites.labels if site in names},
            "MW" if sites.sized_in_mw else "chargers",
        )

    def text(self, plan: Mapping[Label, Any]) -> str:
        return plan_text(plan, self.is_sized, self.names)

    def quantity(self, figure: str) -> Quantity:
        return self.quantities.get(figure) or Quantity.named(figure)


def place_names(roads: RoadNetwork) -> dict[Label, str]:
    """By node. A name that several nodes share gets the node's label after it."""
    indexed = roads.indexed
    if "name" not in indexed.nodes:
        return {}
    pairs = zip(indexed.labels.all, indexed.nodes["name"], strict=True)
    names = {label: name.strip() for label, name in pairs if isinstance(name, str) and name.strip()}
    times = Counter(names.values())
    return {label: name + f" ({label})" * (times[name] > 1) for label, name in names.items()}


@dataclass(frozen=True)
class KnownWarnings:
    """A `find_warnings` that needs no problem."""

    sentences: list[str] = field(default_factory=list)

    def __call__(self, solution: "Solution") -> list[str]:
        return self.sentences


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Shown):
    """The feasible, distinct, non-dominated plans of a search; with weights, the best of them.

    Attributes:
        plans: Each as `{site: size}`, by rising investment or else from the first objective's best.
        X: The same plans as the problem's vectors.
        F: Their objectives, all minimised.
        table: One row per plan: `plan` and every figure of `describe`.
        exact: Whether no better plan exists.
        stopped: "finished", "evaluations", "time limit", "interrupted" or "failed".
        nearest: If no plan is feasible, the one that came nearest; otherwise None.
        violations: What `nearest` breaks, and by how much.
        weights: As applied, adding up to 1; None without weights.
        bounds: The `(best, worst)` of `F` that weights are normalised by, where they are fixed.
        history: A row whenever a plan joined the front: `evaluations` so far, and its `F`.
        site_probabilities: After cross-entropy, each site's chance of a station in each iteration.
        notes: What befell the search, such as a checkpoint that was scored again.
        drawn_from: The problem, or a saved result's scene: where `plot` finds the map.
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
    notes: list[str] = field(default_factory=list)
    find_warnings: Callable[["Solution"], list[str]] = field(default_factory=KnownWarnings)
    drawn_from: Any = None

    @cached_property
    def warnings(self) -> list[str]:
        """What a planner should know about these plans, and the default rule's pick above all."""
        return self.find_warnings(self)  # on first use, since the rule can take seconds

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
        """How the search went, its plans, and any warnings about them."""
        if not self.plans:
            return "\n".join([headline(self), *why_no_plan(self), *self.notes])
        shown = self.table[list(self.objectives)].apply(figure_texts)
        shown.insert(0, "plan", [self.outline.text(plan) for plan in self.plans])
        table = shown.to_string(max_rows=40, max_colwidth=80)
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([headline(self), table, *self.notes, *warnings])

    def __repr__(self) -> str:
        return f"<Solution: {headline(self)}{warning_count(self.warnings)}>"

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the warnings, and not the problem that they come from, nor its map."""
        return {**vars(self), "find_warnings": KnownWarnings(self.warnings), "drawn_from": None}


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


def warning_count(warnings: list[str]) -> str:
    return f"; {len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""


def why_no_plan(solution: Solution) -> list[str]:
    """Lines on the nearest miss; none if there is a feasible plan."""
    if solution.nearest is None:
        return []
    return [
        f"The nearest was {solution.outline.text(solution.nearest)}, which fails on",
        *(f"  {violation}" for violation in solution.violations),
    ]
