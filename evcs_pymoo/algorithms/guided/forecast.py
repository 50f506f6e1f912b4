"""A problem's objectives and limits, as far as guides can foresee them."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import NONE, Column, Guide
from evcs_pymoo.guides.choice import guide_for
from evcs_pymoo.measures.cost import Cost
from evcs_pymoo.measures.rerouting.system_cost import SystemCost
from evcs_pymoo.problems.scorer import Scorer

_NO_SITES = np.empty(0, np.int64)


class Forecast:
    """
    Attributes:
        objectives: For each column of `F`; None where nothing is foreseen.
        limits: For each column of `G`, one for each of its bounds; none where nothing is foreseen.
            The station count is left to the search.
    """

    def __init__(self, scorer: Scorer) -> None:
        self._sites = sites = scorer.chain.sites
        self.n_sites = sites.n_candidates
        sums = scorer.objective_terms()
        named = [*(name for terms in sums for name in terms), *(li.figure for li in scorer.limits)]
        wanted = {part for name in named for part in self._formula(name).terms}
        guides = (guide_for(measure, sites, wanted) for measure in scorer.chain.measures)
        self.guides = [guide for guide in guides if guide is not None]
        self.objectives = [self._foreseen(self._sum(terms)) if terms else None for terms in sums]
        self.limits: list[list[Column]] = []
        for limit in scorer.limits:
            figure, sides = self._foreseen(self._formula(limit.figure)), []
            if figure is not None and limit.title != "station count":
                for sign, bound in ((1, limit.high), (-1, limit.low)):
                    if np.isfinite(bound):
                        side = figure._replace(constant=figure.constant - bound)
                        sides.append(side.times(sign / limit.scale))
            self.limits.append(sides)

    def nothing(self) -> Column:
        return Column({}, np.zeros(self.n_sites))

    def for_thread(self, rng: Generator | None) -> Self:
        twin = copy.copy(self)
        twin.guides = [guide.for_thread(rng) for guide in self.guides]
        return twin

    def guides_of(self, columns: Sequence[Column]) -> list[Guide]:
        names = {name for column in columns for name, factor in column.terms.items() if factor}
        return [guide for guide in self.guides if names.intersection(guide.figures)]

    def tables(
        self, columns: Sequence[Column], stations: Ints, leaving: Ints, entering: Ints
    ) -> list[Floats]:
        """Each column, laid out as in `Guide.tables`."""
        figures: dict[str, Floats] = {}
        for guide in self.guides_of(columns):
            figures |= guide.tables(stations, leaving, entering)
        tables = []
        for column in columns:
            table = np.full((len(leaving), len(entering) + 1), column.constant)
            for name, factor in column.terms.items():
                if factor:
                    table += factor * figures[name]
            if column.by_site.any():
                held = column.by_site[stations]
                table += (held.sum() - np.append(held, 0)[leaving])[:, None]
                table[:, :-1] += column.by_site[entering]
            tables.append(table)
        return tables

    def values(self, columns: Sequence[Column], stations: Ints) -> Floats:
        tables = self.tables(columns, stations, np.array([NONE]), _NO_SITES)
        return np.array([table[0, 0] for table in tables])

    def _formula(self, figure: str) -> Column:
        """A figure in terms of those that a guide may have, and of sums over the sites."""
        cost, system_cost = self._sites.measure(Cost), self._sites.measure(SystemCost)
        if figure == "n_stations":
            return Column({}, np.ones(self.n_sites))
        if figure == "investment" and cost is not None:
            return Column({}, cost.least_prices)
        if figure in ("travel_cost", "system_cost") and system_cost is not None:
            travel = Column(
                {"travel_time_min": system_cost.per_vehicle / 60}, np.zeros(self.n_sites)
            )
            has_investment = figure == "system_cost" and cost is not None
            return travel.plus(self._formula("investment")) if has_investment else travel
        return Column({figure: 1.0}, np.zeros(self.n_sites))

    def _sum(self, terms: dict[str, float]) -> Column:
        total = self.nothing()
        for name, factor in terms.items():
            if factor:
                total = total.plus(self._formula(name).times(factor))
        return total

    def _foreseen(self, column: Column) -> Column | None:
        guided = {name for guide in self.guides for name in guide.figures}
        return column if guided.issuperset(column.terms) else None
