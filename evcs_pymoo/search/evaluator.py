"""Every evaluation of a run passes through its evaluator, whichever framework asks for it."""

import time
from collections.abc import Callable
from itertools import islice

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.archive import Archive
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.memo import Memo, plan_key
from evcs_pymoo.problems.base import SitingProblem
from evcs_pymoo.search.checkpoint import Checkpoint
from evcs_pymoo.search.workers import Workers

Progress = Callable[[int, int | None], None]

# Between looks at the clock, and so the most work that an interruption loses.
_SLICE_US = 1e6
_WORTH_REMEMBERING_US = 50
_LEAST_TRIED = 5000  # before a run may be called idle


class Stop(Exception):
    """Unwinds the algorithm from inside `evaluate`. Its text is the reason."""


class Evaluator:
    """Counts evaluations against the budget, spares repeats, and keeps the best plans seen.

    With `stops_when_idle`, a run ends when the last three quarters of it have gained nothing.
    """

    def __init__(
        self,
        problem: SitingProblem,
        workers: Workers,
        *,
        budget: int | None,
        time_limit_s: float | None = None,
        stops_when_idle: bool = False,
        checkpoint: Checkpoint | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.problem, self.budget = problem, budget
        self.archive, self.n_evaluations = Archive(), 0
        self.improvements: list[Floats] = []  # rows of: the evaluation's number, then F
        self._workers, self._checkpoint, self._progress = workers, checkpoint, progress
        self._deadline = time.monotonic() + (np.inf if time_limit_s is None else time_limit_s)
        self._known = {} if checkpoint is None else checkpoint.known
        self._stops_when_idle, self._last_gain = stops_when_idle, 0
        self._memo: Memo[Floats] = Memo()
        self._slice_size = max(int(_SLICE_US / problem.scorer.effort_us), 1)

    def evaluate(self, X: Ints) -> tuple[Floats, Floats]:
        step, parts = self._slice_size * self._workers.size, []
        for first in range(0, len(X), step):
            asked = X[first : first + step]
            allowed = self._allowed(asked)
            parts.append(self._look_up_or_score(allowed))
            self._enter(allowed, parts[-1])
            self._finish_batch(was_cut_short=len(allowed) < len(asked))
        scores = np.vstack(parts)
        return scores[:, : self.problem.n_obj], scores[:, self.problem.n_obj :]

    def enumerate(self) -> None:
        """Evaluate every plan. A checkpoint notes the place, and only the plans worth keeping."""
        space, to_skip = self.problem.scorer.space, 0
        checks.within_size_limit("plans to enumerate", self.budget or 0, "exhaustive search")
        if self._checkpoint is not None:
            for X, scores in self._checkpoint.survivors:
                self._enter(X, scores)
            self.n_evaluations = to_skip = self._checkpoint.n_enumerated
        batches = space.batches(min(self._slice_size, 1 + 500_000 // max(space.n_sites, 1)))
        while group := list(islice(batches, self._workers.size)):
            asked = np.vstack(group)
            asked, to_skip = asked[to_skip:], max(to_skip - len(asked), 0)
            if not len(asked):
                continue
            X = self._allowed(asked)
            scores = self._score(X)
            joined = self._enter(X, scores)
            if self._checkpoint is not None:
                self._checkpoint.record(X[joined], scores[joined], self.n_evaluations)
            self._finish_batch(was_cut_short=len(X) < len(asked))

    def _allowed(self, X: Ints) -> Ints:
        left = len(X) if self.budget is None else self.budget - self.n_evaluations
        if left <= 0:
            raise Stop("evaluations")
        if self._stops_when_idle and self.n_evaluations > max(4 * self._last_gain, _LEAST_TRIED):
            raise Stop("finished")
        # A replay is not held to the clock, or a short limit would never get past it.
        is_late = time.monotonic() >= self._deadline and self.n_evaluations > 0
        if is_late and not all(plan_key(x) in self._known for x in X):
            raise Stop("time limit")
        return X[:left]

    def _look_up_or_score(self, X: Ints) -> Floats:
        if self._checkpoint is None and self.problem.scorer.effort_us < _WORTH_REMEMBERING_US:
            return self._score(X)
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
        if self._workers.size == 1:
            parts = [X]
        else:  # several parts each, since some plans take longer than others
            parts = np.array_split(X.astype(np.int16), min(2 * self._workers.size, len(X)))
        return np.vstack(list(self._workers.map(_scores_in_one_table, parts)))

    def _enter(self, X: Ints, scores: Floats) -> Ints:
        F, G = np.hsplit(scores, [self.problem.n_obj])
        _, joined = self.archive.add(X, np.ascontiguousarray(F), G)
        if len(joined) and self.archive.is_feasible:
            self.improvements.append(np.column_stack([self.n_evaluations + joined + 1, F[joined]]))
        self.n_evaluations += len(X)
        if len(joined):
            self._last_gain = self.n_evaluations
        return joined

    def _finish_batch(self, *, was_cut_short: bool) -> None:
        if self._progress is not None:
            self._progress(self.n_evaluations, self.budget)
        if was_cut_short:
            raise Stop("evaluations")


def _scores_in_one_table(problem: SitingProblem, X: Ints) -> Floats:
    return np.hstack(problem.scorer.scores(X))
