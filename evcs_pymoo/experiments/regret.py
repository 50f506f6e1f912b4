"""The one plan for all scenarios whose worst shortfall from a scenario's best is the least."""

import dataclasses
import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InfeasibleWarning, InputError, blame
from evcs_pymoo.experiments import regret_tables as tables
from evcs_pymoo.experiments.foresight import found_by
from evcs_pymoo.experiments.joint.layout import Layout
from evcs_pymoo.experiments.joint.problems import JointScorer, RegretProblem, checked_aim
from evcs_pymoo.experiments.joint.search import best_joint_plan, vector_of
from evcs_pymoo.experiments.joint.timeline import Builds
from evcs_pymoo.experiments.series import Series, Step, series_of, with_own_checkpoint
from evcs_pymoo.experiments.stages import in_each_scenario, stage_tables
from evcs_pymoo.experiments.sweeps import rolled_out, sweep
from evcs_pymoo.experiments.variants import NamedChanges, named_plans
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve


@dataclass(frozen=True, eq=False, kw_only=True)
class Regret(Series):
    """The outcome of `least_regret`. Its steps are the scenarios, with the plan scored in each;
    or, with stages, the stages in the scenario of the worst regret.

    Attributes:
        plan: `{site: size}`; None if no plan was found that is feasible in every scenario. With
            stages it has the stations of all, at the sizes that they open with.
        worst_regret: The plan's.
        regrets: Plans against scenarios: ours, each scenario's best, and the given ones.
        figures: The same, with the objective itself.
        sites: How many scenarios' best plans use each site, or one near it.
        problem, solution: The pymoo problem that was searched, and what the search found.
    """

    plan: dict[Label, Any] | None = None
    worst_regret: float = np.nan
    regrets: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)
    figures: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)
    sites: pd.DataFrame = dataclasses.field(default_factory=pd.DataFrame)
    problem: RegretProblem | None = None
    solution: Solution | None = None

    def __repr__(self) -> str:
        if self.plan is None:
            return "<Regret: no plan>"
        return f"<Regret: {len(self.plan)} sites, at worst {self.worst_regret:.2%}>"


def least_regret(
    problem: SitingProblem,
    scenarios: NamedChanges,
    *,
    plans: Mapping[Any, Any] | None = None,
    stages: NamedChanges | None = None,
    discount: float = 0.0,
    near_km: float | None = None,
    **search: Any,
) -> Regret:
    """Of all plans that are feasible in every scenario, the one with the lowest worst regret.

    A plan's regret in a scenario is how far it falls short of that scenario's best, as a share of
    that best. The problem needs one objective, or `weights`.

    Args:
        scenarios: `{name: changes}`, as for `sweep`.
        plans: `{name: plan}`, to score beside ours. With stages, a plan is `{stage: plan}`.
        stages, discount: As for `roll_out`. One plan then says what to build in each stage, and
            is judged by its sum over them. A scenario's own `stages` change single stages.
        near_km: Sites this close count as alike in the table of sites. By default half the usual
            distance between neighbouring stations.
        **search: The arguments of `solve`, for each scenario's own search and for the last.
    """
    checks.known_keywords("least_regret", search, inspect.signature(solve).parameters)
    inquiry = Inquiry(problem, scenarios, plans, stages, discount, near_km, search)
    winners, setbacks = inquiry.winners(), Setbacks()
    if cut_short := [series for series in winners if series.stopped in CUT_SHORT]:
        return _without_a_plan(cut_short[0], "The scenarios' own searches were cut short.")
    with setbacks.survive("The plan of least regret is missing"):
        return inquiry.outcome(winners)
    notes = [*winners[0].notes, *setbacks.notes]
    sentence = "The search for one plan was cut short."
    return _without_a_plan(winners[0], sentence, stopped=setbacks.stopped, notes=notes)


class Inquiry:
    """The arguments of `least_regret`. Making one tries all that can fail before a search."""

    def __init__(
        self,
        problem: SitingProblem,
        scenarios: NamedChanges,
        plans: Any,
        stages: NamedChanges | None,
        discount: float,
        near_km: float | None,
        search: Mapping[str, Any],
    ) -> None:
        self._weights = checked_aim(problem, search.get("weights"), discount)
        if discount and stages is None:
            raise InputError("discount weighs later stages less, so it needs stages")
        if near_km is not None:
            checks.number("near_km", near_km, at_least=0)
        self._problem, self._scenarios, self._stages = problem, scenarios, stages
        self._discount, self._near_km, self._search = discount, near_km, search
        self._layout = Layout(in_each_scenario(problem, scenarios, stages))
        self._names = list(scenarios)
        for name in self._names:
            if name in tables.OWN_COLUMNS:
                raise InputError(f"scenario {name!r}: the tables have such a column already")
        self._rows = [tables.OURS, *(f"best for {name}" for name in scenarios)]
        self._given: list[Ints] = []
        for name, plan in named_plans(plans).items():
            with blame(f"plan {name!r}"):
                if name in self._rows:
                    raise InputError("the tables have such a row already")
                self._given.append(self._layout.encode(self._by_stage(plan)))
                self._rows.append(name)

    def winners(self) -> list[Series]:
        """The scenarios' own best plans: one sweep or, with stages, a roll-out for each."""
        winners: list[Series] = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InfeasibleWarning)  # it is raised once, at the end
            if self._stages is None:
                return [sweep(self._problem, scenarios=self._scenarios, **self._search)]
            for number, timeline in enumerate(self._layout.timelines, 1):
                search = with_own_checkpoint(self._search, f"scenario-{number}")
                try:
                    best = rolled_out(
                        timeline.stages, search, foresight=True, discount=self._discount
                    )
                except KeyboardInterrupt:
                    if not winners:
                        raise
                    best = dataclasses.replace(winners[0], stopped="interrupted")
                winners.append(best)
                if best.stopped in CUT_SHORT:
                    break
        return winners

    def outcome(self, winners: list[Series]) -> Regret:
        bests = [series.steps for series in winners]
        if self._stages is None:
            bests = [[step] for step in winners[0].steps]
        known = np.array([*map(self._layout.of_steps, bests), *self._given])
        posed = self._posed(bests, known)
        solution = best_joint_plan(posed, known, self._search)
        X = np.vstack([vector_of(posed, solution), known])
        scored = tables.Scored(posed.joint, X)
        if scored.leader:  # the plan beat some scenario's best, and that changed the order
            X[0] = X[scored.leader]
            scored = tables.Scored(posed.joint, X)
        rows = self._rows if solution.plans else ["nearest to feasible", *self._rows[1:]]
        regrets = scored.regret_table(rows, self._names)
        figures = scored.figure_table(rows, self._names)
        sites, near_km = tables.sites(
            self._layout,
            X[0] * len(solution.plans),
            bests,
            self._near_km,
            is_staged=self._stages is not None,
        )
        found: dict[str, Any] = {"regrets": regrets, "figures": figures, "sites": sites}
        found |= {"problem": posed, "solution": solution}
        shown = tables.titled(posed.joint, regrets, figures, sites, near_km)
        if not solution.plans:
            return _infeasible(winners[0], solution.violations, tables=shown, **found)
        earlier = [step for steps in bests for step in steps]
        is_exact = solution.exact and all(step.solution.exact for step in earlier)
        builds = self._layout.builds(X[0])
        series = self._series(
            builds, scored, shown, dataclasses.replace(solution, exact=is_exact), earlier
        )
        opening = {site: size for build in reversed(builds) for site, size in build.items()}
        plan = {site: opening[site] for site in self._layout.labels if site in opening}
        return Regret(
            **vars(series), **found, plan=plan, worst_regret=float(scored.regrets[0].max())
        )

    def _posed(self, bests: list[list[Step]], known: Ints) -> RegretProblem:
        bounds = [steps[0].solution.bounds for steps in bests]
        unranked = JointScorer(self._layout, self._weights, bounds, self._discount)
        best = tables.Scored(unranked, known).best_or_nearest.tolist()
        return RegretProblem(
            self._problem,
            self._scenarios,
            dict(zip(self._names, best, strict=True)),
            stages=self._stages,
            discount=self._discount,
            weights=self._weights,
            bounds=dict(zip(self._names, bounds, strict=True)),
        )

    def _series(
        self,
        builds: Builds,
        scored: tables.Scored,
        shown: dict[str, pd.DataFrame],
        solution: Solution,
        earlier: list[Step],
    ) -> Series:
        timelines = self._layout.timelines
        sentences = tables.sentences(scored, self._rows, self._names, is_exact=solution.exact)
        if self._stages is None:
            steps = [timeline.steps(builds)[0] for timeline in timelines]
            series = series_of("scenario", found_by(solution, steps, earlier), Setbacks(), "regret")
            return dataclasses.replace(series, tables=shown, sentences=sentences)
        worst = int(scored.regrets[0].argmax())
        steps = found_by(solution, timelines[worst].steps(builds), earlier)
        series = series_of("stage", steps, Setbacks(), "roll-out")
        first = tables.first_to_build(series.steps[0])
        return dataclasses.replace(
            series,
            tables=stage_tables(series.steps) | shown | scored.stage_table(self._names),
            sentences=[first, *sentences, f"The stages are shown for {self._names[worst]}."],
        )

    def _by_stage(self, plan: Any) -> list[Any]:
        if self._stages is None:
            return [plan]
        names = [str(name) for name in self._stages]
        if not isinstance(plan, Mapping):
            raise InputError(f"with stages, give it as {{stage: plan}}, for {checks.some(names)}")
        by_name = {checks.one_of("stage", str(name), names): its for name, its in plan.items()}
        return [by_name.get(name, {}) for name in names]


def _infeasible(shown: Series, violations: list[str], **fields: Any) -> Regret:
    sentence = "No plan was found that is feasible in every scenario. The nearest fails on "
    sentence += "; ".join(violations) + "."
    warnings.warn(sentence, InfeasibleWarning, stacklevel=4)
    first, *others = shown.steps
    failed = dataclasses.replace(first.solution, violations=violations)
    steps = [dataclasses.replace(first, solution=failed), *others]
    return _without_a_plan(shown, sentence, steps=steps, **fields)


def _without_a_plan(shown: Series, sentence: str, **fields: Any) -> Regret:
    whose = "each scenario's" if shown.kind == "sweep" else "one scenario's"
    fields["sentences"] = [sentence, f"The steps show {whose} own best plan."]
    return Regret(**vars(shown) | fields)
