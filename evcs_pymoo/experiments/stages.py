"""Stages one after another: each is the problem, with all that came before as existing."""

import warnings
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.series import Step, step_figures
from evcs_pymoo.experiments.variants import Changes, NamedChanges, Variants, overlaid, varied
from evcs_pymoo.measures.placing import as_list_or_mapping, count_bounds
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.setbacks import CUT_SHORT, Setbacks

Stations = Mapping[Label, Any]


class Stages:
    """A stage's changes hold in the later ones too, until one of those changes the same again.

    Attributes:
        changes: All that hold in each stage.
        counts: The fewest and the most new stations once each stage is built.
        titles: The stages' names, after that of their scenario if they have one.
    """

    def __init__(self, problem: SitingProblem, variants: Variants, scenario: Any = None) -> None:
        self.problem, self.variants, self.names = problem, variants, variants.names
        self.titles = [name if scenario is None else f"{scenario}, {name}" for name in self.names]
        own, self.counts = [], []
        for number, changes in enumerate(variants.changes):
            with variants.blamed(number):
                own.append(overlaid({}, changes))
            if "existing" in changes:
                raise InputError(
                    "roll_out sets the existing stations itself; vary another parameter"
                )
        self.changes = list(accumulate(own, overlaid))
        n_nodes = len(problem.roads.indexed.labels)
        for number, changes in enumerate(self.changes):
            with variants.blamed(number):
                in_all = changes.get("n_stations", problem.n_stations)
                self.counts.append(count_bounds(in_all, n_nodes, len(problem.existing)))

    def __len__(self) -> int:
        return len(self.changes)

    def check(self) -> None:
        """Refuse a bad value in a later stage before any search."""
        with warnings.catch_warnings(action="ignore"):
            for number in range(1, len(self)):
                self.posed(number, changes=self.any_count(number))

    def any_count(self, number: int) -> Changes:
        """To pose a later stage by itself: its own candidates may be fewer than its stations."""
        return {"n_stations": (0, 1)} if number and "candidates" in self.changes[number] else {}

    def posed(
        self, number: int, stations: Stations | None = None, changes: Changes | None = None
    ) -> SitingProblem:
        """The stage, once these stations stand. `changes` come on top of its own."""
        own = dict(self.changes[number])
        stations = self.problem.existing if stations is None else stations
        n_built = len(stations) - len(self.problem.existing)
        fewest, most = (max(count - n_built, 0) for count in self.counts[number])
        if stations != self.problem.existing:
            own["existing"] = {**stations, **self._still_metered(stations)}
        with self.variants.blamed(number):
            candidates = (changes or {}).get("candidates", own.get("candidates"))
            if candidates is not None:
                labels = self.problem.roads.indexed.labels
                nodes = labels.positions(as_list_or_mapping("candidates", candidates), "candidates")
                most = max(min(most, len(set(labels.at(nodes)) - set(stations))), fewest)
            own["n_stations"] = fewest, most
            return varied(self.problem, overlaid(own, changes or {}))

    def one_by_one(
        self, solved: Callable[[int, SitingProblem], Step], setbacks: Setbacks
    ) -> list[Step]:
        steps = [solved(0, self.posed(0))]
        for number in range(1, len(self)):
            if setbacks.stopped or steps[-1].solution.stopped in CUT_SHORT:
                break
            with setbacks.survive(f"The stages from {self.names[number]} on are missing"):
                steps.append(solved(number, self.posed(number, steps[-1].stations)))
        return steps

    def _still_metered(self, stations: Stations) -> dict[Label, None]:
        """Given a size, these would count as load that the feeder's model lacks."""
        sites = self.problem.scorer.chain.sites
        metered = dict(zip(sites.labels, sites.metered_sizes, strict=True))
        return {
            site: None
            for site, size in sites.existing.items()
            if stations[site] == metered[site] == size
        }


def in_each_scenario(
    problem: SitingProblem, scenarios: NamedChanges, stages: NamedChanges | None
) -> list[Stages]:
    """With no stages, a scenario is its own single stage."""
    variants, each = Variants.named("scenario", scenarios), []
    shared = None if stages is None else Variants.named("stage", stages)
    for number, (name, changes) in enumerate(scenarios.items()):
        with variants.blamed(number):
            if shared is None:
                each.append(Stages(varied(problem, changes), Variants("scenario", [name], [{}])))
                continue
            throughout = {key: value for key, value in changes.items() if key != "stages"}
            own = _with_own_stages(shared, throughout, changes.get("stages"))
            each.append(Stages(varied(problem, throughout), own, name))
    return each


def _with_own_stages(shared: Variants, throughout: Changes, own: Any) -> Variants:
    for name, changes in zip(shared.names, shared.changes, strict=True):
        if both := sorted(_changed_by(throughout) & _changed_by(changes)):
            raise InputError(
                f"stage {name!r} sets {both[0]} too; give it in the scenario's own stages, as "
                f"stages={{{name!r}: {{...}}}}"
            )
    by_name: dict[str, Changes] = {}
    if own is not None:
        for name, changes in zip(*Variants.named("stage", own)[1:], strict=True):
            by_name[checks.one_of("stage", str(name), shared.names)] = changes
    pairs = zip(shared.names, shared.changes, strict=True)
    return shared._replace(changes=[overlaid(c, by_name.get(name, {})) for name, c in pairs])


def _changed_by(changes: Changes) -> set[str]:
    changes = overlaid({}, changes)
    limits = {keyword: changes.pop(keyword, {}) for keyword in ("at_most", "at_least")}
    return {*changes, *(f"{keyword} {name}" for keyword in limits for name in limits[keyword])}


def stage_tables(steps: list[Step]) -> dict[str, pd.DataFrame]:
    rows = []
    for step in steps:
        figures = step_figures(step)
        row = {"stage": step.name, "builds": step.text, "new_stations": len(step.built)}
        for name in ("new_chargers", "investment", *step.solution.objectives):
            if name in figures and name != "n_stations":
                row[name] = figures[name]
        rows.append(row)
    table = pd.DataFrame(rows)
    if "investment" not in table:
        return {"What each stage builds": table}
    after_investment = list(table).index("investment") + 1
    table.insert(after_investment, "invested_so_far", table["investment"].fillna(0).cumsum())
    return {"What each stage builds and spends": table}
