"""The steps of a series as changes to a problem: one parameter's values, or named sets."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from typing import Any, NamedTuple

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.measures.placing import as_list_or_mapping
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.adapters import Adapter

Changes = Mapping[str, Any]
NamedChanges = Mapping[Any, Changes]

_LIMITS = ("at_most", "at_least")
_NAMED = ("stage", "scenario")


class Variants(NamedTuple):
    """`parameter` is "stage" or "scenario" where the `values` are names."""

    parameter: str
    values: list[Any]
    changes: list[Changes]

    @classmethod
    def named(cls, kind: str, named: Any) -> "Variants":
        example = '{"2030": {"range_km": 350}}'
        if not isinstance(named, Mapping) or not named:
            raise InputError(f"{kind}s must map one or more names to their changes, as {example}")
        for name, changes in named.items():
            if not isinstance(changes, Mapping) or not all(isinstance(k, str) for k in changes):
                raise InputError(
                    f"{kind} {name!r} must map keywords to their values, not {changes!r}"
                )
        if len({str(name) for name in named}) < len(named):
            raise InputError(f"{kind}s: two have the same name")
        return cls(kind, list(named), [dict(changes) for changes in named.values()])

    @classmethod
    def either(cls, kind: str, named: Any, parameter: Any, values: Any) -> "Variants":
        if named is None and values is None and isinstance(parameter, Mapping):
            return cls.named(kind, parameter)
        if named is not None and parameter is None and values is None:
            return cls.named(kind, named)
        if named is not None or not isinstance(parameter, str) or values is None:
            raise InputError(f"give either a parameter's name and its values, or {kind}s=")
        if not (values := checks.listed("values", values)):
            raise InputError("values: give at least one")
        return cls(parameter, values, [{parameter: value} for value in values])

    @property
    def names(self) -> list[str]:
        return [step_name(self.parameter, value) for value in self.values]

    def blamed(self, number: int) -> AbstractContextManager[None]:
        """Puts a named step before any error."""
        if self.parameter not in _NAMED:
            return nullcontext()
        return blame(f"{self.parameter} {self.values[number]!r}")

    def applied_to(self, problem: SitingProblem) -> list[SitingProblem]:
        problems = []
        for number, changes in enumerate(self.changes):
            with self.blamed(number):
                problems.append(varied(problem, changes))
        return problems


def step_name(parameter: str, value: Any) -> str:
    return str(value) if parameter in _NAMED else f"{parameter} {value}"


def overlaid(earlier: Changes, later: Changes) -> dict[str, Any]:
    """The later changes win. Limits go one by one, and `budget` is the limit on `investment`."""
    changes: dict[str, Any] = {}
    for given in (earlier, later):
        changes |= {key: value for key, value in given.items() if key not in (*_LIMITS, "budget")}
        for keyword in _LIMITS:
            limits = given.get(keyword)
            if not isinstance(limits, Mapping | None):
                raise InputError(
                    f"{keyword} must map each figure's name to its limit, not {limits!r}"
                )
            if limits:
                changes[keyword] = {**changes.get(keyword, {}), **limits}
        if "budget" in given:
            if "investment" in (given.get("at_most") or {}):
                raise InputError("budget is the limit on investment; give it once")
            changes["at_most"] = {**changes.get("at_most", {}), "investment": given["budget"]}
    return changes


def varied(problem: SitingProblem, changes: Changes) -> SitingProblem:
    """As `replace`, but the limits that it does not name stay. None or inf lifts a limit."""
    changes, inner = overlaid({}, changes), innermost(problem)
    arguments = inner.scorer.arguments
    for keyword in _LIMITS:
        if keyword not in changes:
            continue
        asked = {name: None if _lifts(bound) else bound for name, bound in changes[keyword].items()}
        limits = {**(arguments.get(keyword) or {}), **arguments.get(f"added {keyword}", {})}
        for name in limits:  # the problem's own and an added one: the tighter holds
            limits[name] = getattr(inner.scorer.chain.sites.goals, keyword)[name]
        limits |= asked
        if keyword == "at_most" and "investment" in asked and "budget" in inner.scorer.parameters():
            changes["budget"] = limits.pop("investment")
        changes[keyword] = {name: bound for name, bound in limits.items() if bound is not None}
    return problem.replace(**changes)


def innermost(problem: SitingProblem) -> SitingProblem:
    while isinstance(problem, Adapter):
        problem = problem.problem
    return problem


def named_plans(plans: Any) -> dict[str, Any]:
    """Plans to score beside a series' own."""
    if not isinstance(plans, Mapping | None) or any(
        isinstance(plan, Real | None) for plan in (plans or {}).values()
    ):
        raise InputError('plans must map names to plans, as {"last year": [3, 11]}')
    return {
        str(name): as_list_or_mapping(f"plan {name!r}", plan)
        for name, plan in (plans or {}).items()
    }


def _lifts(bound: Any) -> bool:
    return bound is None or (isinstance(bound, float) and math.isinf(bound))
