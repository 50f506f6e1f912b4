"""A study: read once, and then solved, checked or evaluated."""

import dataclasses
import hashlib
import inspect
import os
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any

from evcs_pymoo import cases, checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.text import blame, read_text
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import _MODELS, SitingProblem
from evcs_pymoo.report.result import Result
from evcs_pymoo.search.ledger import Progress
from evcs_pymoo.search.request import Request
from evcs_pymoo.search.rules import RULES, check_rule_for, choice_or_knee
from evcs_pymoo.search.solution import Solution
from evcs_pymoo.search.solve import solve
from evcs_pymoo.search.sweeps import roll_out, sweep
from evcs_pymoo.search.weighting import ce_dea, sweep_weights, weight_sets
from evcs_pymoo.study import inputs, schema

# A node column that a site table brings, and the keywords that it serves unless they are given.
_COLUMN_FOR = {"costs": "cost", "station_cost": "cost", "regions": "region"}
_VARIABLE = re.compile(r"\$\{(\w+)\}")


class Study:
    """`source` is a study file, or the name of a built-in case."""

    def __init__(self, source: str, settings: Iterable[str] = ()) -> None:
        self._place, self._settings = source, list(settings)
        self.name, self._folder = Path(source).stem, Path(source).parent
        if source in cases.__all__:
            self._text = f'version = 1\n\n[problem]\ncase = "{source}"\n'
        elif not Path(source).exists() and not Path(source).suffix:
            hint = checks.suggestion(source, cases.__all__)
            raise InputError(f"{source!r} is neither a study file nor a built-in case; {hint}")
        else:
            self._text = read_text(source)
        with blame(source):
            self.file = schema.parse(self._text, self._settings)
        self.title = self.file.title or cases._TITLES.get(self.file.problem.case or "", self.name)
        self._files: dict[str, Path] = {}

    @cached_property
    def roads_as_read(self) -> RoadNetwork:
        if self.file.roads is None:
            return self.problem.roads
        with self._in("roads"):
            return inputs.read_roads(self.file.roads, self._locate)

    @cached_property
    def roads(self) -> RoadNetwork:
        roads = self.roads_as_read
        if self.file.roads is None:
            return roads
        with self._in("roads"):
            return inputs.prepare_roads(roads, self.file.roads, self._locate)

    @cached_property
    def problem(self) -> SitingProblem:
        table = self.file.problem
        if table.case is not None:
            with self._in("problem"):
                return self._case(table.case)
        with self._in("problem"):
            if table.model is None:
                raise InputError(schema.missing("model", table.keywords))
            model = _MODELS[checks.one_of("model", table.model, _MODELS)]
            schema.check_keywords(model.__init__, table.keywords, complete=False)
        parameters, keywords = model._parameters(), table.keywords
        for name in ("roads", "feeder"):
            if (name in parameters) != (getattr(self.file, name) is not None):
                verb = "needs a" if name in parameters else "takes no"
                raise InputError(f"{self._place}: the {table.model} model {verb} [{name}] table")
        data: dict[str, Any] = {"roads": self.roads}
        if self.file.feeder is not None:
            with self._in("feeder"):
                data["feeder"] = inputs.read_feeder(self.file.feeder, self.roads, self._locate)
        for name, column in _COLUMN_FOR.items():
            if name in parameters and _is_given_for_new_sites(self.roads, column):
                keywords.setdefault(name, column)
        if steps := self.file.sweep or self.file.roll_out:
            keywords = dict.fromkeys([steps.parameter], *steps.values[:1]) | keywords
        with self._in("problem"):
            schema.check_keywords(model.__init__, keywords)
            return model(**data, **keywords)

    def request(self) -> Request:
        """The search that `[search]` asks for, checked along with the decision rule."""
        problem, search, decision = self.problem, self.file.search, self.file.decision
        with self._in("decision"):
            rule = checks.one_of("rule", decision.rule or problem._default_rule, [*RULES, "ce-dea"])
            options = decision.keywords
            if rule == "ce-dea":
                rule, _ = "dea", options.pop("n_weights", None)
            check_rule_for(problem, rule, options)
        if self._has_scenarios:
            with self._in("scenarios"):
                weight_sets(problem, self.file.scenarios or None, search.seed)
        weights = search.weights
        if self._has_scenarios or decision.rule == "ce-dea":
            if weights is not None:
                raise InputError(f"{self._place}, [search]: weights clash with the study's own")
            weights = [1] * problem.n_obj
        with self._in("search"):
            return Request(
                problem,
                search.algorithm,
                search.seed,
                search.max_evaluations,
                weights,
                time_limit_s=search.time_limit_s,
            )

    def check_steps(self) -> None:
        """Pose the problem at each value of a sweep or a roll-out."""
        if steps := self.file.sweep or self.file.roll_out:
            with self._in("sweep" if self.file.sweep else "roll_out"):
                for value in steps.values:
                    self.problem.replace(**{steps.parameter: value})

    @property
    def is_series(self) -> bool:
        return bool(self.file.sweep or self.file.roll_out or self._has_scenarios)

    def solve(self, progress: Progress | None = None) -> Result:
        self.request()
        if self.file.roll_out:  # a sweep poses them all before it starts anyway
            self.check_steps()
        problem, file = self.problem, self.file
        rule, options = file.decision.rule, file.decision.keywords
        search = file.search.model_dump(exclude={"scheduler"}, exclude_none=True)
        search |= {"client": file.search.scheduler, "progress": progress}
        if file.search.checkpoint is not None:
            search["checkpoint"] = self._folder / file.search.checkpoint
        title = self.title
        if steps := file.sweep or file.roll_out:
            with self._in("sweep" if file.sweep else "roll_out"):
                run = sweep if file.sweep else roll_out
                series = run(
                    problem, steps.parameter, steps.values, rule={"rule": rule, **options}, **search
                )
            result = Result.of_series(series, title=title)
        elif self._has_scenarios:
            with self._in("scenarios"):
                series = sweep_weights(problem, file.scenarios or None, **search)
            result = Result.of_series(series, title=title)
        elif rule == "ce-dea":
            if search["algorithm"] == "auto":
                del search["algorithm"]
            with self._in("decision"):
                result = Result.of(
                    problem, ce_dea(problem, **options, **search).solution, "dea", title=title
                )
        else:
            result = self._decided(solve(problem, **search))
        return self.documented(result)

    def documented(self, result: Result) -> Result:
        """The result with the study and its files' digests among its inputs."""
        study = "\n".join([self._text.strip(), *(f"# --set {text}" for text in self._settings)])
        more: dict[str, Any] = {"study": study}
        if digests := {name: _sha256(path) for name, path in self._files.items() if path.is_file()}:
            more["files (SHA-256)"] = digests
        return dataclasses.replace(result, inputs=result.inputs | more)

    def _decided(self, solution: Solution) -> Result:
        rule, options = self.file.decision.rule, self.file.decision.keywords
        if (
            rule == "limits"
            and solution.plans
            and choice_or_knee(solution, rule, options)[0] != rule
        ):
            rule, options = "knee", {}
        return Result.of(self.problem, solution, rule, title=self.title, **options)

    @property
    def _has_scenarios(self) -> bool:
        """Its own, or its paper's if the study does not say how else to choose."""
        file = self.file
        says_how = (
            file.search.weights is not None or file.decision.rule or file.sweep or file.roll_out
        )
        return file.scenarios is not None or bool(self.problem._scenarios and not says_how)

    def _case(self, name: str) -> SitingProblem:
        if self.file.problem.model or self.file.roads or self.file.feeder:
            raise InputError("a case brings its own model, roads and feeder")
        make, keywords = (
            getattr(cases, checks.one_of("case", name, cases.__all__)),
            self.file.problem.keywords,
        )
        own = make.__kwdefaults__ or {}
        model = inspect.signature(make).return_annotation
        schema.check_keywords(
            model.__init__, {k: v for k, v in keywords.items() if k not in own}, complete=False
        )
        problem: SitingProblem = make(**keywords)
        return problem

    def _locate(self, name: str) -> Path:
        """A path is relative to the study, and may hold environment variables as ${NAME}."""
        for variable in _VARIABLE.findall(name):
            if variable not in os.environ:
                raise InputError(f"{name}: the environment variable {variable} is not set")
        expanded = _VARIABLE.sub(lambda match: os.path.abspath(os.environ[match[1]]), name)
        path = self._folder / expanded.replace("\\", "/")
        for file in sorted(path.glob("*.csv")) if path.is_dir() else ():
            self._files[f"{name}/{file.name}"] = file
        self._files[name] = Path(re.sub(r"(?i)(\.xls[xm])#.*", r"\1", str(path)))
        return path

    def _in(self, table: str) -> AbstractContextManager[None]:
        return blame(f"{self._place}, [{table}]")


def _is_given_for_new_sites(roads: RoadNetwork, column: str) -> bool:
    values = roads._nodes.reindex(columns=[column, "is_existing"])
    return bool((values[column].notna() & values["is_existing"].ne(True)).any())


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
