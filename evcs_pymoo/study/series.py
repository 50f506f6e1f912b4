"""A study's `[sweep]`, `[roll_out]` or `[least_regret]`, as the function of that name takes it."""

from typing import Any

import pydantic

from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.experiments.regret import Inquiry, least_regret
from evcs_pymoo.experiments.series import Series
from evcs_pymoo.experiments.stages import Stages
from evcs_pymoo.experiments.sweeps import check_roll_out, roll_out, scored_in_each, sweep
from evcs_pymoo.experiments.variants import Variants, named_plans
from evcs_pymoo.measures.access.residents import is_file_name
from evcs_pymoo.study import inputs, schema
from evcs_pymoo.study.study import Study


class StudySeries:
    """Making one tries all that can fail before a search.

    Attributes:
        arguments: The table's keys, with the files that they name read.
    """

    def __init__(self, study: Study) -> None:
        assert study.steps is not None
        self._study, (self._name, table) = study, study.steps
        with study.in_table(self._name):
            self.arguments = table.model_dump(exclude_unset=True)
            for key in ("scenarios", "stages"):
                if key in self.arguments:
                    self.arguments[key] = self._with_files(key[:-1], self.arguments[key])
            if isinstance(table, schema.Steps) and table.parameter and table.values:
                self.arguments["values"] = [self._read(table.parameter, v) for v in table.values]
            self._check(**self.arguments)

    def run(self, search: dict[str, Any]) -> Series:
        problem, decision = self._study.problem, self._study.file.decision
        if self._name == "least_regret":
            return least_regret(problem, **self.arguments, **search)
        run = sweep if self._name == "sweep" else roll_out
        rule = {"rule": decision.rule, **decision.keywords}
        return run(problem, **self.arguments, rule=rule, **search)

    def _check(
        self,
        parameter: Any = None,
        values: Any = None,
        scenarios: Any = None,
        stages: Any = None,
        plans: Any = None,
        foresight: bool = False,
        discount: float = 0.0,
        near_km: float | None = None,
    ) -> None:
        problem, weights = self._study.problem, self._study.file.search.weights
        if self._name == "least_regret":
            Inquiry(problem, scenarios, plans, stages, discount, near_km, {"weights": weights})
        elif self._name == "sweep":
            variants = Variants.either("scenario", scenarios, parameter, values)
            scored_in_each(named_plans(plans), variants.names, variants.applied_to(problem))
        else:
            in_turn = Stages(problem, Variants.either("stage", stages, parameter, values))
            in_turn.posed(0)
            check_roll_out(in_turn, foresight, discount, weights)

    def _with_files(self, kind: str, named: Any) -> dict[str, Any]:
        variants, read = Variants.named(kind, named), {}
        for number, (name, changes) in enumerate(named.items()):
            with variants.blamed(number):
                read[name] = {key: self._read(key, value) for key, value in changes.items()}
        return read

    def _read(self, key: str, value: Any) -> Any:
        study = self._study
        if key == "stages":
            return self._with_files("stage", value)
        if key == "feeder":
            with blame("feeder"):
                return inputs.read_feeder(self._feeder_table(value), study.roads, study.locate)
        if key == "demand" and isinstance(value, str) and study.file.roads is not None:
            table = study.file.roads.model_copy(update={"demand": value})
            as_read = inputs.read_roads(table, study.locate)
            return inputs.prepare_roads(as_read, table, study.locate).demand
        names_a_file = any(key in measure.file_keywords for measure in study.problem.measures)
        return study.locate(value) if names_a_file and is_file_name(study.roads, value) else value

    def _feeder_table(self, changes: Any) -> schema.Feeder:
        """The study's own `[feeder]`, with these keys changed."""
        own = self._study.file.feeder
        table = {} if own is None else own.model_dump(exclude_none=True)
        if isinstance(changes, dict):
            if {"file", "network"} & changes.keys():
                table |= {"file": None, "network": None}
            try:
                return schema.Feeder.model_validate(table | changes)
            except pydantic.ValidationError:
                pass
        raise InputError(f'expected keys of [feeder], as {{file = "2030.json"}}, not {changes!r}')
