"""All stages planned together, set against the same stages planned one by one."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Ints
from evcs_pymoo.experiments.joint.outlook import foreseen_parts
from evcs_pymoo.experiments.joint.problems import JointScorer, StagedProblem
from evcs_pymoo.experiments.joint.search import best_joint_plan, quietly_solved, with_share_of_time
from evcs_pymoo.experiments.series import Series, Step, series_of, step_figures, with_own_checkpoint
from evcs_pymoo.experiments.stages import Stages, stage_tables
from evcs_pymoo.formatting import figure_texts
from evcs_pymoo.measures import Cost
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution

_FOR_A_ROUGH_PLAN = 500  # evaluations


def with_foresight(
    stages: Stages, blind: Series, discount: float, search: Mapping[str, Any]
) -> Series:
    """`blind` is the plan made stage by stage, which stands unless a better one is found."""
    weights, bounds = search.get("weights"), _common_bounds(blind.steps)
    problem = StagedProblem(
        stages.problem, stages.variants, discount=discount, weights=weights, bounds=bounds
    )
    joint, layout = problem.joint, problem.joint.layout
    starts = partial(_backward_starts, problem, {"weights": weights, "bounds": bounds})
    solution = best_joint_plan(problem, layout.of_steps(blind.steps)[None], search, starts)
    steps = blind.steps
    if solution.plans:
        found = layout.timelines[0].steps(layout.builds(solution.X[0]))
        steps = min(steps, found, key=joint.total_of)
        promised = solution.F[0, 0]
        if not np.isclose(joint.total_of(found), promised, rtol=1e-4, atol=1e-9):
            solution = dataclasses.replace(solution, exact=False, notes=[*solution.notes, _UNLIKE])
    blind_steps = [_rescaled(step, blind, bounds) for step in blind.steps]
    steps = found_by(solution, [_rescaled(step, blind, bounds) for step in steps], blind.steps)
    series = series_of(blind.parameter, steps, Setbacks(), "roll-out")
    tables = stage_tables(series.steps)
    tables["What foresight gained"] = _comparison(joint, series.steps, blind_steps)
    sentence = _gain(joint, joint.total_of(steps), joint.total_of(blind.steps), solution.exact)
    return dataclasses.replace(series, tables=tables, sentences=[sentence])


_UNLIKE = (
    "The search scored the plan otherwise than its stages do, so a better one may exist. A measure "
    "of your own should tell a stage's new stations by plans.is_new."
)


def found_by(solution: Solution, steps: list[Step], earlier: Sequence[Step]) -> list[Step]:
    """The steps, with the account of the one search that found them all. The first step has its
    effort, and that of the `earlier` searches."""
    searches = [solution, *(step.solution for step in earlier)]
    account = {name: getattr(solution, name) for name in ("exact", "algorithm", "seed", "stopped")}
    account["notes"] = list(dict.fromkeys(note for s in searches for note in s.notes))
    effort: dict[str, Any] = {
        name: sum(getattr(s, name) for s in searches) for name in ("n_evaluations", "seconds")
    }
    accounted = []
    for step in steps:
        its_solution = dataclasses.replace(step.solution, **account, **effort)
        accounted.append(dataclasses.replace(step, solution=its_solution))
        effort = dict.fromkeys(effort, 0)
    return accounted


def _common_bounds(steps: list[Step]) -> Bounds | None:
    """One scale for all stages, since their weighted sums are added up."""
    each = [step.solution.bounds for step in steps if step.solution.bounds is not None]
    if not each or steps[0].solution.weights is None:
        return None
    return np.min([best for best, _ in each], axis=0), np.max([worst for _, worst in each], axis=0)


def _rescaled(step: Step, blind: Series, bounds: Bounds | None) -> Step:
    weights = blind.steps[0].solution.weights
    solution = dataclasses.replace(step.solution, weights=weights, bounds=bounds)
    return step if bounds is None else dataclasses.replace(step, solution=solution)


def _backward_starts(
    problem: StagedProblem, aim: Mapping[str, Any], search: Mapping[str, Any]
) -> list[Ints]:
    """The plans that aim at the last stage's own best, and at the middle one's."""
    layout = problem.joint.layout
    targets = sorted({layout.n_stages - 1, layout.n_stages // 2} - {0})
    if foreseen_parts(problem.joint) is not None:  # the joint search does more with the time
        most = min(search.get("max_evaluations") or _FOR_A_ROUGH_PLAN, _FOR_A_ROUGH_PLAN)
        search = {**search, "max_evaluations": most}
    n_searches = sum(target + 1 + layout.n_stages for target in targets)
    search = with_share_of_time({**search, **aim}, 1 / max(n_searches, 1))
    return [layout.of_steps(_aiming_at(target, problem, search)) for target in targets]


def _aiming_at(target: int, problem: StagedProblem, search: Mapping[str, Any]) -> list[Step]:
    """Solve one stage as if nothing stood before it, thin its plan out backwards, and then build
    forwards: up to that stage on those sites only."""
    timeline = problem.joint.layout.timelines[0]
    stages, limits = (
        timeline.stages,
        [p.scorer.chain.sites.goals.at_most for p in timeline.problems],
    )
    budgets = np.cumsum([at_most.get("investment", np.inf) for at_most in limits])
    has_cost = timeline.sites.measure(Cost) is not None

    def solved(stage: SitingProblem, tag: str) -> Step:
        solution = quietly_solved(stage, with_own_checkpoint(search, f"start-{target + 1}-{tag}"))
        if solution.stopped in CUT_SHORT:
            raise (
                KeyboardInterrupt
                if solution.stopped == "interrupted"
                else RuntimeError(*solution.notes)
            )
        return Step(None, stage, solution, 0 if solution.plans else None)

    sites: dict[int, list[Label]] = {}
    for number in range(target, -1, -1):
        changes: dict[str, Any] = {"budget": float(budgets[number])} if has_cost else {}
        among = sites.get(number + 1, timeline.all_candidates)
        changes["candidates"] = (
            among if len(among) >= max(stages.counts[number][0], 1) else timeline.all_candidates
        )
        step = solved(stages.posed(number, changes=changes), f"back-{number + 1}")
        sites[number] = list(step.solution.nearest or step.built)
    steps: list[Step] = []
    for number, own in enumerate(timeline.candidates):
        stations = steps[-1].stations if steps else stages.problem.existing
        left = set(own) - set(stations)
        n_needed = stages.counts[number][0] - len(stations) + len(stages.problem.existing)
        if len(left) < n_needed:
            break
        aimed = [site for site in sites.get(number, ()) if site in left]
        changes = {"candidates": aimed} if len(aimed) >= max(n_needed, 1) else {}
        steps.append(solved(stages.posed(number, stations, changes), str(number + 1)))
    return steps


def _comparison(joint: JointScorer, steps: list[Step], blind: list[Step]) -> pd.DataFrame:
    name = joint.aim.name
    table = pd.DataFrame({"stage": [step.name for step in steps]})
    for words, some in (("stage by stage", blind), ("with foresight", steps)):
        table[f"{name} {words}"] = [step_figures(step).get(name, np.nan) for step in some]
    before, after = table.iloc[:, 1], table.iloc[:, 2]
    return table.assign(gain=after - before if joint.aim.maximise else before - after)


def _gain(joint: JointScorer, total: float, blind_total: float, is_exact: bool) -> str:
    if total == np.inf:
        return "No plan was found that is feasible in every stage; this one is made stage by stage."
    proof = "No plan is better." if is_exact else "It is not proven the best."
    if blind_total == np.inf:
        return f"Foresight finds a feasible plan, which planning stage by stage does not. {proof}"
    if total >= blind_total:
        return f"Foresight gains nothing over the plan made stage by stage. {proof}"
    sign, verb = (-1, "raises") if joint.aim.maximise else (1, "lowers")
    summed = "discounted sum" if joint.stage_weights[-1] < 1 else "sum"
    before, after = figure_texts([sign * blind_total, sign * total])
    share = f" ({100 * (blind_total - total) / abs(blind_total):.3g}%)" if blind_total else ""
    return (
        f"Foresight {verb} the {summed} of {joint.aim.name} over the stages from {before} to "
        f"{after}{share}. {proof}"
    )
