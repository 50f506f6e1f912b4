"""An iterated local search over joint plans, in which guides propose and the true scores decide.

A station trades places with a later or an unbuilt site, three sites trade round, or, where the
counts allow, one is added or left out. Plans are written as in `outlook`.
"""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.experiments.joint.outlook import Outlook, foreseen_parts
from evcs_pymoo.experiments.joint.problems import JointScorer
from evcs_pymoo.memo import plan_key

Score = tuple[float, float]  # the violation, then the objective
Move = tuple[float, dict[Any, Any]]  # the merit foreseen, and the new stage of some sites

_MOST_CELLS = 2_000_000  # of all the tables for one plan
_FEWEST_SITES = 100
_FIRST_TRIED, _MOST_TRIED = 6, 48  # of a plan's moves
_MOST_PEAKS = 6
_PATIENCE = 5  # climbs without a gain, for each station


class Exchanges(PlanAlgorithm):
    """For a problem whose variables are stages, counted from 1. It ends after `work_us`."""

    def __init__(self, joint: JointScorer, starts: Ints, work_us: float) -> None:
        super().__init__(("n_eval", np.inf))
        self._make_search = lambda rng: _Search(joint, starts, rng).run(work_us)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._search = self._make_search(self.random_state)
        self._scores: Any = None

    def _propose(self) -> Ints:
        try:
            return self._search.send(self._scores)
        except StopIteration:
            return np.empty((0, self.domain.space.n_sites), np.int64)

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        self._scores = list(zip(violations.tolist(), F[:, 0].tolist(), strict=True))


class _Search:
    """Yields batches of the problem's plans, and is sent their scores."""

    def __init__(self, joint: JointScorer, starts: Ints, rng: np.random.Generator) -> None:
        layout, parts = joint.layout, foreseen_parts(joint)
        assert parts is not None
        self._joint, self._rng, self._never = joint, rng, layout.n_stages
        sites = self._sites_to_consider(starts)
        self._outlook = Outlook(parts, sites)
        self._starts = np.where(starts[:, sites] > 0, starts[:, sites] - 1, self._never)
        counts = np.array([timeline.stages.counts for timeline in layout.timelines])
        self._fewest, self._most = counts[:, :, 0].max(axis=0), counts[:, :, 1].min(axis=0)
        true_totals = joint.by_stage(layout.options.entries(layout.from_stage_numbers(starts[:1])))
        foreseen_totals = self._outlook.totals(self._starts[0])
        self._offset = true_totals[0][0] @ joint.stage_weights - foreseen_totals
        self._peak_above: dict[bytes, tuple[Score, Ints]] = {}

    def run(self, work_us: float) -> Generator[Ints, list[Score], None]:
        peaks: dict[Score, Ints] = {}
        scores = yield self._vectors(self._starts)
        waiting = [self._starts[row] for row in sorted(range(len(scores)), key=scores.__getitem__)]
        n_idle, patience = 0, _PATIENCE * self._most[-1]
        while n_idle < patience and self._outlook.work_us < work_us:
            start = waiting.pop(0) if waiting else self._kicked(list(peaks.values()))
            score, peak = yield from self._climb(start, lambda: self._outlook.work_us > work_us)
            n_idle = n_idle + 1 if peaks and score >= min(peaks) else 0
            peaks = dict(sorted((peaks | {score: peak}).items())[:_MOST_PEAKS])

    def _climb(
        self, plan: Ints, is_spent: Callable[[], bool]
    ) -> Generator[Ints, list[Score], tuple[Score, Ints]]:
        (score,) = yield self._vectors(plan[None])
        way: list[bytes] = []
        while (key := plan_key(self._never - plan)) not in way and not is_spent():
            if key in self._peak_above:
                score, plan = self._peak_above[key]
                break
            way.append(key)
            for some in self._batches(plan, is_feasible=score[0] == 0):
                scores = (yield self._vectors(some)) if len(some) else []
                if min(scores, default=score) < score:
                    score, plan = min(scores), some[scores.index(min(scores))]
                    break
        self._peak_above |= dict.fromkeys(way, (score, plan))
        return score, plan

    def _batches(self, plan: Ints, *, is_feasible: bool) -> Iterator[Ints]:
        """Of neighbours, to try in turn. A plan that breaks a limit may have too many stations."""
        for neighbours_of in (self._promising,) if is_feasible else (self._leaner, self._promising):
            yield from np.split(neighbours_of(plan), [_FIRST_TRIED])

    def _leaner(self, plan: Ints) -> Ints:
        """With a station left out, where the counts allow it; the least missed first."""
        merits = self._merit_from(plan)(self._outlook.if_put_off(plan, self._never - 1))
        is_spare = np.minimum.accumulate((self._counts(plan) > self._fewest)[::-1])[::-1]
        stations = np.flatnonzero(np.append(is_spare, False)[plan])
        stations = stations[np.argsort(merits[stations], kind="stable")[:_MOST_TRIED]]
        neighbours = np.tile(plan, (len(stations), 1))
        neighbours[np.arange(len(stations)), stations] = self._never
        return neighbours

    def _promising(self, plan: Ints) -> Ints:
        """The neighbours that are foreseen to be better, the best first."""
        merit = self._merit_from(plan)
        now = float(merit(np.zeros_like(self._offset)))
        moves = [move for move in self._moves(plan, merit) if move[0] < now - 1e-13 * abs(now)]
        moves = sorted(moves, key=lambda move: move[0])[:_MOST_TRIED]
        neighbours = np.tile(plan, (len(moves), 1))
        for neighbour, (_, stage_of) in zip(neighbours, moves, strict=True):
            neighbour[list(stage_of)] = list(stage_of.values())
        return neighbours

    def _moves(self, plan: Ints, merit: Callable[[Floats], Floats]) -> Iterator[Move]:
        """Of each kind, the best for each station."""
        swaps, additions = self._outlook.swaps(plan)
        stations, unbuilt = np.flatnonzero(plan < self._never), np.flatnonzero(plan == self._never)
        for station, merits in zip(stations, merit(swaps.sum(axis=0)), strict=True):
            for site in np.argsort(merits, kind="stable")[:2]:
                if plan[site] > plan[station]:
                    yield merits[site], {station: plan[site], site: plan[station]}
        has_room = self._counts(plan) < self._most
        for stage in np.flatnonzero(has_room).tolist():
            merits = merit(additions[stage:].sum(axis=0))
            full_from = stage + np.append(has_room[stage:], False).argmin()
            may_come = np.flatnonzero((stage < plan) & (plan <= full_from))
            for site in may_come[np.argsort(merits[may_come], kind="stable")[:3]]:
                yield merits[site], {site: stage}
        for stage in range(1, self._never if len(unbuilt) else 0):
            before, after = swaps[:stage].sum(axis=0), swaps[stage:].sum(axis=0)[:, unbuilt]
            earlier, own = (np.flatnonzero(f(plan[stations], stage)) for f in (np.less, np.equal))
            if not (len(earlier) and len(own)):
                continue
            for row in earlier:  # it goes; one of this stage comes forward, and a new one follows
                forward = stations[own[merit(before[row, stations[own]]).argmin()]]
                merits = merit(before[row, forward] + after[row])
                gone, new = stations[row], unbuilt[merits.argmin()]
                yield merits.min(), {gone: self._never, forward: plan[gone], new: stage}
            yielding = earlier[merit(before[earlier][:, unbuilt]).argmin(axis=0)]
            for row in own:  # it goes; a new one comes early, and puts an earlier one off
                merits = merit(before[yielding, unbuilt] + after[row])
                put_off, new = stations[yielding[merits.argmin()]], unbuilt[merits.argmin()]
                yield merits.min(), {stations[row]: self._never, put_off: stage, new: plan[put_off]}

    def _kicked(self, peaks: list[Ints]) -> Ints:
        """Join two plans, or add a few stations, or drop a few; and restore each stage's count."""
        rng = self._rng
        parent, choice = peaks[int(len(peaks) * rng.random() ** 2)], rng.random()
        plan, n_changed = parent.copy(), rng.integers(2, 5)
        stage = int(rng.integers(self._never))
        if choice < 0.2 and len(peaks) > 1:
            plan = np.minimum(plan, peaks[rng.integers(len(peaks))])
        if (plan != parent).any():
            return self._fitted(plan, self._counts(parent), np.zeros(len(plan), bool))
        if choice < 0.7:
            for step in range(n_changed):
                plan[self._to_add(plan, stage, plan != parent, by_chance=not step)] = stage
        else:
            plan[rng.permutation(np.flatnonzero(plan <= stage))[:n_changed]] = self._never
        return self._fitted(plan, self._counts(parent), plan != parent)

    def _fitted(self, plan: Ints, counts: Ints, is_fixed: Bools) -> Ints:
        """Put the least useful stations off, and then bring the most useful sites forward."""
        for stage in reversed(range(self._never)):
            while self._counts(plan)[stage] > counts[stage]:
                merits = self._merit_from(plan)(self._outlook.if_put_off(plan, stage))
                plan[np.lexsort((merits, is_fixed, plan > stage))[0]] = stage + 1
        for stage in range(self._never):
            while self._counts(plan)[stage] < counts[stage]:
                # An unbuilt site would overfill a later stage that has its count.
                is_full = np.append(self._counts(plan) >= counts, True)
                too_late = plan > stage + is_full[stage:].argmax()
                plan[self._to_add(plan, stage, 2 * too_late + is_fixed)] = stage
        return plan

    def _to_add(self, plan: Ints, stage: int, reluctance: Any, *, by_chance: bool = False) -> Ints:
        """The best site, if any is left; or, by chance, any, with the better ones the likelier."""
        merits = self._merit_from(plan)(self._outlook.if_added(plan, stage))
        order = np.lexsort((self._rng.random(len(plan)), merits, reluctance))
        order = order[plan[order] > stage]
        place = int(len(order) * self._rng.random() ** 2) if by_chance else 0
        return order[place : place + 1]

    def _merit_from(self, plan: Ints) -> Callable[[Floats], Floats]:
        totals = self._outlook.totals(plan) + self._offset
        return lambda changes: self._joint.merit(totals + changes)

    def _counts(self, plan: Ints) -> Ints:
        return np.bincount(plan, minlength=self._never + 1)[:-1].cumsum()

    def _vectors(self, plans: Ints) -> Ints:
        X = np.zeros((len(plans), self._joint.layout.n_candidates), np.int64)
        X[:, self._outlook.sites] = np.where(plans < self._never, plans + 1, 0)
        return X

    def _sites_to_consider(self, starts: Ints) -> Ints:
        """On a large network: the starts' own, some near them, and some at random."""
        layout, used = self._joint.layout, np.flatnonzero(starts.any(axis=0))
        n_rows = layout.n_stages * len(layout.timelines) * (layout.n_stations[1] + 1)
        width = max(min(_MOST_CELLS // n_rows, 2000), _FEWEST_SITES)
        if width >= layout.n_candidates:
            return np.arange(layout.n_candidates)
        near = self._joint.nearby_sites[used].T.ravel()[: width // 2]
        drawn = self._rng.choice(layout.n_candidates, width - len(near), replace=False)
        return np.unique(np.concatenate([used, near[near < layout.n_candidates], drawn]))
