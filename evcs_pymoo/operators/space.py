"""The set of all plans: one integer per site, 0 for none and k for size option k."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from evcs_pymoo.arrays import Bools, Ints
from evcs_pymoo.errors import InputError

_EXACT_BITS = 1001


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
        """How many plans there are: exact below 2^1000, and good to some six digits above."""
        bits = self._log_size() / math.log(2)
        if bits < _EXACT_BITS:
            return sum(math.comb(self.n_sites, k) * self.n_options**k for k in self.counts)
        shift = int(bits) - 52
        return int(2 ** (bits - shift)) << shift

    def _log_size(self) -> float:
        # The terms are those of a binomial law, so only the ones near its peak count.
        n_sites, n_options = self.n_sites, self.n_options
        most = min(self.max_stations, n_sites)
        peak = min(max(n_sites * n_options // (n_options + 1), self.min_stations), most)
        reach = 5 * math.isqrt(n_sites) + 20
        k = np.arange(max(peak - reach, self.min_stations), min(peak + reach, most) + 1)
        site_sets = gammaln(n_sites + 1) - gammaln(k + 1) - gammaln(n_sites - k + 1)
        return float(np.logaddexp.reduce(site_sets + k * math.log(n_options)))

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


def is_siting(problem: Any) -> bool:
    return isinstance(getattr(getattr(problem, "scorer", None), "space", None), PlanSpace)


def space_of(problem: Any) -> PlanSpace:
    if not is_siting(problem):
        raise InputError(f"this needs a SitingProblem, not a {type(problem).__name__}")
    space: PlanSpace = problem.scorer.space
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
