"""Stages one after another: each is the problem, with all that came before as existing."""

import warnings
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import Any

import pandas as pd

from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.series import Step, step_figures
from evcs_pymoo.experiments.variants import Changes, Variants, overlaid, varied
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
    """

    def __init__(self, problem: SitingProblem, variants: Variants) -> None:
        self.problem, self.variants, self.names = problem, variants, variants.names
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
                # Its own candidates may be few, once earlier stages have built.
                few = {"n_stations": (0, 1)} if "candidates" in self.changes[number] else {}
                self.posed(number, changes=few)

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
