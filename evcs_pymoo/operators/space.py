"""The set of all plans: one integer per site, 0 for none and k for size option k."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Bools, Ints
from evcs_pymoo.errors import InputError


@dataclass(frozen=True)
class PlanSpace:
    n_sites: int
    n_options: int
    min_stations: int
    max_stations: int

    @property
    def counts(self) -> range:
        return range(self.min_stations, self.max_stations + 1)

    @cached_property
    def size(self) -> int:
        return sum(math.comb(self.n_sites, k) * self.n_options**k for k in self.counts)

    def random_options(self, count: int, rng: Generator) -> Ints:
        return rng.integers(1, self.n_options + 1, count)

    def batches(self, batch_size: int) -> Iterator[Ints]:
        """Every plan once, in a fixed order, at most `batch_size` at a time."""
        for count in self.counts:
            n_sizings = self.n_options**count
            place_values = np.array([min(self.n_options**i, 2**62) for i in range(count)], np.int64)
            site_sets = itertools.combinations(range(self.n_sites), count)
            while chunk := list(itertools.islice(site_sets, max(1, batch_size // n_sizings))):
                flat = np.fromiter(itertools.chain.from_iterable(chunk), np.int64)
                sites = flat.reshape(len(chunk), 1, count)
                for first in range(0, n_sizings, batch_size):
                    sizing = np.arange(first, min(first + batch_size, n_sizings))[:, None]
                    options = sizing // place_values % self.n_options + 1
                    X = np.zeros((len(chunk), len(options), self.n_sites), np.int16)
                    np.put_along_axis(X, sites, options[None], axis=2)
                    yield X.reshape(len(chunk) * len(options), self.n_sites)


def space_of(problem: Any) -> PlanSpace:
    space = getattr(getattr(problem, "scorer", None), "space", None)
    if not isinstance(space, PlanSpace):
        raise InputError(f"this needs a SitingProblem, not a {type(problem).__name__}")
    return space


def choose(allowed: Bools, counts: Ints, rng: Generator) -> Bools:
    """In each row, `counts[row]` of the allowed places at random, or all if there are fewer."""
    chosen = np.zeros_like(allowed)
    for row in np.flatnonzero(counts > 0):
        places = np.flatnonzero(allowed[row])
        chosen[row, rng.choice(places, min(counts[row], len(places)), replace=False)] = True
    return chosen


def choose_one(allowed: Bools, rng: Generator) -> Ints:
    """One allowed place in each row, at random; -1 in a row that has none."""
    counts = np.count_nonzero(allowed, axis=1)
    nth = np.cumsum(counts) - counts + rng.integers(0, np.maximum(counts, 1))
    places = np.append(np.flatnonzero(allowed), 0)
    return np.where(counts > 0, places[nth] % max(allowed.shape[1], 1), -1)
