"""Checkpoints: a journal of evaluations that a resumed run replays.

A search is a function of its seed and of the scores that it is told. So a journal of the scores
is all the state there is, for any algorithm, and needs no pickle. It is JSON, one record a line.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.memo import plan_key
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import SitingProblem

FORMAT, VERSION = "evcs-checkpoint", 1


class Checkpoint:
    """Opens the journal at `path`, or starts one.

    Attributes:
        known: Each recorded plan's `F` and `G` in one row, by its key.
        n_enumerated: How many plans an exhaustive search has been through. Of those, only the
            ones that were on the front at the time are recorded, in `survivors`.
    """

    def __init__(self, path: str | os.PathLike[str], problem: SitingProblem) -> None:
        self._path, self._n_sites = Path(path), problem.n_var
        self.known: dict[bytes, Floats] = {}
        self.n_enumerated = 0
        self.survivors: list[tuple[Ints, Floats]] = []
        self._samples: list[tuple[Ints, Floats]] = []
        header = {"format": FORMAT, "version": VERSION, "problem": _fingerprint(problem)}
        try:
            data = self._path.read_bytes() if self._path.exists() else b""
            if data:
                self._load(data, header, problem)
            else:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._append(header)
        except OSError as error:
            raise InputError(f"{path}: cannot be used as a checkpoint: {error.strerror}") from None

    def record(self, X: Ints, scores: Floats, n_enumerated: int | None = None) -> None:
        plans = [[np.flatnonzero(x).tolist(), x[x > 0].tolist()] for x in X]
        record = {"plans": plans, "scores": scores.tolist()}
        self._append(record if n_enumerated is None else record | {"enumerated": n_enumerated})

    def _append(self, record: Mapping[str, Any]) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(record, separators=(",", ":")) + "\n")

    def _load(self, data: bytes, expected: Mapping[str, Any], problem: SitingProblem) -> None:
        *lines, torn = data.split(b"\n")
        number = 1
        try:
            self._check_header(json.loads(lines[0]), expected)
            for number, line in enumerate(lines[1:], 2):  # noqa: B007
                self._replay(json.loads(line))
        except InputError:
            raise
        except (ValueError, KeyError, IndexError, TypeError):
            raise InputError(f"{self._path}, line {number}: not a checkpoint, or damaged") from None
        self._check_scores(problem)
        if torn:  # the run was killed in the middle of a line
            os.truncate(self._path, len(data) - len(torn))

    def _check_header(self, header: Any, expected: Mapping[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise KeyError("format")
        if header["version"] > VERSION:
            raise InputError(f"{self._path}: written by a newer evcs_pymoo; upgrade to resume it")
        ours, theirs = expected["problem"], header["problem"]
        differing = sorted(
            name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name)
        )
        if differing:
            raise InputError(
                f"{self._path}: the checkpoint is of another problem (it differs in "
                f"{', '.join(differing)}); name a new file"
            )

    def _check_scores(self, problem: SitingProblem) -> None:
        """A digest cannot see inside a function, nor all of a feeder; the scores can."""
        if self._samples:
            X, recorded = map(np.array, zip(*self._samples, strict=True))
            scores = np.hstack(problem.scorer.scores(X.astype(np.int64)))
            if scores.shape != recorded.shape or not np.allclose(scores, recorded, 1e-5, 1e-8):
                raise InputError(
                    f"{self._path}: the checkpoint is of another problem (its plans now score "
                    "differently); name a new file"
                )

    def _replay(self, record: Any) -> None:
        X = np.zeros((len(record["plans"]), self._n_sites), np.int16)
        for x, (sites, options) in zip(X, record["plans"], strict=True):
            x[sites] = options
        scores = np.array(record["scores"], dtype=float)
        self.known.update(zip(map(plan_key, X), scores, strict=True))
        if len(X):  # the first plan, and the latest, which is the likelier to be feasible
            self._samples[1:] = [(X[0], scores[0])]
        if "enumerated" in record:
            self.n_enumerated = int(record["enumerated"])
            self.survivors += [(X, scores)] * bool(len(X))


def _fingerprint(problem: SitingProblem) -> dict[str, str]:
    """A digest of each argument that is not at its default. It is part of the format."""
    defaults = {name: _plain(p.default) for name, p in problem.scorer.parameters().items()}
    given = {name: _plain(value) for name, value in problem.scorer.arguments.items()}
    parts = {name: value for name, value in given.items() if value != defaults.get(name)}
    parts |= {"model": problem.scorer.name, "sites": _plain(problem.sites)}
    return {
        name: hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
        for name, value in parts.items()
    }


def _plain(value: Any) -> Any:
    """The value as JSON that is the same on any machine."""
    if isinstance(value, SitingProblem):
        return sorted(_fingerprint(value).items())
    if isinstance(value, RoadNetwork):
        return _plain(
            [
                value.indexed.links,
                value.indexed.nodes.reset_index(names="_"),
                *value.indexed.all_trips,
            ]
        )
    if isinstance(value, Feeder):
        tables = {
            table: value._net[table][columns.split()] for table, columns in _FEEDER_COLUMNS.items()
        }
        joining = [value._bus_of, value._crs, value._stretch, value._bus_kv]
        return _plain([tables, joining, value.voltage_limits, value.max_loading_percent])
    if isinstance(value, pd.DataFrame | pd.Series | Mapping):
        return sorted([str(key), _plain(item)] for key, item in value.items())
    if isinstance(value, np.ndarray | list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return f"{value:.12g}"
    if hasattr(value, "ppf") or hasattr(value, "icdf"):
        quantile = getattr(value, "ppf", None) or value.icdf
        return _plain(quantile(np.array([0.001, 0.05, 0.5, 0.95])))
    return getattr(value, "__qualname__", None) or str(value)


_FEEDER_COLUMNS = {
    "bus": "vn_kv in_service",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km max_i_ka parallel in_service",
    "trafo": "hv_bus lv_bus sn_mva vk_percent vkr_percent tap_pos in_service",
    "switch": "bus element closed",
    "load": "bus p_mw q_mvar scaling in_service",
    "sgen": "bus p_mw q_mvar scaling in_service",
    "gen": "bus p_mw vm_pu in_service",
    "shunt": "bus p_mw q_mvar step in_service",
    "ext_grid": "bus vm_pu in_service",
}
