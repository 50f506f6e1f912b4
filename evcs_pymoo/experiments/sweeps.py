"""One problem solved again and again: over a parameter's values, or stage by stage."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from evcs_pymoo.errors import EvcsWarning, InfeasibleWarning
from evcs_pymoo.experiments.series import Series, Step, series_of
from evcs_pymoo.experiments.stages import Stages, stage_tables
from evcs_pymoo.experiments.variants import NamedChanges, Variants
from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.setbacks import Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.search.workers import WorkersLost, workers_with


def sweep(
    problem: SitingProblem,
    parameter: str | None = None,
    values: Iterable[Any] | None = None,
    *,
    scenarios: NamedChanges | None = None,
    rule: str | Mapping[str, Any] | None = None,
    workers: int = 1,
    client: Any = None,
    **search: Any,
) -> Series:
    """Solve afresh for each value of one of the problem's arguments, or in each scenario.

    Args:
        scenarios: `{name: changes}`, with any keywords of `problem.replace`, or `budget`. The
            limits that a scenario does not name stay.
        rule: What picks each step's plan from its front: a rule of `Solution.choose`, by name or
            as `{"rule": name, option: value}`.
        workers: Local processes, which share out the values; `client` is for a Dask cluster.
        **search: The other arguments of `solve`.
    """
    setbacks, variants = Setbacks(), Variants.either("scenario", scenarios, parameter, values)
    choose, problems = _chooser(problem, rule, setbacks), variants.applied_to(problem)
    searches = [search] * len(problems)
    solved = solve_each(variants.names, problems, searches, workers, client, setbacks)
    steps = [Step(variants.values[n], problems[n], s, choose(s)) for n, s in solved.items()]
    return series_of(variants.parameter, steps, setbacks)


def roll_out(
    problem: SitingProblem,
    parameter: str | None = None,
    values: Iterable[Any] | None = None,
    *,
    stages: NamedChanges | None = None,
    rule: str | Mapping[str, Any] | None = None,
    **search: Any,
) -> Series:
    """Solve for each value or stage in turn, keeping what the earlier stages built.

    `n_stations` counts all stages together; a budget, and the investment reported, are each
    stage's own. The other arguments are those of `sweep`, but workers share the evaluations.

    Args:
        stages: `{name: changes}`, in order. A change holds until a later stage makes another.
    """
    setbacks, variants = Setbacks(), Variants.either("stage", stages, parameter, values)
    choose, in_turn = _chooser(problem, rule, setbacks), Stages(problem, variants)
    in_turn.check()

    def solved(number: int, stage: SitingProblem) -> Step:
        solution = solve(stage, **_for_step(search, number))
        return Step(variants.values[number], stage, solution, choose(solution))

    series = series_of(
        variants.parameter, in_turn.one_by_one(solved, setbacks), setbacks, "roll-out"
    )
    return dataclasses.replace(series, tables=stage_tables(series.steps))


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
    jobs = [(number, _for_step(search, number)) for number, search in enumerate(searches)]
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


def _for_step(search: dict[str, Any], number: int) -> dict[str, Any]:
    """Each step has a checkpoint file of its own."""
    if search.get("checkpoint") is None:
        return search
    path = Path(search["checkpoint"])
    return search | {"checkpoint": path.with_stem(f"{path.stem}-{number + 1}")}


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
