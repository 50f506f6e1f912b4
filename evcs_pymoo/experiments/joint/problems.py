"""Stages planned together, and the plan of least regret, as pymoo problems."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.joint.layout import Layout, ListedEncoding
from evcs_pymoo.experiments.joint.options import Entries
from evcs_pymoo.experiments.joint.timeline import Builds
from evcs_pymoo.experiments.series import Step
from evcs_pymoo.experiments.stages import Stages, in_each_scenario
from evcs_pymoo.experiments.variants import NamedChanges, Variants
from evcs_pymoo.measures.goals import Limit, Objective
from evcs_pymoo.network.labels import Label
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.pareto import Bounds, checked_bounds, checked_weights, weighted_sum
from evcs_pymoo.problems.adapters import Adapter, Scores
from evcs_pymoo.problems.base import Plan, SitingProblem, checked_problem
from evcs_pymoo.problems.scorer import Derived, neighbours_of

_TIE_BREAK = 1e-9  # of two plans with the same worst regret, the one with the lower mean wins


def checked_aim(problem: SitingProblem, weights: Any, discount: Any) -> Floats | None:
    """The weights; None where there is one objective."""
    checks.number("discount (a fraction)", discount, at_least=0, below=1)
    if weights is not None:
        weights = checked_weights(weights, problem.objectives)
    if checked_problem(problem).n_obj == 1:
        return None
    if weights is None:
        raise InputError(
            "stages planned together, and regret, take one objective; give weights for "
            f"{', '.join(problem.objectives)}"
        )
    return np.asarray(weights)


def regrets(totals: Floats, best: Floats) -> Floats:
    """The shortfall as a share of the best; where that is 0, the shortfall itself."""
    return (totals - best) / np.where(best == 0, 1, np.abs(best))


class JointScorer(Derived):
    """A scenario's total is the sum of its stages' objectives, signed as in `F`. `G` has the
    violation in each stage of each scenario, and then the station count.

    Attributes:
        aim: What each stage is judged by.
        best: Each scenario's best total, if the objective is the worst regret.
    """

    def __init__(
        self,
        layout: Layout,
        weights: Floats | None,
        bounds: Sequence[Any],
        discount: float,
        best: Floats | None = None,
    ) -> None:
        first = layout.timelines[0].problems[0].scorer
        super().__init__(first)
        self.layout, self.weights, self.best = layout, weights, best
        self.stage_weights = (1.0 - discount) ** np.arange(layout.n_stages)
        self.bounds: list[Bounds] = []
        self.aim = first.objectives[0]
        if weights is not None:
            self.aim = Objective("weighted_sum", "Weighted sum")
            self.bounds = [
                _bounds(first.weight_bounds() if b is None else b, len(weights)) for b in bounds
            ]
        total = Objective(f"total_{self.aim.name}", f"{self.aim.label}, total", self.aim.maximise)
        self.objectives = (total if best is None else Objective("worst_regret", "Worst regret"),)
        titles = [title for timeline in layout.timelines for title in timeline.stages.titles]
        self.limits = (
            *(Limit(title, f"violation_{n}", high=0) for n, title in enumerate(titles, 1)),
            Limit("station count", "n_stations", *layout.n_stations),
        )
        self.space, self.encoding = layout.space, layout.encoding()
        self.default_rule, self.scenarios = "knee", {}
        self.effort_us = sum(
            problem.scorer.effort_us + 2 + problem.n_var / 100
            for timeline in layout.timelines
            for problem in timeline.problems
        )

    def by_stage(
        self, entries: Entries, *, is_sized: bool = True, recheck: bool = False
    ) -> tuple[Floats, Floats]:
        """The objective and the violation, as `[plan, scenario, stage]`."""
        values = np.empty((entries.n_plans, len(self.layout.timelines), self.layout.n_stages))
        violations = np.empty_like(values)
        for scenario, timeline in enumerate(self.layout.timelines if entries.n_plans else ()):
            for stage, scores in enumerate(
                timeline.run(entries, is_sized=is_sized, recheck=recheck)
            ):
                values[:, scenario, stage] = self._one_column(scores.F, scenario)
                violations[:, scenario, stage] = scores.violation
        return values, violations

    def merit(self, totals: Floats) -> Floats:
        """`F`, from totals whose last axis is the scenario."""
        if self.best is None:
            return totals[..., 0]
        each = regrets(totals, self.best)
        return each.max(axis=-1) + _TIE_BREAK * each.mean(axis=-1)

    def total_of(self, steps: Sequence[Step]) -> float:
        """Of the first scenario's stages, from their own problems; inf if one has no plan."""
        values = []
        for step, problem in zip(steps, self.layout.timelines[0].problems, strict=True):
            if step.index is None:
                return np.inf
            row = step.solution.table.iloc[[step.index]]
            F, _ = problem.scorer.scores_of({name: row[name].to_numpy() for name in row})
            values.append(self._one_column(F, 0)[0])
        return float(self.stage_weights @ values)

    def scores(self, X: Ints) -> Scores:
        return self.scores_for(self.layout.options.entries(X))

    def scores_for(self, entries: Entries, **how: bool) -> Scores:
        values, violations = self.by_stage(entries, **how)
        count = self.limits[-1].excess({"n_stations": self._counts(entries)})
        G = np.column_stack([violations.reshape(len(count), len(self.limits) - 1), count])
        return self.merit(values @ self.stage_weights)[:, None], G

    def reported(self, X: Ints) -> dict[str, Any]:
        entries, objective = self.layout.options.entries(X), self.objectives[0]
        F, G = self.scores_for(entries, recheck=True)
        figures = {objective.name: -F[:, 0] if objective.maximise else F[:, 0]}
        figures |= {limit.figure: column for limit, column in zip(self.limits, G.T, strict=True)}
        return figures | {"n_stations": self._counts(entries), "feasible": (G <= 0).all(axis=1)}

    def broken(self, x: Ints) -> list[str]:
        entries, sentences = self.layout.options.entries(x[None]), []
        for timeline in self.layout.timelines:
            by_stage = timeline.violations(entries, self.layout.labels)
            for title, its in zip(timeline.stages.titles, by_stage, strict=True):
                sentences += [f"{title}: {sentence}" for sentence in its]
        return sentences

    @cached_property
    def nearby_sites(self) -> Ints:
        return neighbours_of(self.layout.roads, self.encoding.nodes)

    def with_default_sizes(self, x: Ints) -> Ints:
        return self.layout.from_stage_numbers(self.layout.stage_numbers(x[None]))[0]

    def objective_terms(self) -> list[dict[str, float]]:
        return [{}]

    def stations(self, plan: Mapping[Label, Any]) -> dict[Label, Any]:
        return dict(plan)

    def warnings(self, X: Ints, chosen: int) -> list[str]:
        return []  # each stage and scenario has its own

    def _counts(self, entries: Entries) -> Ints:
        is_new = entries.variable < self.layout.n_candidates
        return np.bincount(entries.plan[is_new], minlength=entries.n_plans)

    def _one_column(self, F: Floats, scenario: int) -> Floats:
        if self.weights is None:
            return F[:, 0]
        return weighted_sum(F, self.weights, self.bounds[scenario])


def _bounds(bounds: Any, n_objectives: int) -> Bounds:
    if bounds is None:
        raise InputError("weights need bounds here: the (best, worst) of F, as a solution has them")
    return checked_bounds(bounds, n_objectives)


class JointProblem(Adapter):
    joint: JointScorer

    def __init__(self, problem: SitingProblem, scorer: JointScorer) -> None:
        super().__init__(problem, scorer)
        assert isinstance(scorer.encoding, ListedEncoding)
        self.joint, self.sizes = scorer, scorer.encoding.meanings
        self.n_stations = scorer.layout.n_stations

    def violations(self, plan: Plan) -> list[str]:
        return self.joint.broken(self.encode(plan))

    def by_stage(self, plan: Plan) -> Builds:
        """What each stage builds, as `{site: size}`."""
        return self.joint.layout.builds(self.encode(plan))


class StagedProblem(JointProblem):
    """The best sum of the stages' objectives, with nothing removed and chargers only added.

    A site's variable says in which stage it is built, and how large. With one size, a plan is
    `{site: stage}`, counted from 1; `by_stage` spells any plan out.

    Args:
        stages, discount: As for `roll_out`.
        weights, bounds: As for `WeightedSum`, where the problem has several objectives.
    """

    def __init__(
        self,
        problem: SitingProblem,
        stages: NamedChanges | Variants,
        *,
        discount: float = 0.0,
        weights: Any = None,
        bounds: Any = None,
    ) -> None:
        weights = checked_aim(problem, weights, discount)
        variants = stages if isinstance(stages, Variants) else Variants.named("stage", stages)
        layout = Layout([Stages(problem, variants)])
        super().__init__(problem, JointScorer(layout, weights, [bounds], discount))


class RegretProblem(JointProblem):
    """The lowest worst regret, among the plans that are feasible in every scenario.

    Args:
        scenarios, stages, discount: As for `least_regret`.
        best: `{scenario: its best objective}`, in natural sign; with stages, the best total.
        weights, bounds: As for `WeightedSum`; `bounds` may also be `{scenario: bounds}`.
    """

    def __init__(
        self,
        problem: SitingProblem,
        scenarios: NamedChanges,
        best: Mapping[Any, float],
        *,
        stages: NamedChanges | None = None,
        discount: float = 0.0,
        weights: Any = None,
        bounds: Any = None,
    ) -> None:
        weights = checked_aim(problem, weights, discount)
        layout = Layout(in_each_scenario(problem, scenarios, stages))
        if not isinstance(best, Mapping) or best.keys() != scenarios.keys():
            raise InputError(f"best must have a value for each scenario: {checks.some(scenarios)}")
        values = np.array([checks.number(f"best: {name}", best[name]) for name in scenarios])
        each = [bounds.get(name) if isinstance(bounds, Mapping) else bounds for name in scenarios]
        is_negated = (
            weights is None and layout.timelines[0].problems[0].scorer.objectives[0].maximise
        )
        scorer = JointScorer(layout, weights, each, discount, -values if is_negated else values)
        super().__init__(problem, scorer)


class Unsized(Adapter):
    """Only the stage in which each site is built; the measures give every station its size."""

    def __init__(self, problem: JointProblem) -> None:
        scorer = _UnsizedScorer(problem.joint)
        super().__init__(problem, scorer)
        self._joint = problem.joint

    def violations(self, plan: Plan) -> list[str]:
        return self._joint.broken(self._joint.layout.from_stage_numbers(self.encode(plan)[None])[0])


class _UnsizedScorer(JointScorer):
    def __init__(self, joint: JointScorer) -> None:
        Derived.__init__(self, joint)
        layout, self._joint = joint.layout, joint
        self.space = PlanSpace(layout.n_candidates, layout.n_stages, *layout.n_stations)
        candidates, numbers = layout.labels[: layout.n_candidates], range(1, layout.n_stages + 1)
        self.encoding = ListedEncoding(layout.roads, candidates, numbers)
        self.effort_us *= min(len(layout.timelines), 2)

    def scores(self, X: Ints) -> Scores:
        entries = self.layout.options.entries(self.layout.options.smallest(X))
        if len(self.layout.timelines) == 1:
            return self.scores_for(entries, is_sized=False)
        return self.scores_for(self.layout.with_sizes(entries))

    def reported(self, X: Ints) -> dict[str, Any]:
        return self._joint.reported(self.layout.from_stage_numbers(X))
