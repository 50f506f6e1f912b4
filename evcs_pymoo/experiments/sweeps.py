"""One problem solved again and again: over a parameter's values, or stage by stage."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import Any

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning, InfeasibleWarning, InputError, blame
from evcs_pymoo.experiments.foresight import with_foresight
from evcs_pymoo.experiments.joint.layout import Layout
from evcs_pymoo.experiments.joint.problems import checked_aim
from evcs_pymoo.experiments.joint.search import quietly_solved
from evcs_pymoo.experiments.series import Series, Step, series_of, with_own_checkpoint
from evcs_pymoo.experiments.stages import Stages, stage_tables
from evcs_pymoo.experiments.variants import NamedChanges, Variants, named_plans
from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.search.workers import WorkersLost, workers_with


def sweep(
    problem: SitingProblem,
    parameter: str | None = None,
    values: Iterable[Any] | None = None,
    *,
    scenarios: NamedChanges | None = None,
    plans: Mapping[Any, Any] | None = None,
    rule: str | Mapping[str, Any] | None = None,
    workers: int = 1,
    client: Any = None,
    **search: Any,
) -> Series:
    """Solve afresh for each value of one of the problem's arguments, or in each scenario.

    Args:
        scenarios: `{name: changes}`, with any keywords of `problem.replace`, or `budget`. The
            limits that a scenario does not name stay.
        plans: `{name: plan}`, to score in every step beside its own plan.
        rule: What picks each step's plan from its front: a rule of `Solution.choose`, by name or
            as `{"rule": name, option: value}`.
        workers: Local processes, which share out the values; `client` is for a Dask cluster.
        **search: The other arguments of `solve`.
    """
    setbacks, variants = Setbacks(), Variants.either("scenario", scenarios, parameter, values)
    choose, problems = _chooser(problem, rule, setbacks), variants.applied_to(problem)
    given = scored_in_each(named_plans(plans), variants.names, problems)
    searches = [search] * len(problems)
    solved = solve_each(variants.names, problems, searches, workers, client, setbacks)
    steps = [Step(variants.values[n], problems[n], s, choose(s)) for n, s in solved.items()]
    series = series_of(variants.parameter, steps, setbacks)
    return dataclasses.replace(series, tables={"The given plans": given} if plans else {})


def roll_out(
    problem: SitingProblem,
    parameter: str | None = None,
    values: Iterable[Any] | None = None,
    *,
    stages: NamedChanges | None = None,
    foresight: bool = False,
    discount: float = 0.0,
    rule: str | Mapping[str, Any] | None = None,
    **search: Any,
) -> Series:
    """Solve for each value or stage in turn, keeping what the earlier stages built.

    `n_stations` counts all stages together; a budget, and the investment reported, are each
    stage's own. The other arguments are those of `sweep`, but workers share the evaluations.

    Args:
        stages: `{name: changes}`, in order. A change holds until a later stage makes another.
        foresight: Plan all stages together, for the best sum of their objectives. That takes one
            objective, or `weights`.
        discount: With foresight, each stage counts this share less than the one before.
    """
    in_turn = Stages(problem, Variants.either("stage", stages, parameter, values))
    check_roll_out(in_turn, foresight, discount, search.get("weights"))
    return rolled_out(in_turn, search, rule, foresight=foresight, discount=discount)


def check_roll_out(stages: Stages, foresight: bool, discount: float, weights: Any) -> None:
    """All that can fail before a search."""
    if checks.flag("foresight", foresight):
        checked_aim(stages.problem, weights, discount)
        with warnings.catch_warnings(action="ignore"):
            Layout([stages])
    elif discount:
        raise InputError("discount weighs stages that are planned together, so it needs foresight")
    else:
        stages.check()


def rolled_out(
    stages: Stages,
    search: Mapping[str, Any],
    rule: str | Mapping[str, Any] | None = None,
    *,
    foresight: bool,
    discount: float,
) -> Series:
    setbacks, variants = Setbacks(), stages.variants
    choose = _chooser(stages.problem, rule, setbacks)

    def solved(number: int, stage: SitingProblem) -> Step:
        own = with_own_checkpoint(search, number + 1)
        solution = quietly_solved(stage, own) if foresight else solve(stage, **own)
        return Step(variants.values[number], stage, solution, choose(solution))

    steps = stages.one_by_one(solved, setbacks)
    series = series_of(variants.parameter, steps, setbacks, "roll-out")
    if foresight and series.stopped not in CUT_SHORT:
        with setbacks.survive("The stages were planned one by one only, without foresight"):
            together = with_foresight(stages, series, discount, search)
            if any(step.plan is None for step in together.steps):
                warnings.warn(together.sentences[0], InfeasibleWarning, stacklevel=3)
            return together
        series = series_of(variants.parameter, steps, setbacks, "roll-out")
    elif foresight:
        series.notes.append("The stages were planned one by one only, without foresight.")
    return dataclasses.replace(series, tables=stage_tables(series.steps))


def scored_in_each(
    plans: Mapping[str, Any], names: list[str], problems: list[SitingProblem]
) -> pd.DataFrame:
    """A row for each plan in each step, with its objectives and what it breaks."""
    rows = []
    for (title, plan), (name, problem) in product(plans.items(), zip(names, problems, strict=True)):
        with blame(f"plan {title!r}, in {name}"):
            figures, broken = problem.describe(plan), problem.violations(plan)
        shown = [n for n in (*problem.objectives, "investment", "feasible") if n in figures]
        rows.append({"plan": title, "in": name, **{n: figures[n] for n in shown}})
        rows[-1]["breaks"] = "; ".join(broken)
    table = pd.DataFrame(rows)
    return (
        table
        if any(row["breaks"] for row in rows)
        else table.drop(columns="breaks", errors="ignore")
    )


def solve_each(
    names: list[str],
    problems: list[SitingProblem],
    searches: list[dict[str, Any]],
    workers: int,
    client: Any,
    setbacks: Setbacks,
) -> dict[int, Solution]:
    """Each problem with its own arguments for `solve`: the solutions by number, in order.

    A step that fails is left out, as are those that Ctrl-C forestalls, unless none is solved.
    """
    jobs = [
        (number, with_own_checkpoint(search, number + 1)) for number, search in enumerate(searches)
    ]
    if client is not None or workers > 1:  # a worker cannot report to this process
        jobs = [(number, search | {"progress": None}) for number, search in jobs]
    ends: dict[int, Solution | BaseException] = {}
    try:
        with clean_interrupts(), workers_with(problems, workers, client) as pool:
            for number, end in pool.as_done(_solution_or_error, jobs):
                ends[number] = end
                if isinstance(end, Solution) and end.stopped == "interrupted":
                    raise KeyboardInterrupt
    except (KeyboardInterrupt, WorkersLost) as error:
        ends = dict.fromkeys(range(len(jobs)), error) | ends
    solved = {n: end for n, end in sorted(ends.items()) if isinstance(end, Solution)}
    for number, end in sorted(ends.items()):
        if isinstance(end, BaseException):
            if not solved:
                raise end
            setbacks.add(f"The step {names[number]} is missing", end)
        elif not end.plans:
            warnings.warn(end.summary(), InfeasibleWarning, stacklevel=3)
    return solved


def _solution_or_error(
    problems: list[SitingProblem], job: tuple[int, dict[str, Any]]
) -> Solution | Exception:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InfeasibleWarning)  # raised again where it is seen
        try:
            return solve(problems[job[0]], **job[1])
        except EvcsWarning:  # the user has asked for warnings to be errors
            raise
        except Exception as error:
            return error


def _chooser(
    problem: SitingProblem, rule: str | Mapping[str, Any] | None, setbacks: Setbacks
) -> Callable[[Solution], int | None]:
    options = dict(rule) if isinstance(rule, Mapping) else {"rule": rule}
    name = options.pop("rule", None) or problem.scorer.default_rule
    check_rule_for(problem, name, options)

    def choose(solution: Solution) -> int | None:
        if not solution.plans:
            return None
        with setbacks.survive("In one step the knee stands in for the decision rule"):
            return choice_or_knee(solution, name, options)[1].index
        return solution.choose("knee").index

    return choose
