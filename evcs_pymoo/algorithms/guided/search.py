"""Guides propose, and the true measures decide."""

from collections.abc import Callable

import numpy as np

from evcs_pymoo.algorithms.guided.forecast import Forecast
from evcs_pymoo.algorithms.guided.islands import Islands
from evcs_pymoo.algorithms.guided.screening import Screening
from evcs_pymoo.algorithms.guided.trials import Evaluate, Trials
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import Aim, Column
from evcs_pymoo.pareto import Bounds, payoff_bounds
from evcs_pymoo.problems.scorer import Scorer

# The guides' work for one objective, in each of two threads, by their own rough count.
_USUAL_WORK_US, _MOST_WORK_US = 5e6, 60e6
_SWEEPS_AT_SCALE, _WORK_PER_STATION_US = 6, 40_000  # large plans get more, up to both of these
_WORK_PER_EVALUATION_US = 250  # so that a small budget means a short search
_TIE_BREAK = 1e-6
_MOST_COUNTS = 40
_MOST_CORRECTIONS = 3
_NO_SITES = np.empty(0, np.int64)


class GuidedSearch:
    """Finds each objective's best plan by the guides, fills in the front between them, and then
    tries, in truth, the neighbours that the guides think most of.

    Args:
        planned: The evaluations that the whole search may expect to make.
    """

    def __init__(
        self,
        scorer: Scorer,
        evaluate: Evaluate,
        seed: int,
        planned: int,
        is_late: Callable[[], bool],
    ) -> None:
        self._scorer, self._planned, self._is_late = scorer, planned, is_late
        self._forecast, self._rng = Forecast(scorer), np.random.default_rng(seed)
        self._fewest, self._most = scorer.chain.sites.n_stations
        self._is_costly, self._most_work_us = scorer.effort_us > 1000, _MOST_WORK_US
        self.trials = Trials(scorer, evaluate)
        self._objectives = list(self._forecast.objectives)
        self._limits = list(self._forecast.limits)
        self._guided = [k for k, c in enumerate(self._objectives) if c is not None and c.terms]
        self._varying = [k for k, c in enumerate(self._objectives) if not self._is_constant(c)]

    @property
    def has_guides(self) -> bool:
        limits = [side for sides in self._limits for side in sides]
        return bool(self._guided or self._forecast.guides_of(limits)) and self._most > 0

    def is_enough(self, weights: Floats | None) -> bool:
        """Whether a blind local search would only waste time afterwards."""
        if not (self.trials.archive.is_feasible and self._may_be_enough(weights)):
            return False
        return self._is_costly or self._is_exact

    def fit_into(self, seconds: float, weights: Floats | None) -> float:
        """Plan for a time limit. Returns the seconds to leave to a blind local search."""
        spare_s, has_blind_limits = 0.0, not all(self._forecast.limits[:-1])
        if not self._may_be_enough(weights) or (has_blind_limits and not self._is_costly):
            affordable = seconds * 1e6 / max(self._scorer.effort_us, _WORK_PER_EVALUATION_US)
            can_sweep = affordable >= self._forecast.n_sites * self._most / 4
            spare_s = seconds * (2 / 3 if can_sweep else 0.1)
        if spare_s or len(self._varying) > 1:  # or else the first objective would take it all
            self._most_work_us = (seconds - spare_s) * 1e6 / 4
        return spare_s

    def _may_be_enough(self, weights: Floats | None) -> bool:
        is_foreseen = all(column is not None for column in self._forecast.objectives)
        is_one_plan = len(self._varying) < 2 or weights is not None
        has_no_sizes = self._scorer.space.n_options == 1
        return is_foreseen and has_no_sizes and (self._is_costly or is_one_plan)

    def run(self, weights: Floats | None, bounds: Bounds | None) -> None:
        """May be called again, to search on."""
        nearby = self._scorer.nearby_sites[: self._forecast.n_sites]
        nearby = np.where(nearby < len(nearby), nearby, np.arange(len(nearby))[:, None])
        self._islands = Islands(self._forecast, nearby, self._rng, self._is_late)
        ends = np.eye(len(self._objectives))
        self._bounds = bounds
        if weights is None or bounds is None or not len(self.trials.archive):
            share = 1 if weights is None else 0.25
            for objective in self._guided or [0]:
                self._optimise(ends[objective], share / max(len(self._guided), 1))
        is_probed = self._probe(
            [k for k in self._varying if self._forecast.objectives[k] is None], []
        )
        if len(self._varying) > 1 or is_probed:
            for objective in sorted(set(self._varying) - set(self._guided)):
                self._optimise(ends[objective], 0.1 if self._guided else 1)
        if len(self._varying) > 1:
            if weights is None:
                self._fill_front()
            else:
                self._optimise(weights, 1)
        screening = Screening(self._forecast, self.trials, nearby, self._rng, self._is_late)
        screening.run(self._objectives, self._limits, weights, self._spans, self._planned // 4)

    @property
    def _is_exact(self) -> bool:
        """Whether the guides foresaw the best plan's objectives, and no other limit is near."""
        stations, F, _ = self.trials.best(np.ones(len(self._objectives)) / self._spans())
        unforeseen = [k for k, sides in enumerate(self._forecast.limits[:-1]) if not sides]
        foreseen = self._forecast.values([c for c in self._objectives if c is not None], stations)
        sharpens = any(guide.sharpens for guide in self._forecast.guides)
        return (sharpens or np.allclose(foreseen, F, rtol=1e-3)) and not self.trials.broke[
            unforeseen
        ].any()

    def _is_constant(self, column: Column | None) -> bool:
        if column is None or column.terms or self._scorer.space.n_options > 1:
            return False
        is_fixed = self._fewest == self._most and np.ptp(column.by_site) == 0
        return bool(is_fixed or not column.by_site.any())

    def _spans(self) -> Floats:
        """What each objective is divided by, so that all are about equally large."""
        archive = self.trials.archive
        if self._bounds is None and not len(archive):
            start = np.arange(max(self._fewest, 1))
            known = [column or self._forecast.nothing() for column in self._objectives]
            spans, sizes = np.zeros(len(known)), np.abs(self._forecast.values(known, start))
        else:
            best, worst = self._bounds or payoff_bounds(archive.F)
            spans, sizes = worst - best, np.abs(best)
        return np.where(spans > 0, spans, np.where(sizes > 0, sizes, 1.0))

    def _aim(self, direction: Floats, count: int | None = None) -> Aim:
        objective = self._forecast.nothing()
        for column, weight in zip(
            self._objectives, (direction + _TIE_BREAK) / self._spans(), strict=True
        ):
            if column is not None:
                objective = objective.plus(column.times(weight))
        limits = [side for sides in self._limits for side in sides]
        if count is None:
            return Aim(objective, limits, self._fewest, self._most)
        return Aim(objective, limits, count, count)

    def _start(self, direction: Floats) -> Ints:
        if not len(self.trials.archive):
            return _NO_SITES
        return self.trials.best((direction + _TIE_BREAK) / self._spans())[0]

    def _work_us(self, aim: Aim) -> float:
        usual_us = min(
            _USUAL_WORK_US, self._planned * max(self._scorer.effort_us, _WORK_PER_EVALUATION_US)
        )
        at_scale_us = min(
            _SWEEPS_AT_SCALE * self._islands.sweep_us(aim), _WORK_PER_STATION_US * aim.most
        )
        work_us = min(max(_USUAL_WORK_US, at_scale_us), _MOST_WORK_US) * usual_us / _USUAL_WORK_US
        return min(work_us, self._most_work_us)

    def _optimise(self, direction: Floats, share: float) -> None:
        """Search by the guides. Where the truth breaks a limit, correct them and search again."""
        start = self._start(direction)
        for _ in range(_MOST_CORRECTIONS + 1):
            aim = self._aim(direction)
            plans = self._settled(aim, start, share * self._work_us(aim))
            G, start = self.trials.of_sites(plans)[0], plans[0]
            if self._is_late() or not self._corrected(start, G):
                break
            share /= 2

    def _settled(self, aim: Aim, start: Ints, work_us: float) -> list[Ints]:
        """A guide that sharpens around the best plan gets many short searches, not one long one."""
        sharpening = [g for g in self._forecast.guides_of([aim.objective]) if g.sharpens]
        if not sharpening:
            return self._islands.best_plans(aim, start, work_us, self._try)
        plans, share = [self._islands.touched_up(aim, start)], 1 / 256
        while share <= 0.5 and not self._is_late():
            before = [guide.calibrate(plans[0]) for guide in sharpening]
            found = self._islands.best_plans(aim, plans[0], share * work_us, self._try)[0]
            if [guide.calibrate(found) for guide in sharpening] < before:
                plans.insert(0, found)
            else:
                share *= 2
        return plans[:3]

    def _corrected(self, stations: Ints, G: Floats) -> bool:
        """Learn from a plan's true limits. Returns whether that calls for another search."""
        has_changed = False
        for number, sides in enumerate(self._forecast.limits):
            if len(sides) == 1 and not sides[0].terms:  # such as a budget, where chargers add to it
                (used,) = self._limits[number]
                error = G[number] - self._forecast.values([used], stations)[0]
                if abs(error) > 1e-9 and (G[number] > 0 or error < 0):
                    self._limits[number] = [used._replace(constant=used.constant + error)]
                    has_changed = True
        broken = [k for k in np.flatnonzero(G[:-1] > 0).tolist() if not self._forecast.limits[k]]
        return self._probe([], broken, stations) or has_changed

    def _probe(
        self, objectives: list[int], limits: list[int], stations: Ints | None = None
    ) -> bool:
        """Stand a sum over the sites in for what no guide foresees, if that is affordable."""
        n_plans = self._forecast.n_sites
        is_affordable = n_plans <= self._planned / 8 and n_plans * self._scorer.effort_us < 20e6
        if stations is None:
            stations = self._start(np.eye(len(self._objectives))[(self._guided or [0])[0]])
        if not ((objectives or limits) and is_affordable and 0 < len(stations) < n_plans):
            return False
        columns = self.trials.linear_model(stations)
        for number in objectives:
            self._objectives[number] = columns[number]
        for number in limits:
            self._limits[number] = [columns[len(self._objectives) + number]]
        return True

    def _fill_front(self) -> None:
        """First every count of stations, down and then up, and then directions at random."""
        n_objectives, aim = len(self._objectives), self._aim(np.ones(len(self._objectives)))
        n_descents = int(np.clip(self._work_us(aim) / (5 * self._islands.sweep_us(aim)), 8, 150))
        n_descents = min(n_descents, self._planned // 8)
        if self._fewest < self._most and self._guided:
            n_counts = min(_MOST_COUNTS, max(n_descents // 2, 2))
            counts = np.unique(np.linspace(self._fewest, self._most, n_counts).round()).astype(int)
            direction = np.eye(n_objectives)[self._guided].sum(axis=0)
            stations = self._start(direction)
            for count in [*counts[::-1], *counts[1:]]:
                stations = self._touched_up(self._aim(direction, count), stations)
        if all(self._objectives[k] is not None for k in self._varying):
            for _ in range(n_descents):
                direction = np.zeros(n_objectives)
                direction[self._varying] = self._rng.dirichlet(np.ones(len(self._varying)))
                start = self._start(direction)
                keeps_count = self._rng.random() < 0.5
                self._touched_up(self._aim(direction, len(start) if keeps_count else None), start)

    def _touched_up(self, aim: Aim, start: Ints) -> Ints:
        stations = self._islands.touched_up(aim, start)
        self._try(stations)
        return stations

    def _try(self, stations: Ints) -> None:
        self.trials.of_sites([stations])
