"""From a study's problem to its result."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.decision.rules import RULES
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.weighting import ce_dea, sweep_weights, weight_sets
from evcs_pymoo.network.audit import input_notes
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report.gathering import front_fields, series_fields
from evcs_pymoo.report.result import Result
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.setbacks import Setbacks
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.study.series import StudySeries
from evcs_pymoo.study.study import Study

# The folders before a checkpoint's name, where its path starts at a root or a drive.
_CHECKPOINT_FOLDERS = re.compile(
    r"""(checkpoint["']?\s*=\s*["']?)(?:[A-Za-z]:)?[/\\](?:[^"\n#]*[/\\])?"""
)


def has_scenarios(study: Study) -> bool:
    """Its own, or its paper's if the study does not say how else to choose."""
    file = study.file
    says_how = file.search.weights is not None or file.decision.rule or study.steps
    return file.scenarios is not None or bool(study.problem.scorer.scenarios and not says_how)


def checked_search(study: Study) -> Search:
    """What `[search]` asks for, once all that could fail later in the study has been tried."""
    problem, search, decision = study.problem, study.file.search, study.file.decision
    with study.in_table("decision"):
        rule = checks.one_of(
            "rule", decision.rule or problem.scorer.default_rule, [*RULES, "ce-dea"]
        )
        options = decision.keywords
        if rule == "ce-dea":
            checks.whole("n_weights", options.pop("n_weights", 1), at_least=1)
            if study.steps or has_scenarios(study):
                raise InputError("ce-dea is for one search, not for a series; use dea")
        check_rule_for(problem, "dea" if rule == "ce-dea" else rule, options)
    if has_scenarios(study):
        with study.in_table("scenarios"):
            _refuse_changes_as_weights(study)
            weight_sets(problem, study.file.scenarios or None, search.seed)
    if study.steps is not None:
        StudySeries(study)
    with study.in_table("search"):
        weights = search.weights
        if has_scenarios(study) or rule == "ce-dea":
            if weights is not None:
                raise InputError("weights clash with the scenarios, or with those of ce-dea")
            weights = [1] * problem.n_obj
        return Search(
            problem,
            search.algorithm,
            search.seed,
            search.max_evaluations,
            weights,
            time_limit_s=search.time_limit_s,
        )


def _refuse_changes_as_weights(study: Study) -> None:
    for name, given in (study.file.scenarios or {}).items():
        if isinstance(given, dict) and not given.keys() & set(study.problem.objectives):
            raise InputError(
                f"scenario {name!r} weighs none of {', '.join(study.problem.objectives)}. One "
                f"that changes the problem goes in [sweep.scenarios.{name}] or "
                f"[least_regret.scenarios.{name}]"
            )


def search_findings(study: Study) -> Iterator[tuple[str, str]]:
    search = checked_search(study)
    budget = (
        "until the time limit"
        if search.budget.evaluations is None
        else f"up to {search.budget.evaluations:,} evaluations"
    )
    for key in ("scenarios", "stages"):
        if study.steps is not None and (named := getattr(study.steps[1], key, None)):
            yield key.capitalize(), ", ".join(named)
    yield "Search space", f"{checks.count_text(search.searched.scorer.space.size)} plans"
    yield (
        "Search",
        "exact, by sorting" if search.method == "sorting" else f"{search.method}, {budget}",
    )


def solve_study(study: Study, progress: Progress | None = None) -> Result:
    checked_search(study)
    table = study.file.search
    search = table.model_dump(exclude={"scheduler"}, exclude_none=True)
    search |= {"client": table.scheduler, "progress": progress}
    if table.checkpoint is not None:
        search["checkpoint"] = study.folder / table.checkpoint
    notes, record = input_notes(study.roads), _record(study)  # first: nothing slow comes after
    gather, setbacks = _searched(study, search), Setbacks()
    with setbacks.survive("The result lacks its charts and warnings, and any rule but the knee"):
        return _titled(Result(**gather(in_full=True)), study, notes, record)
    result = _titled(Result(**gather(in_full=False)), study, [*setbacks.notes, *notes], record)
    solution = dataclasses.replace(result.solution, stopped=str(setbacks.stopped))
    return dataclasses.replace(result, solution=solution)


def documented(result: Result, study: Study) -> Result:
    """The result under the study's title, with a record of what went into it."""
    return _titled(result, study, input_notes(study.roads), _record(study))


def _titled(result: Result, study: Study, notes: list[str], record: dict[str, Any]) -> Result:
    return dataclasses.replace(
        result, title=study.title, notes=[*result.notes, *notes], inputs=result.inputs | record
    )


def _record(study: Study) -> dict[str, Any]:
    """A result gets passed on, so it does not say where the user keeps checkpoints."""
    record = study.record()
    return record | {"study": _CHECKPOINT_FOLDERS.sub(r"\1", record["study"])}


def _searched(study: Study, search: dict[str, Any]) -> Callable[..., dict[str, Any]]:
    """Runs the study's searches, and returns what gathers their result's fields."""
    problem, rule, options = study.problem, study.file.decision.rule, study.file.decision.keywords
    if study.steps is not None:
        return partial(series_fields, StudySeries(study).run(search))
    if has_scenarios(study):
        series = sweep_weights(problem, study.file.scenarios or None, **search)
        return partial(series_fields, series)
    if rule == "ce-dea":
        if search["algorithm"] == "auto":
            del search["algorithm"]
        return partial(
            _chosen_from, problem, ce_dea(problem, **options, **search).solution, "dea", {}
        )
    return partial(_chosen_from, problem, solve(problem, **search), rule, options)


def _chosen_from(
    problem: SitingProblem,
    solution: Solution,
    rule: str | None,
    options: dict[str, Any],
    *,
    in_full: bool,
) -> dict[str, Any]:
    if in_full:
        try:
            return front_fields(problem, solution, rule, options)
        except InputError:
            if choice_or_knee(solution, rule, options)[0] == rule:
                raise  # it was not the rule that failed
    return front_fields(problem, solution, "knee", {}, in_full=in_full)
