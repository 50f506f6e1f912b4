"""One problem solved again and again: over a parameter's values, or stage by stage."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning, InfeasibleWarning, InputError
from evcs_pymoo.experiments.series import Series, Step, series_of, step_name
from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.sites import count_bounds
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.search.workers import WorkersLost, workers_with


def sweep(
    problem: SitingProblem,
    parameter: str,
    values: Iterable[Any],
    *,
    rule: str | Mapping[str, Any] | None = None,
    workers: int = 1,
    client: Any = None,
    **search: Any,
) -> Series:
    """Solve afresh for each value of one of the problem's arguments.

    Args:
        rule: What picks each step's plan from its front: a rule of `Solution.choose`, by name or
            as `{"rule": name, option: value}`.
        workers: Local processes, which share out the values; `client` is for a Dask cluster.
        **search: The other arguments of `solve`.
    """
    setbacks = Setbacks()
    values, choose = _checked_values(values), _chooser(problem, rule, setbacks)
    problems = [problem.replace(**{parameter: value}) for value in values]
    names = [step_name(parameter, value) for value in values]
    solved = solve_each(names, problems, [search] * len(values), workers, client, setbacks)
    steps = [Step(values[n], problems[n], found, choose(found)) for n, found in solved.items()]
    return series_of(parameter, steps, setbacks)


def roll_out(
    problem: SitingProblem,
    parameter: str,
    values: Iterable[Any],
    *,
    rule: str | Mapping[str, Any] | None = None,
    **search: Any,
) -> Series:
    """Solve for each value in turn, keeping what the earlier stages built.

    `n_stations` counts all stages together; a `budget`, and the investment reported, are each
    stage's own. The arguments are those of `sweep`, but workers share the evaluations.
    """
    setbacks = Setbacks()
    values, choose = _checked_values(values), _chooser(problem, rule, setbacks)
    if parameter == "existing":
        raise InputError("roll_out sets the existing stations itself; vary another parameter")
    if parameter != "candidates":  # which may be few, once earlier stages have built
        with warnings.catch_warnings(action="ignore"):
            for value in values[1:]:  # a bad value is refused before any search
                problem.replace(**{parameter: value})
    steps: list[Step] = []

    def add_stage(value: Any) -> None:
        changes = {"n_stations": problem.n_stations, parameter: value}
        if steps:
            n_built = len(steps[-1].stations) - len(problem.existing)
            in_all = count_bounds(changes["n_stations"], problem.n_var, len(problem.existing))
            changes["n_stations"] = [max(count - n_built, 0) for count in in_all]
            changes["existing"] = steps[-1].stations
        stage = problem.replace(**changes)
        solution = solve(stage, **_for_step(search, len(steps)))
        steps.append(Step(value, stage, solution, choose(solution)))

    add_stage(values[0])
    for value in values[1:]:
        if setbacks.stopped or steps[-1].solution.stopped in CUT_SHORT:
            break
        with setbacks.survive(f"The stages from {step_name(parameter, value)} on are missing"):
            add_stage(value)
    return series_of(parameter, steps, setbacks)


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


def _checked_values(values: Iterable[Any]) -> list[Any]:
    if not (values := checks.listed("values", values)):
        raise InputError("values: give at least one")
    return values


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
