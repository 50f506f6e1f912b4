"""The problem that a study poses: a case, a preset, or measures and goals."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from evcs_pymoo import cases, checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures import MEASURES, Measure
from evcs_pymoo.measures.access.residents import is_file_name
from evcs_pymoo.measures.contract import parameters_of
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import MODELS, ComposedProblem, SitingProblem
from evcs_pymoo.study import inputs, schema
from evcs_pymoo.study.feeder_findings import feeder_findings

if TYPE_CHECKING:
    from evcs_pymoo.study.study import Study

# A node column that a site table brings, and the keywords that it serves unless they are given.
_COLUMN_FOR = {"costs": "cost", "station_cost": "cost", "station": "cost", "regions": "region"}
_GOALS = ("minimise", "maximise", "at_most", "at_least")
# A preset's name finds its measure too.
_ALSO_CALLED = {"stakeholder": "stakeholders", "stochastic": "stochastic-equilibrium"}


def pose(study: "Study") -> SitingProblem:
    """Measures and goals beside a case or a preset extend it."""
    table = study.file.problem
    keywords = table.keywords
    if table.case is None and (
        table.model == "composed" or (table.model is None and study.file.measures)
    ):
        with study.in_table("problem"):
            _check_keys(ComposedProblem, keywords, ("roads", "measures"))
        roads = _roads(study, "composed")
        measures = _measures(study, roads, _feeder(study, roads, "composed", is_needed=False))
        with study.in_table("problem"):
            given = _completed(study, roads, ComposedProblem, keywords, ("roads", "measures"))
            return ComposedProblem(roads, measures, **given)
    goals = {name: keywords.pop(name) for name in _GOALS if name in keywords}
    problem = _preset(study, keywords) if table.case is None else _case(study, table.case, keywords)
    if not (goals or study.file.measures):
        return problem
    feeder = getattr(problem, "feeder", None) or _feeder(study, problem.roads, "", is_needed=False)
    measures = _measures(study, problem.roads, feeder)
    with study.in_table("problem"):
        return problem.extend(measures, **goals)


def _preset(study: "Study", keywords: dict[str, Any]) -> SitingProblem:
    name = study.file.problem.model
    with study.in_table("problem"):
        if name is None:
            raise InputError(schema.missing("model", keywords) + "; or name some [measures]")
        model = MODELS[checks.one_of("model", name, [*MODELS, "composed"])]
        _check_keys(model, keywords, ("roads", "feeder"))
    data: dict[str, Any] = {"roads": _roads(study, name)}
    if "feeder" in parameters_of(model):
        data["feeder"] = _feeder(study, study.roads, name, is_needed=True)
    elif not _measures_need_a_feeder(study):
        _feeder(study, study.roads, name, is_needed=False)
    with study.in_table("problem"):
        return model(**data, **_completed(study, study.roads, model, keywords, data))


def _case(study: "Study", name: str, keywords: dict[str, Any]) -> SitingProblem:
    with study.in_table("problem"):
        has_spare_feeder = study.file.feeder and not _measures_need_a_feeder(study)
        if study.file.problem.model or study.file.roads or has_spare_feeder:
            raise InputError("a case brings its own model, roads and feeder")
        make = getattr(cases, checks.one_of("case", name, cases.__all__))
        passed_on = {k: v for k, v in keywords.items() if k not in (make.__kwdefaults__ or {})}
        _check_keys(inspect.signature(make).return_annotation, passed_on, ("roads", "feeder"))
        problem: SitingProblem = make(**keywords)
    return problem


def _roads(study: "Study", model: str) -> RoadNetwork:
    if study.file.roads is None:
        raise InputError(f"{study.place}: the {model} model needs a [roads] table")
    return study.roads


def _feeder(study: "Study", roads: RoadNetwork, model: str, *, is_needed: bool) -> Any:
    if study.file.feeder is None:
        if is_needed:
            raise InputError(f"{study.place}: the {model} model needs a [feeder] table")
        return None
    if not (is_needed or _measures_need_a_feeder(study)):
        raise InputError(
            f"{study.place}: the {model} model takes no [feeder] table, unless you add "
            "[measures.grid-impact]"
        )
    with study.in_table("feeder"):
        return inputs.read_feeder(study.file.feeder, roads, study.locate)


def _measures_need_a_feeder(study: "Study") -> bool:
    with study.in_table("measures"):
        return any("feeder" in parameters_of(_kind(name)) for name in study.file.measures or ())


def _kind(name: str) -> type[Measure]:
    name = name.replace("_", "-")
    return MEASURES[checks.one_of("measure", _ALSO_CALLED.get(name, name), MEASURES)]


def _measures(study: "Study", roads: RoadNetwork, feeder: Any) -> list[Measure]:
    measures = []
    for name, table in (study.file.measures or {}).items():
        with study.in_table(f"measures.{name}"):
            kind = _kind(name)
            _check_keys(kind, table, ("feeder",))
            keywords = _completed(study, roads, kind, table, ("feeder",))
            if "feeder" in parameters_of(kind):
                if feeder is None:
                    raise InputError("this measure needs a [feeder] table")
                keywords["feeder"] = feeder
            for key in kind.file_keywords:
                if is_file_name(roads, keywords.get(key)):
                    keywords[key] = study.locate(keywords[key])
            measures.append(kind(**keywords))
    return measures


def _check_keys(kind: type, given: Mapping[str, Any], supplied: Collection[str]) -> None:
    known = [name for name in parameters_of(kind) if name not in supplied]
    for key in given:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {checks.suggestion(key, known)}")


def _completed(
    study: "Study",
    roads: RoadNetwork,
    kind: type,
    given: Mapping[str, Any],
    supplied: Collection[str],
) -> dict[str, Any]:
    """With what the site table's columns and the first step of a series supply."""
    parameters, keywords = parameters_of(kind), dict(given)
    for name, column in _COLUMN_FOR.items():
        if name in parameters and _is_given_for_new_sites(roads, column):
            keywords.setdefault(name, column)
    if study.steps is not None:
        table = study.steps[1]
        for name, value in schema.supplied_by(table).items():
            is_needed = (
                name in parameters
                and name not in supplied
                and (
                    parameters[name].default is parameters[name].empty
                    or name == getattr(table, "parameter", None)
                )
            )
            if is_needed:
                keywords.setdefault(name, value)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in (*keywords, *supplied):
            raise InputError(f"the key {name!r} is missing")
    return keywords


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
    chain = problem.scorer.chain
    for measure in chain.measures:
        yield "Measure", f"{measure.name}: {', '.join(q.name for q in measure.figures)}"
    aims = [f"{'most' if o.maximise else 'least'} {o.name}" for o in problem.scorer.objectives]
    yield "Objectives", ", ".join(aims)
    yield "Limits", "; ".join(limit.rule() for limit in problem.scorer.limits)
    yield from feeder_findings(study)
