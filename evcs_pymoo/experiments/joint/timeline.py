"""The stages of one scenario, scored for many plans at once.

Stage by stage, what was built before is `existing`, and every plan would need problems of its own.
Here each stage is prepared once, with every site a candidate, and its batch of plans marks which
stations stood before. The measures then give the same figures.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.joint.options import Entries
from evcs_pymoo.experiments.series import Step
from evcs_pymoo.experiments.stages import Stages
from evcs_pymoo.experiments.variants import innermost
from evcs_pymoo.measures import Plans, Sites
from evcs_pymoo.measures.goals import Limit
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import violation
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.problems.subclassed import SubclassScorer
from evcs_pymoo.search.solve import given_plan

Builds = Sequence[Mapping[Label, Any]]  # each stage's plan


class StagePlans(Plans):
    """`option`, `size_before` and `is_built_now` are by `[plan, site]`."""

    def __init__(
        self,
        sites: Sites,
        option: Ints,
        size_before: Floats,
        is_built_now: Bools,
        *,
        is_sized: bool,
    ) -> None:
        stands = (is_built_now | (size_before > 0))[:, : sites.n_candidates]
        X = np.maximum(option[:, : sites.n_candidates], stands)
        super().__init__(sites, X, is_sized=is_sized)
        rows = self.plan, self.site
        self.option, self.is_new = option[rows], is_built_now[rows]
        self._size_before = size_before[rows]

    @property
    def n_stations(self) -> Ints:
        return np.bincount(self.plan[self.is_new], minlength=len(self))

    @property
    def size(self) -> Floats:
        return np.maximum(self.sites.option_sizes[self.option], self._size_before)

    @property
    def added_chargers(self) -> Floats:
        return np.nan_to_num(self.chargers - self.sites.chargers_in(self._size_before))

    def new_stations(self, plan: int) -> dict[Label, Any]:
        rows = self.start[plan] + np.flatnonzero(self.is_new[self.rows(plan)])
        return {self.sites.labels[self.site[n]]: self.sites.sizes[self.option[n] - 1] for n in rows}


class StageScores(NamedTuple):
    """`allowed` bounds the stage's new stations; `sizes` are by entry, once it is built."""

    plans: StagePlans
    F: Floats
    violation: Floats
    allowed: tuple[Ints, Ints]
    is_misplaced: Bools
    sizes: Floats


class Timeline:
    """
    Attributes:
        problems: Each stage with nothing built before it, and all stages' candidates.
        candidates: Each stage's own.
        may_grow: For each stage, whether enlarging a station is a choice.
    """

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        own = [stages.posed(n, changes=stages.any_count(n)) for n in range(len(stages))]
        self.candidates = [[site for site in p.sites if site not in p.existing] for p in own]
        self.all_candidates = list(dict.fromkeys(s for sites in self.candidates for s in sites))
        self.problems = [
            problem
            if self.candidates[number] == self.all_candidates
            else stages.posed(number, changes={"candidates": self.all_candidates})
            for number, problem in enumerate(own)
        ]
        for number, problem in enumerate(self.problems):
            with stages.variants.blamed(number):
                _check_alike(problem, self.problems[0])
        self.may_grow = [_enlarging_is_a_choice(problem) for problem in self.problems]
        self.sites = self.problems[0].scorer.chain.sites

    def lay_out(self, labels: Sequence[Label], n_candidates: int, *, has_growth: bool) -> None:
        """Learn the variables: candidates, and after them existing stations that may grow."""
        position = {label: site for site, label in enumerate(self.sites.labels)}
        self.site_of = np.array([position.get(label, -1) for label in labels], np.int64)
        self._n_candidates, self._has_growth = n_candidates, has_growth
        self.is_allowed = np.array(
            [[label in own for label in labels] for own in map(set, self.candidates)], bool
        )

    def run(
        self, entries: Entries, *, is_sized: bool = True, recheck: bool = False
    ) -> list[StageScores]:
        """Unless `is_sized`, the measures choose every size."""
        plan, site = entries.plan, self.site_of[entries.variable]
        is_station = entries.variable < self._n_candidates
        can_stand = (site >= 0) & ((site < self.sites.n_candidates) == is_station)
        size = np.tile(self.sites.standing_sizes, (entries.n_plans, 1))
        n_built, scores = np.zeros(entries.n_plans, np.int64), []
        for number, problem in enumerate(self.problems):
            scorer, opens = problem.scorer, is_station & (entries.stage == number)
            sites, asked = scorer.chain.sites, entries.sizes[:, number]
            chosen = np.searchsorted(sites.option_sizes, asked).clip(max=len(sites.sizes))
            is_misplaced = opens & ~self.is_allowed[number, entries.variable]
            if is_sized:
                is_misplaced |= opens & (sites.option_sizes[chosen] != asked)
            option, is_built_now = np.zeros(size.shape, np.int64), np.zeros(size.shape, bool)
            new = opens & can_stand
            option[plan[new], site[new]] = chosen[new] if is_sized else 1
            is_built_now[plan[new], site[new]] = True
            if is_sized and self.may_grow[number]:
                grows = can_stand & ~opens & (self._has_growth | ~is_station)
                option[plan[grows], site[grows]] = chosen[grows]
            plans = StagePlans(sites, option, size, is_built_now, is_sized=is_sized)
            F, G = scorer.scores_of(scorer.chain.run(plans, recheck=recheck).figures)
            size[plans.plan, plans.site] = plans.size
            fewest, most = (np.maximum(count - n_built, 0) for count in self.stages.counts[number])
            G[:, -1] = np.maximum(fewest - plans.n_stations, plans.n_stations - most)
            n_built += plans.n_stations
            broken = violation(G) + np.bincount(plan[is_misplaced], minlength=len(G))
            sizes = size[plan, site] * can_stand
            scores.append(StageScores(plans, F, broken, (fewest, most), is_misplaced, sizes))
        return scores

    def violations(self, entries: Entries, labels: Sequence[Label]) -> list[list[str]]:
        """Of one plan, by stage."""
        by_stage = []
        for problem, scores in zip(self.problems, self.run(entries, recheck=True), strict=True):
            figures = {name: values[0] for name, values in scores.plans.figures.items()}
            within_count = figures | {"n_stations": problem.n_stations[0]}
            sentences = problem.scorer.violations(within_count, scores.plans)
            count = Limit("station count", "n_stations", *(bound[0] for bound in scores.allowed))
            if count.excess(figures) > 0:
                sentences.append(count.explain(figures["n_stations"]))
            for variable in entries.variable[scores.is_misplaced]:
                sentences.append(f"sites: no such station can be built at {labels[variable]!r}")
            by_stage.append(sentences)
        return by_stage

    def steps(self, builds: Builds) -> list[Step]:
        """A feasible plan, scored on problems in which the earlier stations exist."""
        steps: list[Step] = []
        for number, asked in enumerate(builds):
            stage = self.stages.posed(number, steps[-1].stations if steps else None)
            plan = {site: asked[site] for site in stage.sites if site in asked}
            new = {site: size for site, size in plan.items() if site not in stage.existing}
            larger = {site: k for site, k in plan.items() if k > (stage.existing.get(site) or 0)}
            for shorter in (larger | new, new):
                if shorter != plan and stage.scorer.stations(shorter) == stage.scorer.stations(
                    plan
                ):
                    plan = shorter
            solution, value = given_plan(stage, plan), self.stages.variants.values[number]
            steps.append(Step(value, stage, solution, 0 if solution.plans else None))
        return steps


def _check_alike(problem: SitingProblem, first: SitingProblem) -> None:
    if isinstance(innermost(problem).scorer, SubclassScorer):
        raise InputError(
            f"{type(innermost(problem)).__name__} overrides _evaluate, which cannot be scored "
            "over stages or scenarios together; add its figures as a measure, with extend"
        )
    if problem.scorer.objectives != first.scorer.objectives:
        raise InputError("planned together, all stages must have the same objectives")
    if problem.existing != first.existing:
        raise InputError("planned together, all stages must start from the same stations")


def _enlarging_is_a_choice(problem: SitingProblem) -> bool:
    scorer = innermost(problem).scorer
    return scorer.chargers_pay() and len(scorer.chain.sites.sizes) > 1 and not scorer.sites_suffice
