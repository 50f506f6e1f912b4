"""Every evaluation of a search passes through here, whichever framework asks for it.

A batch is scored in pieces whose size follows the clock, but enters the archive whole. So a time
limit and Ctrl-C are heeded promptly, and the machine's speed has no say in any other result.
"""

import time
from collections.abc import Callable
from itertools import islice

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.memo import Memo, plan_key
from evcs_pymoo.problems.base import SitingProblem
from evcs_pymoo.search.budget import Meter, Stop
from evcs_pymoo.search.checkpoint import Checkpoint
from evcs_pymoo.search.workers import Workers

Progress = Callable[[int, int | None], None]

_LONGEST_PIECE_S = 1.0  # and so the most work that an interruption loses
_SHORTEST_PIECE_S = 0.005
_WORTH_REMEMBERING_US = 50


class Evaluator:
    """Scores plans within the budget, spares repeats, and keeps the best plans seen."""

    def __init__(
        self,
        problem: SitingProblem,
        workers: Workers,
        meter: Meter,
        checkpoint: Checkpoint | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.problem, self.meter, self.archive = problem, meter, Archive()
        self.improvements: list[Floats] = []  # rows of: the evaluation's number, then F
        self._workers, self._checkpoint, self._progress = workers, checkpoint, progress
        self._known = {} if checkpoint is None else checkpoint.known
        self._memo: Memo[Floats] = Memo()
        self._remembers = (
            checkpoint is not None or problem.scorer.effort_us >= _WORTH_REMEMBERING_US
        )
        self._plans_per_s, self._most_timed = 0.0, 0

    def evaluate(self, X: Ints) -> tuple[Floats, Floats]:
        """`F` and `G`. Raises `Stop` when the budget runs out."""
        scores = self._work_through(X, is_enumerating=False)
        return scores[:, : self.problem.n_obj], scores[:, self.problem.n_obj :]

    def enumerate(self) -> None:
        """Evaluate every plan. A checkpoint notes the place, and only the plans worth keeping."""
        space, to_skip = self.problem.scorer.space, 0
        n_plans = self.meter.budget.evaluations or 0
        checks.within_size_limit("plans to enumerate", n_plans, "exhaustive search")
        if self._checkpoint is not None:
            for X, scores in self._checkpoint.survivors:
                self._enter(X, scores, are_all_new=True)
            self.meter.n_evaluations = to_skip = self._checkpoint.n_enumerated
        about_a_second = max(int(1e6 / self.problem.scorer.effort_us), 1)
        batches = space.batches(min(about_a_second, 1 + 500_000 // max(space.n_sites, 1)))
        while group := list(islice(batches, self._workers.size)):
            X = np.vstack(group)
            X, to_skip = X[to_skip:], max(to_skip - len(X), 0)
            if len(X):
                self._work_through(X, is_enumerating=True)

    def _work_through(self, asked: Ints, *, is_enumerating: bool) -> Floats:
        X, blocks, n_done = self.meter.affordable(asked), [], 0
        score = self._recall_or_score if self._remembers and not is_enumerating else self._score
        last_report = time.perf_counter()
        try:
            while n_done < len(X):
                piece = X[n_done : n_done + self._piece_size()]
                if n_done or len(self.archive):
                    self._stop_if_late(piece)
                blocks.append(score(piece))
                n_done += len(piece)
                if n_done < len(X) and time.perf_counter() - last_report > _LONGEST_PIECE_S:
                    self._report(self.meter.n_evaluations + n_done)
                    last_report = time.perf_counter()
        finally:  # whatever ends the batch, the pieces that are done count
            if blocks:
                scores = np.vstack(blocks)
                joined = self._enter(X[: len(scores)], scores, are_all_new=is_enumerating)
                if is_enumerating and self._checkpoint is not None:
                    self._checkpoint.record(X[joined], scores[joined], self.meter.n_evaluations)
        self._report(self.meter.n_evaluations)
        if len(X) < len(asked):
            raise Stop("evaluations")
        return scores

    def _piece_size(self) -> int:
        """From the speed last measured, with room for plans that take ten times as long."""
        seconds = min(max(self.meter.seconds_left / 10, _SHORTEST_PIECE_S), _LONGEST_PIECE_S)
        size = min(int(seconds * self._plans_per_s), 4 * self._most_timed)
        return max(size - size % self._workers.size, self._workers.size)

    def _stop_if_late(self, X: Ints) -> None:
        if self.meter.seconds_left > 0:
            return
        # A replay is not held to the clock, or a short limit would never get past it.
        if self.meter.only_repeats or not all(plan_key(x) in self._known for x in X):
            raise Stop("time limit")

    def _recall_or_score(self, X: Ints) -> Floats:
        keys = [plan_key(x) for x in X]
        found = {key: self._known.get(key, self._memo.get(key)) for key in keys}
        new = {key: row for row, key in enumerate(keys) if found[key] is None}
        if new:
            plans = X[list(new.values())]
            scores = self._score(plans)
            for key, row in zip(new, scores, strict=True):
                found[key] = row
                self._memo.put(key, row)
            if self._checkpoint is not None:
                self._checkpoint.record(plans, scores)
        return np.array([found[key] for key in keys])

    def _score(self, X: Ints) -> Floats:
        started = time.perf_counter()
        scores = scores_by(self._workers, X)
        self._plans_per_s = len(X) / max(time.perf_counter() - started, 1e-9)
        self._most_timed = max(self._most_timed, len(X))
        return scores

    def _enter(self, X: Ints, scores: Floats, *, are_all_new: bool) -> Ints:
        F, G = np.hsplit(scores, [self.problem.n_obj])
        _, joined = self.archive.add(X, np.ascontiguousarray(F), G)
        if len(joined) and self.archive.is_feasible:
            numbers = self.meter.n_evaluations + joined + 1
            self.improvements.append(np.column_stack([numbers, F[joined]]))
        self.meter.spend(X, has_gained=len(joined) > 0, are_all_new=are_all_new)
        return joined

    def _report(self, n_evaluations: int) -> None:
        if self._progress is not None:
            self._progress(n_evaluations, self.meter.budget.evaluations)


def scores_by(workers: Workers, X: Ints) -> Floats:
    """Each plan's `F` and `G` in one row, from workers that share the problem."""
    if workers.size == 1:
        parts = [X]
    else:  # several parts each, since some plans take longer than others
        parts = np.array_split(X.astype(np.int16), min(2 * workers.size, len(X)))
    return np.vstack(workers.map(_scores_in_one_table, parts))


def _scores_in_one_table(problem: SitingProblem, X: Ints) -> Floats:
    return np.hstack(problem.scorer.scores(X))
