"""What a site's variable stands for in a plan over stages: when it is built, and how large."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints

_MOST_OPTIONS = 2000


class Entries(NamedTuple):
    """A batch of plans, with a row for each variable that is not 0.

    Attributes:
        stage: The first in which the plan gives the site a size, from 0.
        sizes: `[row, stage]`, with 0 where the plan says nothing.
    """

    n_plans: int
    plan: Ints
    variable: Ints
    stage: Ints
    sizes: Floats


class Options:
    """By stage, and then by size. With one size, option k builds in the k-th stage.

    Args:
        offered: Each stage's sizes.
        may_grow: For each stage, whether enlarging an earlier station is a choice, as it is when
            an objective gains from more chargers. Otherwise the measures add what they need.

    Attributes:
        sizes: `[option, stage]`, as in `Entries`; option 0 is no station.
        has_growth: Whether they say how far a station is enlarged.
        is_complete: False if there were too many ways to do that, so that the measures decide.
    """

    def __init__(self, offered: Sequence[Sequence[float]], may_grow: Sequence[bool]) -> None:
        growing = _size_histories(offered, may_grow, _MOST_OPTIONS) if any(may_grow[1:]) else []
        self.has_growth = bool(growing)
        self.is_complete = self.has_growth or not any(may_grow[1:])
        histories = growing or _size_histories(offered, [False] * len(offered), np.inf)
        self.sizes = np.array([[0.0] * len(offered), *histories], dtype=float)
        self.stage = (self.sizes > 0).argmax(axis=1)

    def __len__(self) -> int:
        return len(self.sizes) - 1

    def entries(self, X: Ints) -> Entries:
        plan, variable = np.nonzero(X)
        option = X[plan, variable]
        return Entries(len(X), plan, variable, self.stage[option], self.sizes[option])

    def smallest(self, stage_numbers: Ints) -> Ints:
        """The first option of each stage, counted from 1; 0 stays 0."""
        firsts = 1 + np.searchsorted(self.stage[1:], np.arange(self.sizes.shape[1]))
        return np.append(0, firsts)[stage_numbers]

    def stage_numbers(self, X: Ints) -> Ints:
        return np.where(X > 0, self.stage[X] + 1, 0)

    def nearest(self, stage: int, sizes: Floats) -> int:
        """The option that builds in this stage, and comes nearest to these sizes by stage."""
        options = 1 + np.flatnonzero(self.stage[1:] == stage)
        misses = np.abs(self.sizes[options] - sizes) * (self.sizes[options] > 0)
        return int(options[np.lexsort((misses.sum(axis=1), misses[:, stage]))[0]])


def _size_histories(
    offered: Sequence[Sequence[float]], may_grow: Sequence[bool], most: float
) -> list[tuple[float, ...]]:
    """Every way to build a station and never shrink it; none if there are more than `most`."""
    histories: list[tuple[float, ...]] = []
    for stage, (sizes, grows) in enumerate(zip(offered, may_grow, strict=True)):
        longer = []
        for history in histories:
            next_sizes = [size for size in sizes if grows and size >= max(history)]
            longer += [(*history, size) for size in next_sizes or [0.0]]
        histories = longer + [(*[0.0] * stage, size) for size in sizes]
        if len(histories) > most:
            return []
    return histories
