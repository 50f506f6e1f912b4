"""Checkpoints: a journal of evaluations that a resumed run replays.

A search is a function of its seed and of the scores that it is told. So a journal of the scores
is all the state there is, for any algorithm, and needs no pickle. It is JSON, one record a line,
and only ever grows.
"""

import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.memo import plan_key
from evcs_pymoo.network.labels import Label
from evcs_pymoo.pareto import non_dominated, violation
from evcs_pymoo.problems.base import SitingProblem
from evcs_pymoo.search.fingerprint import differences, fingerprint, sites_in_another_release

FORMAT, VERSION = "evcs-checkpoint", 1
# Raise this with each release that corrects a score. Under another number, scores that have
# changed are put down to the correction; under the same, to a change in the problem.
SCORING = 1

_CHEAP_TO_REDO_US = 20e6
_SAMPLE_SIZE = 32
_PLANS_AT_ONCE = 256


class _Entry(NamedTuple):
    sites: list[int]
    options: list[int]
    scores: Floats
    is_survivor: bool


class Checkpoint:
    """Opens the journal at `path`, or starts one. `score` gives plans' rows of `F` and `G`.

    Attributes:
        known: Each recorded plan's `F` and `G` in one row, by its key.
        n_enumerated: How many plans an exhaustive search has been through. Of those, only the
            ones that were on the front at the time are recorded, in `survivors`.
        is_verified: False if its scores are another release's, and only a sample was checked.
        notes: What the user should know about the resumption.
    """

    def __init__(
        self, path: str | os.PathLike[str], problem: SitingProblem, score: Callable[[Ints], Floats]
    ) -> None:
        self._path, self._problem, self._score = Path(path), problem, score
        self._fingerprint = fingerprint(problem)
        self._identity = {"scoring": SCORING, "problem": self._fingerprint}
        self.known: dict[bytes, Floats] = {}
        self.n_enumerated = 0
        self.survivors: list[tuple[Ints, Floats]] = []
        self.is_verified = self._is_writable = True
        self.notes: list[str] = []
        header = _line({"format": FORMAT, "version": VERSION, **self._identity})
        try:
            data = self._path.read_bytes() if self._path.exists() else b""
            if header.startswith(data):  # new, or cut short before any record
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.write_bytes(header)
            else:
                self._resume(data)
        except OSError as error:
            raise InputError(f"{path}: cannot be used as a checkpoint: {error.strerror}") from None

    def record(self, X: Ints, scores: Floats, n_enumerated: int | None = None) -> None:
        plans = [[np.flatnonzero(x).tolist(), x[x > 0].tolist()] for x in X]
        record = {"plans": plans, "scores": scores.tolist()}
        self._append(record if n_enumerated is None else record | {"enumerated": n_enumerated})

    def _append(self, record: Mapping[str, Any]) -> None:
        if not self._is_writable:
            return
        try:
            with self._path.open("ab") as file:
                file.write(_line(record))
        except OSError as error:
            self._is_writable = False  # for good: only the last line may be cut short
            self.notes.append(
                f"The checkpoint {self._path.name} cannot be written ({error.strerror}). The "
                "search goes on without it, and can be resumed from what it holds."
            )
            warnings.warn(self.notes[-1], EvcsWarning, stacklevel=2)

    def _resume(self, data: bytes) -> None:
        *lines, torn = data.split(b"\n")
        identity, entries = self._parse(lines)
        is_ours = identity["scoring"] == SCORING
        sites = self._sites_of(identity["problem"], is_ours)
        if any(max(entry.sites, default=-1) >= len(sites) > 0 for entry in entries):
            raise InputError(f"{self._path}: damaged; it names a site that the problem lacks")
        # A digest cannot see inside a function, nor all of a feeder; the scores can. The latest
        # plan is the likelier to be feasible.
        if is_ours and not self._scores_hold(entries[:1] + entries[1:][-1:]):
            raise self._of_another_problem("its plans now score differently")
        if torn:  # the run was killed in the middle of a line
            os.truncate(self._path, len(data) - len(torn))
        if not is_ours:
            entries = self._brought_up_to_date(entries, sites)
        for X, scores in self._as_arrays(entries):
            self.known.update(zip(map(plan_key, X), scores, strict=True))
        self.survivors = list(self._as_arrays([entry for entry in entries if entry.is_survivor]))

    def _parse(self, lines: list[bytes]) -> tuple[dict[str, Any], list[_Entry]]:
        entries: list[_Entry] = []
        number = 1
        try:
            self._check_format(json.loads(lines[0]))
            for number, line in enumerate(lines, 1):
                record = json.loads(line)
                if number == 1 or "problem" in record:  # all before it is superseded
                    identity = {"scoring": record.get("scoring"), "problem": {**record["problem"]}}
                    entries, self.n_enumerated = [], 0
                if number > 1:
                    entries += _entries_in(record)
                    self.n_enumerated = int(record.get("enumerated", self.n_enumerated))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{self._path}, line {number}: not a checkpoint, or damaged") from None
        return identity, entries

    def _check_format(self, header: Any) -> None:
        if header["format"] != FORMAT:
            raise KeyError("format")
        if header["version"] > VERSION:
            raise InputError(f"{self._path}: written by a newer evcs_pymoo; upgrade to resume it")

    def _sites_of(self, theirs: dict[str, str], is_ours: bool) -> list[Label]:
        """The sites that the journal's plans refer to."""
        differing = differences(self._fingerprint, theirs)
        if not differing:
            return self._problem.sites
        sites = None if is_ours else sites_in_another_release(self._problem, theirs)
        if sites is None:
            raise self._of_another_problem(f"it differs in {', '.join(differing)}")
        return sites

    def _of_another_problem(self, why: str) -> InputError:
        return InputError(
            f"{self._path}: the checkpoint is of another problem ({why}); name a new file"
        )

    def _brought_up_to_date(self, entries: list[_Entry], sites: list[Label]) -> list[_Entry]:
        """Another release's plans with this release's scores, unless a sample shows no need."""
        problem, origin = self._problem, f"The checkpoint {self._path.name} is from another release"
        effort_us = max(len(entries), self.n_enumerated) * problem.scorer.effort_us
        is_worth_sparing = sites == problem.sites and effort_us > _CHEAP_TO_REDO_US
        if is_worth_sparing and self._scores_hold(_sample(entries, problem.n_obj)):
            self.is_verified = False
            self.notes.append(f"{origin}. A sample of its scores still holds, so all are kept.")
            return entries
        placed = _moved_to_todays_sites(entries, sites, problem)
        rescored = self._rescored(placed)
        if len(placed) < len(entries):
            self.notes.append(
                f"{origin}, with other sites: {len(placed):,} of its {len(entries):,} plans "
                "carry over, and were scored again."
            )
        elif not _agree(placed, rescored):
            self.notes.append(f"{origin}, whose scores differ: its plans were scored again.")
        # An enumeration starts again, since a plan that it passed over may now be on the front.
        self.n_enumerated = 0
        self._append(self._identity | _record_of([e for e in rescored if not e.is_survivor]))
        self._append(_record_of([e for e in rescored if e.is_survivor]) | {"enumerated": 0})
        return rescored

    def _scores_hold(self, entries: list[_Entry]) -> bool:
        return _agree(entries, self._rescored(entries))

    def _rescored(self, entries: list[_Entry]) -> list[_Entry]:
        rows = [row for X, _ in self._as_arrays(entries) for row in self._score(X.astype(np.int64))]
        return [entry._replace(scores=row) for entry, row in zip(entries, rows, strict=True)]

    def _as_arrays(self, entries: list[_Entry]) -> Iterator[tuple[Ints, Floats]]:
        for first in range(0, len(entries), _PLANS_AT_ONCE):
            some = entries[first : first + _PLANS_AT_ONCE]
            X = np.zeros((len(some), self._problem.n_var), np.int16)
            for x, entry in zip(X, some, strict=True):
                x[entry.sites] = entry.options
            yield X, np.array([entry.scores for entry in some])


def _line(record: Mapping[str, Any]) -> bytes:
    return (json.dumps(record, separators=(",", ":")) + "\n").encode("ascii")


def _record_of(entries: list[_Entry]) -> dict[str, Any]:
    plans = [[entry.sites, entry.options] for entry in entries]
    return {"plans": plans, "scores": [entry.scores.tolist() for entry in entries]}


def _entries_in(record: Mapping[str, Any]) -> Iterator[_Entry]:
    scores = np.array(record["scores"], dtype=float)
    for (sites, options), row in zip(record["plans"], scores, strict=True):
        is_sound = all(isinstance(n, int) and n >= 0 for n in (*sites, *options))
        if len(sites) != len(options) or not is_sound:
            raise ValueError("not a plan")
        yield _Entry(sites, options, row, "enumerated" in record)


def _agree(entries: Sequence[_Entry], others: Sequence[_Entry]) -> bool:
    first, second = (np.array([entry.scores for entry in some]) for some in (entries, others))
    return first.shape == second.shape and np.allclose(first, second, 1e-5, 1e-8)


def _sample(entries: list[_Entry], n_objectives: int) -> list[_Entry]:
    """Some plans from all along the run, and some of the front, which would be reported."""
    if not entries:
        return []
    F, G = np.hsplit(np.array([entry.scores for entry in entries]), [n_objectives])
    feasible = np.flatnonzero(violation(G) == 0)
    groups = np.arange(len(entries)), feasible[non_dominated(F[feasible])]
    rows = {row for group in groups for row in group[:: 1 + len(group) // _SAMPLE_SIZE]}
    return [entries[row] for row in sorted(rows)]


def _moved_to_todays_sites(
    entries: list[_Entry], old_sites: list[Label], problem: SitingProblem
) -> list[_Entry]:
    """Without the plans that the problem can no longer express."""
    if not old_sites:
        return []
    position = {site: number for number, site in enumerate(problem.sites)}
    moved = (e._replace(sites=[position.get(old_sites[n], -1) for n in e.sites]) for e in entries)
    return [e for e in moved if -1 not in e.sites and max([0, *e.options]) <= len(problem.sizes)]
