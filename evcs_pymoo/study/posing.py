"""The problem that a study poses."""

import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from evcs_pymoo import cases, checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import _MODELS, SitingProblem
from evcs_pymoo.study import inputs, schema

if TYPE_CHECKING:
    from evcs_pymoo.study.study import Study

# A node column that a site table brings, and the keywords that it serves unless they are given.
_COLUMN_FOR = {"costs": "cost", "station_cost": "cost", "regions": "region"}


def pose(study: "Study") -> SitingProblem:
    table = study.file.problem
    if table.case is not None:
        with study.in_table("problem"):
            return _case(study, table.case)
    with study.in_table("problem"):
        if table.model is None:
            raise InputError(schema.missing("model", table.keywords))
        model = _MODELS[checks.one_of("model", table.model, _MODELS)]
        schema.check_keywords(model.__init__, table.keywords, complete=False)
    parameters, keywords = model._parameters(), table.keywords
    for name in ("roads", "feeder"):
        if (name in parameters) != (getattr(study.file, name) is not None):
            verb = "needs a" if name in parameters else "takes no"
            raise InputError(f"{study.place}: the {table.model} model {verb} [{name}] table")
    data: dict[str, Any] = {"roads": study.roads}
    if study.file.feeder is not None:
        with study.in_table("feeder"):
            data["feeder"] = inputs.read_feeder(study.file.feeder, study.roads, study.locate)
    for name, column in _COLUMN_FOR.items():
        if name in parameters and _is_given_for_new_sites(study.roads, column):
            keywords.setdefault(name, column)
    if study.steps is not None:
        keywords.setdefault(study.steps[1].parameter, study.steps[1].values[0])
    with study.in_table("problem"):
        schema.check_keywords(model.__init__, keywords)
        return model(**data, **keywords)


def _case(study: "Study", name: str) -> SitingProblem:
    if study.file.problem.model or study.file.roads or study.file.feeder:
        raise InputError("a case brings its own model, roads and feeder")
    make = getattr(cases, checks.one_of("case", name, cases.__all__))
    keywords = study.file.problem.keywords
    passed_on = {k: v for k, v in keywords.items() if k not in (make.__kwdefaults__ or {})}
    model = inspect.signature(make).return_annotation
    schema.check_keywords(model.__init__, passed_on, complete=False)
    problem: SitingProblem = make(**keywords)
    return problem


def _is_given_for_new_sites(roads: RoadNetwork, column: str) -> bool:
    values = roads.indexed.nodes.reindex(columns=[column, "is_existing"])
    return bool((values[column].notna() & values["is_existing"].ne(True)).any())


def problem_findings(study: "Study") -> Iterator[tuple[str, str]]:
    problem = study.problem
    fewest, most = problem.n_stations
    count = f"{fewest} to {most}" if fewest < most else most
    yield (
        "Problem",
        (
            f"{problem.scorer.name}: {count} new stations on {problem.n_var:,} sites, "
            f"{len(problem.sizes):,} size{'s' * (len(problem.sizes) > 1)}, "
            f"{len(problem.existing):,} existing"
        ),
    )
    yield from (("Note", note) for note in problem.scorer.notes())
