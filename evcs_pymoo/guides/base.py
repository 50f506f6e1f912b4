"""What a guide is, and the terms in which a search states its aim to one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Bools, Floats, Ints

NONE = -1  # in `leaving`: no station leaves


class Guide:
    """Prices all the neighbours of a plan at far less than an evaluation each.

    It sees a plan as the positions of its candidates, with no sizes. It may be approximate: a
    search reports only what the measure itself has scored.

    Attributes:
        figures: Those of the measure that it estimates.
        rows_at_once: Whether all rows of a table cost little more than one.
        sharpens: Whether it tells only if a plan beats the one that it was last calibrated on.
    """

    figures: Sequence[str]
    rows_at_once = True
    sharpens = False

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        """Each figure as `[leaving, entering]`, after one station leaves and one site enters.

        `leaving` holds positions in `stations`, or `NONE`. A last column is for no site entering.
        A column for a site that is open already means nothing.
        """
        raise NotImplementedError

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        """A rough cost, from sizes alone."""
        raise NotImplementedError

    def for_thread(self, rng: Generator | None) -> Self:
        """A guide that another thread can use. Given `rng`, it may sample the demand."""
        return self

    def calibrate(self, stations: Ints) -> float:
        """If it `sharpens`, do so around a plan. Returns that plan's exact figure."""
        raise NotImplementedError


class Column(NamedTuple):
    """A column of `F` or `G`, as far as it can be estimated: a constant, guided figures times
    their coefficients, and an amount for each open site."""

    terms: Mapping[str, float]
    by_site: Floats
    constant: float = 0.0

    def times(self, factor: float) -> "Column":
        terms = {name: factor * coefficient for name, coefficient in self.terms.items()}
        return Column(terms, factor * self.by_site, factor * self.constant)

    def plus(self, other: "Column") -> "Column":
        names = dict.fromkeys([*self.terms, *other.terms])
        terms = {name: self.terms.get(name, 0) + other.terms.get(name, 0) for name in names}
        return Column(terms, self.by_site + other.by_site, self.constant + other.constant)


class Aim(NamedTuple):
    """First every limit at or below zero, and then the least objective."""

    objective: Column
    limits: Sequence[Column]
    fewest: int
    most: int


def sample_by_weight(weights: Floats, size: int, rng: Generator) -> tuple[Bools, Floats]:
    """About `size` items and their new weights, so that any total keeps its mean.

    The heavy ones stay as they are. The light ones are drawn by weight, and made equally heavy.
    """
    falling = np.sort(weights)[::-1]
    lighter = np.cumsum(falling[::-1])[::-1][:size]
    thresholds = lighter / np.arange(size, size - len(lighter), -1)
    threshold = thresholds[np.argmax(falling[:size] <= thresholds)]
    # Evenly spaced draws along the list, whose neighbours are alike, vary less than separate ones.
    drawn = np.floor(rng.random() + np.cumsum(np.minimum(weights / threshold, 1)))
    kept = np.diff(drawn, prepend=0) > 0
    return kept, np.maximum(weights[kept], threshold)
