"""The best plans for one aim, by the guides alone: two independent searches, side by side.

They run in rounds, each twice as long as the last, until they agree or the work is spent. There
are always two, so that the result is the same on any number of cores.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.algorithms.guided.swapping import SwapSearch
from evcs_pymoo.arrays import Ints
from evcs_pymoo.guides.base import Aim
from evcs_pymoo.guides.nearest.anneal import OVERWHELMING
from evcs_pymoo.guides.nearest.guide import NearestGuide
from evcs_pymoo.threads import in_threads

_SHORTEST_ROUND_US = 20_000
_AGREEMENTS = 2
_LEAST_US_PER_STATION = 8000  # before an agreement counts
_POLISHED = 1  # of each population, in each round


class Islands:
    def __init__(
        self, forecast: Forecast, nearby: Ints, rng: Generator, is_late: Callable[[], bool]
    ) -> None:
        self._forecast, self._nearby, self._rng, self._is_late = forecast, nearby, rng, is_late

    def sweep_us(self, aim: Aim) -> float:
        """What it takes to price every neighbour of one plan."""
        if (annealer := self._annealer(aim)) is not None:
            return annealer.sweep_us(aim.most)
        guides = self._forecast.guides_of([aim.objective, *aim.limits])
        return 100 + sum(g.table_us(aim.most, aim.most + 1, self._forecast.n_sites) for g in guides)

    def touched_up(self, aim: Aim, start: Ints) -> Ints:
        """One quick descent."""
        if (annealer := self._annealer(aim)) is not None:
            work_us = min(4 * annealer.sweep_us(aim.most), 300_000)
            return annealer.improve(aim, start, work_us, self._nearby, self._rng, self._is_late)
        search = SwapSearch(self._forecast, aim, self._nearby, self._rng, self._is_late)
        return search.descend(search.fitted(start))[1]

    def best_plans(
        self, aim: Aim, start: Ints, work_us: float, on_round: Callable[[Ints], object]
    ) -> list[Ints]:
        """A few, the best first. `on_round` gets the best so far, in case the search is stopped."""
        annealer = self._annealer(aim)
        found: dict[tuple[int, ...], float] = {}
        run_round = self._breeding(aim, start) if annealer is None else self._annealing(aim, start)
        round_us = min(max(3 * self.sweep_us(aim), _SHORTEST_ROUND_US), work_us)
        left_us, n_agreements, least_us = work_us, 0, _LEAST_US_PER_STATION * aim.most
        while not found or (left_us > 0 and n_agreements < _AGREEMENTS and not self._is_late()):
            round_us = left_us if left_us < 2.5 * round_us else round_us
            firsts = []
            for plans in run_round(round_us):
                merits = {tuple(plan.tolist()): self._merit(aim, plan) for plan in plans}
                found |= merits
                firsts.append(min(merits.values()))
            best = min(found.values())
            on_round(np.array(min(found, key=found.__getitem__), np.int64))
            agree = max(firsts) <= best + 1e-9 * abs(best)
            n_agreements = (
                n_agreements + 1 if agree and work_us - left_us + round_us >= least_us else 0
            )
            left_us, round_us = left_us - round_us, 2 * round_us
        return [np.array(plan, np.int64) for plan in sorted(found, key=found.__getitem__)[:6]]

    def _merit(self, aim: Aim, stations: Ints) -> float:
        objective, *limits = self._forecast.values([aim.objective, *aim.limits], stations)
        return float(objective + OVERWHELMING * sum(limit for limit in limits if limit > 1e-9))

    def _annealer(self, aim: Aim) -> NearestGuide | None:
        guides = self._forecast.guides_of([aim.objective, *aim.limits])
        return guides[0] if len(guides) == 1 and isinstance(guides[0], NearestGuide) else None

    def _annealing(self, aim: Aim, start: Ints) -> Callable[[float], Sequence[list[Ints]]]:
        guide, rngs = self._annealer(aim), self._rng.spawn(2)
        assert guide is not None
        twins, plans, earlier = [guide.for_thread(rng) for rng in rngs], [start, start], [start]

        def anneal(island: int, work_us: float, among: Ints | None = None) -> Ints:
            terms = self._nearby, rngs[island], self._is_late, among
            return twins[island].improve(aim, plans[island], work_us, *terms)

        def run_round(work_us: float) -> list[list[Ints]]:
            fresh = in_threads(lambda island: anneal(island, 0.9 * work_us), [0, 1])
            plans[:] = fresh
            # Far-apart regions hardly affect each other, so each may take the best that any found.
            among = np.unique(np.concatenate([*fresh, *earlier[-4:]]))
            if len(among):
                plans[:] = in_threads(lambda island: anneal(island, 0.1 * work_us, among), [0, 1])
            earlier.extend(plans)
            return [[fresh[0]], [fresh[1]], list(plans)]

        return run_round

    def _breeding(self, aim: Aim, start: Ints) -> Callable[[float], Sequence[list[Ints]]]:
        """Each island breeds on its own sample of the demand, and descends on the whole."""
        rngs, terms = self._rng.spawn(2), (aim, self._nearby)
        samples = [SwapSearch(self._forecast.for_thread(r), *terms, r, self._is_late) for r in rngs]
        wholes = [
            SwapSearch(self._forecast.for_thread(None), *terms, r, self._is_late) for r in rngs
        ]
        starts = [[start] if len(start) else [], []]
        polished: list[dict[bytes, Ints]] = [{}, {}]

        def breed(island: int, work_us: float) -> list[Ints]:
            population = samples[island].breed(starts[island], work_us)
            starts[island] = []
            for plan in population[:_POLISHED]:
                if plan.tobytes() not in polished[island]:
                    polished[island][plan.tobytes()] = wholes[island].descend(plan)[1]
            return list(polished[island].values())

        return lambda work_us: in_threads(lambda island: breed(island, work_us), [0, 1])
