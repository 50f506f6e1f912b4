"""From a study's problem to its result."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.decision.rules import RULES
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.sweeps import roll_out, sweep
from evcs_pymoo.experiments.weighting import ce_dea, sweep_weights, weight_sets
from evcs_pymoo.network.audit import input_notes
from evcs_pymoo.report.result import Result
from evcs_pymoo.search.choosing import check_rule_for, choice_or_knee
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.solve import solve
from evcs_pymoo.study.study import Study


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
            weight_sets(problem, study.file.scenarios or None, search.seed)
    if study.steps is not None:
        name, steps = study.steps
        with study.in_table(name):
            for value in steps.values:
                problem.replace(**{steps.parameter: value})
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


def search_findings(study: Study) -> Iterator[tuple[str, str]]:
    search = checked_search(study)
    budget = (
        "until the time limit" if search.budget is None else f"up to {search.budget:,} evaluations"
    )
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
    return documented(_result(study, search), study)


def documented(result: Result, study: Study) -> Result:
    """The result under the study's title, with a record of what went into it."""
    return dataclasses.replace(
        result,
        title=study.title,
        notes=[*result.notes, *input_notes(study.roads)],
        inputs=result.inputs | study.record(),
    )


def _result(study: Study, search: dict[str, Any]) -> Result:
    problem, rule, options = study.problem, study.file.decision.rule, study.file.decision.keywords
    if study.steps is not None:
        name, steps = study.steps
        run = sweep if name == "sweep" else roll_out
        search["rule"] = {"rule": rule, **options}
        return Result.of_series(run(problem, steps.parameter, steps.values, **search))
    if has_scenarios(study):
        return Result.of_series(sweep_weights(problem, study.file.scenarios or None, **search))
    if rule == "ce-dea":
        if search["algorithm"] == "auto":
            del search["algorithm"]
        return Result.of(problem, ce_dea(problem, **options, **search).solution, "dea")
    solution = solve(problem, **search)
    if rule == "limits" and solution.plans and choice_or_knee(solution, rule, options)[0] != rule:
        rule, options = "knee", {}
    return Result.of(problem, solution, rule, **options)
