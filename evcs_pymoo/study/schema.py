"""The study file, version 1."""

import difflib
import inspect
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, get_args

import pydantic
from pydantic import BaseModel, ConfigDict, Field

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.study.roads_table import Roads

VERSION = 1


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _OpenTable(BaseModel):
    """Its other keys are the keywords of a function, and are checked against that."""

    model_config = ConfigDict(extra="allow", strict=True)

    @property
    def keywords(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Feeder(_OpenTable):
    file: str | None = None
    network: str | None = None


class Problem(_OpenTable):
    model: str | None = None
    case: str | None = None


class Search(_Table):
    algorithm: str = "auto"
    seed: int = Field(default=1, ge=0)
    max_evaluations: int | None = None
    weights: Any = None
    time_limit_s: float | None = None
    checkpoint: str | None = None
    workers: int = Field(default=1, ge=1)
    scheduler: str | None = None


class Decision(_OpenTable):
    rule: str | None = None


class Steps(_Table):
    parameter: str | None = None
    values: list[Any] | None = Field(default=None, min_length=1)


class Sweep(Steps):
    scenarios: dict[str, dict[str, Any]] | None = None
    plans: dict[str, Any] | None = None


class RollOut(Steps):
    stages: dict[str, dict[str, Any]] | None = None
    foresight: bool = False
    discount: float = 0.0


class LeastRegret(_Table):
    scenarios: dict[str, dict[str, Any]]
    stages: dict[str, dict[str, Any]] | None = None
    plans: dict[str, Any] | None = None
    discount: float = 0.0
    near_km: float | None = None


SERIES = ("sweep", "roll_out", "least_regret")


def supplied_by(table: Steps | LeastRegret) -> dict[str, Any]:
    """The keywords that every step sets, which the study then need not."""
    keywords: dict[str, Any] = {}
    if isinstance(table, Steps) and table.parameter and table.values:
        keywords[table.parameter] = table.values[0]
    if scenarios := list((getattr(table, "scenarios", None) or {}).values()):
        keywords |= {k: v for k, v in scenarios[0].items() if all(k in its for its in scenarios)}
    first_stage: dict[str, Any] = next(iter((getattr(table, "stages", None) or {}).values()), {})
    return keywords | first_stage


class StudyFile(_Table):
    version: int
    title: str | None = None
    roads: Roads | None = None
    feeder: Feeder | None = None
    measures: dict[str, dict[str, Any]] | None = None
    problem: Problem
    search: Search = Search()
    decision: Decision = Decision()
    scenarios: dict[str, Any] | None = None
    sweep: Sweep | None = None
    roll_out: RollOut | None = None
    least_regret: LeastRegret | None = None


def parse(text: str, settings: Iterable[str] = ()) -> StudyFile:
    """`settings` are overrides such as "search.seed=2"; a bare key is one of [problem]."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with / and not \\" if "\\" in text else ""
        hint = "; use straight quotes" if re.search("[“”‘’]", text) else hint
        hint = "; the file has non-breaking spaces" if "\u00a0" in text else hint
        raise InputError(f"not valid TOML: {error}{hint}") from None
    for setting in settings:
        _override(document, setting)
    version = document.get("version")
    if isinstance(version, int) and version != VERSION:
        raise InputError(f"version {version}: this evcs_pymoo reads studies of version {VERSION}")
    try:
        study = StudyFile.model_validate(document)
    except pydantic.ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise InputError(_explain(first)) from None
    series = [name for name in ("scenarios", *SERIES) if getattr(study, name) is not None]
    if len(series) > 1:
        hint = "; [least_regret] takes both scenarios and stages" * ("roll_out" in series)
        raise InputError(f"[{series[0]}] and [{series[1]}] cannot be in one study{hint}")
    return study


def _override(document: dict[str, Any], setting: str) -> None:
    key, has_value, text = setting.partition("=")
    *tables, name = key.strip().split(".")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text.strip()
    table: Any = document
    for part in tables or ["problem"]:
        table = table.setdefault(part, {}) if isinstance(table, dict) else None
    if not has_value or not isinstance(table, dict):
        raise InputError(f"--set {setting}: expected KEY=VALUE or TABLE.KEY=VALUE")
    table[name] = value


def _explain(error: Any) -> str:
    *tables, key = map(str, error["loc"])
    place = f"[{'.'.join(tables)}]: " if tables else ""
    if error["type"] == "extra_forbidden" and (tables, key) == ([], "stages"):
        return "unknown table [stages]; write each stage as [roll_out.stages.NAME]"
    if error["type"] == "extra_forbidden":
        table: Any = StudyFile
        for name in tables:
            annotation = table.model_fields[name].annotation
            table = (get_args(annotation) or [annotation])[0]
        return f"{place}unknown key {key!r}; {checks.suggestion(key, table.model_fields)}"
    if error["type"] == "missing":
        return place + missing(key, error["input"])
    wanted = "input should be a table" if error["type"] == "model_type" else error["msg"].lower()
    return f"{place}{key} = {error['input']!r}: {wanted.removeprefix('input ')}"


def missing(key: str, given: Iterable[str]) -> str:
    close = difflib.get_close_matches(key, list(given), n=1, cutoff=0.75)
    return f"the key {key!r} is missing" + (f"; is {close[0]!r} a misspelling?" if close else "")


def check_keywords(
    function: Callable[..., Any],
    given: Mapping[str, Any],
    *,
    also: Collection[str] = (),
    complete: bool = True,
) -> None:
    """Refuse unknown and missing keywords in words, where Python would raise a TypeError."""
    parameters = inspect.signature(function).parameters.values()
    keywords = {p.name: p for p in parameters if p.kind is p.KEYWORD_ONLY}
    for key in given:
        if key not in keywords:
            raise InputError(f"unknown key {key!r}; {checks.suggestion(key, [*keywords, *also])}")
    for name, parameter in keywords.items():
        if complete and parameter.default is parameter.empty and name not in given:
            raise InputError(f"the key {name!r} is missing")
