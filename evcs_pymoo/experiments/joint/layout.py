"""The variables that all stages and scenarios share, and plans written in them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.joint.options import Entries, Options
from evcs_pymoo.experiments.joint.timeline import Builds, Timeline
from evcs_pymoo.experiments.series import Step
from evcs_pymoo.experiments.stages import Stages
from evcs_pymoo.measures import Plans, Queues
from evcs_pymoo.measures.placing import as_list_or_mapping
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.problems.encoding import Encoding


class Layout:
    """A variable for each site that is a candidate anywhere, then for each that may be enlarged.

    Attributes:
        timelines: One for each scenario.
        sizes_follow: Whether there are sizes to choose, and the measures can choose them.
    """

    def __init__(self, scenarios: Sequence[Stages]) -> None:
        self.timelines = timelines = [Timeline(stages) for stages in scenarios]
        self.n_stages, self.roads = len(scenarios[0]), timelines[0].sites.roads
        by_stage = list(zip(*(timeline.problems for timeline in timelines), strict=True))
        problems = [problem for timeline in timelines for problem in timeline.problems]
        if len({problem.scorer.objectives for problem in problems}) > 1:
            raise InputError("all scenarios must have the same objectives")
        self._offered = [sorted({size for p in some for size in p.sizes}) for some in by_stage]
        self.options = Options(
            self._offered, np.any([t.may_grow for t in timelines], axis=0).tolist()
        )
        candidates = dict.fromkeys(site for t in timelines for site in t.all_candidates)
        growing = dict.fromkeys(s for p in problems for s in p.sites if s not in candidates)
        self.labels, self.n_candidates = [*candidates, *growing], len(candidates)
        self._variable_at = {label: variable for variable, label in enumerate(self.labels)}
        for timeline in timelines:
            timeline.lay_out(self.labels, len(candidates), has_growth=self.options.has_growth)
        fewest = max(low for stages in scenarios for low, _ in stages.counts)
        most = min(max(high for _, high in stages.counts) for stages in scenarios)
        self.n_stations = fewest, min(most, len(candidates))
        if fewest > self.n_stations[1]:
            raise InputError(
                f"n_stations: no plan can have both at least {fewest} stations and at most "
                f"{self.n_stations[1]}, as the scenarios and their candidates ask"
            )
        self.space = PlanSpace(
            len(self.labels), len(self.options), fewest, self.n_stations[1] + len(growing)
        )
        self.has_sizes = len(self.options) > self.n_stages
        self.sizes_follow = self.has_sizes and all(
            problem.scorer.chain.sites.measure(Queues) is not None for problem in problems
        )

    def encoding(self) -> "ListedEncoding":
        """With one stage a plan names sizes, as any other does; with more, numbers of options."""
        numbers = range(1, len(self.options) + 1)
        meanings = self._offered[0] if self.n_stages == 1 else numbers
        return ListedEncoding(self.roads, self.labels, meanings)

    def with_sizes(self, entries: Entries) -> Entries:
        """Each station as large as the scenario that asks the most of it needs."""
        runs = [timeline.run(entries, is_sized=False) for timeline in self.timelines]
        sizes = np.max([[stage.sizes for stage in run] for run in runs], axis=0)
        return entries._replace(sizes=np.nan_to_num(sizes.T))

    def from_stage_numbers(self, numbers: Ints) -> Ints:
        """The plans that build each candidate in this stage, from 1, at the size that it needs."""
        X = np.zeros((len(numbers), len(self.labels)), np.int64)
        X[:, : self.n_candidates] = self.options.smallest(numbers)
        if self.sizes_follow:
            entries = self.with_sizes(self.options.entries(X))
            options = map(self.options.nearest, entries.stage, entries.sizes)
            X[entries.plan, entries.variable] = list(options)
        return X

    def stage_numbers(self, X: Ints) -> Ints:
        return self.options.stage_numbers(X[:, : self.n_candidates])

    def builds(self, x: Ints) -> Builds:
        builds: list[dict[Label, Any]] = [{} for _ in self._offered]
        for variable in np.flatnonzero(x):
            for stage, size in enumerate(self.options.sizes[x[variable]]):
                if size:
                    offered = self._offered[stage]
                    builds[stage][self.labels[variable]] = offered[offered.index(size)]
        return builds

    def of_steps(self, steps: Sequence[Step]) -> Ints:
        """As nearly as the options allow. A step with no feasible plan gives its nearest."""
        builds = [{**(s.solution.nearest or s.built), **s.enlarged} for s in steps]
        return self._of_builds(builds)

    def encode(self, plans: Sequence[Any]) -> Ints:
        """From each stage's plan: a list of sites, or `{site: size}`."""
        plans = [as_list_or_mapping("plan", plan) for plan in plans]
        is_sized = all(isinstance(plan, Mapping) or not plan for plan in plans)
        if not is_sized and any(isinstance(plan, Mapping) and plan for plan in plans):
            raise InputError("plan: give sizes in every stage, or in none")
        if not is_sized and self.has_sizes and not self.sizes_follow:
            sizes = checks.some(self._offered[0])
            raise InputError(f"plan: give each station's size, as {{site: size}}, from {sizes}")
        builds: list[dict[Label, Any]] = []
        for plan, offered in zip(plans, self._offered, strict=True):
            encoding = ListedEncoding(self.roads, self.labels, offered)
            builds.append(encoding.decode(encoding.encode(plan)[0]))
            for site, size in builds[-1].items():
                before = [earlier[site] for earlier in builds[:-1] if site in earlier]
                is_existing = self._variable_at[site] >= self.n_candidates
                if (before or is_existing) and not is_sized:
                    raise InputError(f"plan: node {site!r} has a station already")
                if size < max(before, default=0):
                    raise InputError(f"plan: the station at node {site!r} would shrink")
        x = self._of_builds(builds)
        return x if is_sized else self.from_stage_numbers(self.stage_numbers(x[None]))[0]

    def _of_builds(self, builds: Builds) -> Ints:
        sizes = np.zeros((len(self.labels), self.n_stages))
        for stage, build in enumerate(builds):
            for site in build.keys() & self._variable_at.keys():
                sizes[self._variable_at[site], stage:] = build[site]
        x = np.zeros(len(self.labels), np.int64)
        for variable in np.flatnonzero(sizes[:, -1]):
            x[variable] = self.options.nearest(int((sizes[variable] > 0).argmax()), sizes[variable])
        return x


class ListedEncoding(Encoding):
    """`{site: meaning}`, where option k stands for the k-th of `meanings`."""

    def __init__(self, roads: RoadNetwork, labels: list[Label], meanings: Sequence[Any]) -> None:
        self._indexed, self.labels, self.meanings = roads.indexed, labels, tuple(meanings)
        self.nodes = roads.indexed.labels.positions(labels, "candidates")
        self._variable_of = {label: variable for variable, label in enumerate(labels)}

    def plans(self, X: Ints, *, is_sized: bool = True) -> Plans:
        raise InputError("this plan spans stages or scenarios; ask the problem of one of them")

    def encode(self, plan: Any) -> tuple[Ints, bool]:
        plan, x = as_list_or_mapping("plan", plan), np.zeros(len(self.labels), np.int64)
        is_sized = isinstance(plan, Mapping)
        nodes = self._indexed.station_nodes(plan, "plan", zones_can_host=True)
        values = plan.values() if is_sized else self.meanings[:1] * len(nodes)
        for label, value in zip(self._indexed.labels.at(nodes), values, strict=True):
            if label not in self._variable_of:
                raise InputError(f"plan: node {label!r} is no candidate")
            place = f"plan: the size at node {label!r}"
            matches = np.isclose(self.meanings, checks.number(place, value), rtol=1e-9, atol=0)
            if not matches.any():
                raise InputError(
                    f"{place} is {value}, but must be one of {checks.some(self.meanings)}"
                )
            x[self._variable_of[label]] = matches.argmax() + 1
        return x, is_sized

    def decode(self, x: Ints) -> dict[Label, Any]:
        return {self.labels[n]: self.meanings[x[n] - 1] for n in np.flatnonzero(x)}
