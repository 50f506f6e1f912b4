"""Pareto local search, which `solve` uses where no guide serves."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.algorithms.base import PlanAlgorithm
from evcs_pymoo.algorithms.local_search.climber import UNSCORED, Climber, Score
from evcs_pymoo.algorithms.local_search.moves import FAR, MoveChances, Stations, moved
from evcs_pymoo.algorithms.local_search.pool import Pool
from evcs_pymoo.algorithms.local_search.site_merit import SiteMerit
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.sampling import random_plans

# Each batch is shared among lanes. Lane j climbs objective j; the last works on the whole front.
_FRONT = -1
_FRONT_PROMISE = 0.8  # against 1 for a climber that is still gaining


class _Sources(NamedTuple):
    """One row per move to make: the plan, another to borrow from, and a site to go to."""

    parents: Stations
    donors: Stations
    sites: Ints


class ParetoLocalSearch(PlanAlgorithm):
    """Tries the neighbours of the best plans so far, and never evaluates a plan twice.

    It shifts, adds, drops and resizes stations and mixes plans, favouring the moves and the sites
    that have paid. Part of each batch widens the front, and part climbs each objective by itself.
    It stops after 20,000 evaluations unless told otherwise, or when it has seen every plan.

    Args:
        batch_size: Plans per generation.
        **options: pymoo's own, such as `callback`.
    """

    def __init__(self, *, batch_size: int = 64, **options: Any) -> None:
        super().__init__(("n_eval", 20_000), **options)
        self._batch_size = checks.whole("batch_size", batch_size, at_least=1)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self._space = self.domain.space
        if (self.domain.n_options < self._space.n_options).any():
            raise InputError(
                "ParetoLocalSearch shifts values between variables, so all need equally many "
                "values; CrossEntropy takes any bounds"
            )
        self._seen: dict[int, list[float]] = {}  # by hash: each plan's F, and then its violation
        self._asked: dict[int, tuple[int, int]] = {}  # the lane and move behind each pending plan
        self._freshness = 1.0  # the share of recent moves that led to an unseen plan
        self._climbers: list[Climber] = []
        self._merit = SiteMerit(self._space.n_sites, problem.n_obj)
        self._chances = MoveChances(self._space, problem.n_obj + 1)
        self._n_slots = max(self._space.max_stations, 1)

    def _propose(self) -> Ints:
        self._asked = {}
        n_random = min(self._space.n_sites // 2, 8 * self._batch_size)
        if n_random < len(self._seen) < self._space.size:
            for _ in range(3):
                if len(X := self._neighbours().dense(self._space.n_sites)):
                    return X
        return self._anything_new()

    def _neighbours(self) -> Stations:
        """Up to a batch of unseen plans, each a move or two from a good one."""
        rng = self.random_state
        promise = np.array([*(climber.promise for climber in self._climbers), _FRONT_PROMISE])
        n_moves = int(self._batch_size / max(self._freshness, 0.1))
        *climbing, widening = counts = rng.multinomial(n_moves, promise / promise.sum())
        lanes = np.repeat([*range(len(climbing)), _FRONT], counts)
        by_lane = [*map(self._climbing, range(len(climbing)), climbing), self._widening(widening)]
        parents, donors, sites = zip(*by_lane, strict=True)
        donor, site = Stations.joined(donors), np.concatenate(sites)
        moves = self._chances.draw(lanes, rng)
        plans = self._moved(_Sources(Stations.joined(parents), donor, site), moves)
        # As the plans one move away run out, more and more take a second.
        again = np.flatnonzero(rng.random(n_moves) < 0.1 + (1 - self._freshness) ** 3)
        second = _Sources(plans.take(again), donor.take(again), rng.permutation(site)[again])
        plans.sites[again], plans.options[again] = self._moved(
            second, self._chances.draw(lanes[again], rng)
        )
        return self._unseen(plans, lanes, moves)

    def _climbing(self, lane: int, count: int) -> _Sources:
        rng, climber = self.random_state, self._climbers[lane]
        direction = np.eye(len(self._climbers))[lane]
        if climber.is_stuck:
            climber.jump(partial(self._kicked, direction), rng)
        donors = Stations.joined([climber.peaks(), self._pool.donors(2, rng)])
        return _Sources(
            climber.plan.take(np.zeros(count, int)),
            donors.take(rng.integers(0, len(donors.sites), count)),
            self._merit.suggest(count, direction, rng),
        )

    def _kicked(self, direction: Floats, plan: Stations) -> Stations:
        """The plan with anything from two stations to most of them shifted to promising sites."""
        n_shifts = self.random_state.integers(2, self._n_slots + 3)
        for site in self._merit.suggest(n_shifts, direction, self.random_state):
            plan = self._moved(_Sources(plan, plan, np.array([site])), np.array([FAR]))
        return plan

    def _widening(self, count: int) -> _Sources:
        rng, pool = self.random_state, self._pool
        direction = rng.dirichlet(np.ones(len(self._climbers)))
        turns = [pool.turns(count // 2, None, rng), pool.turns(count - count // 2, direction, rng)]
        rows = rng.permutation(np.concatenate(turns))
        alike = pool.plans.take(pool.neighbours(rows[: count // 2], rng))
        return _Sources(
            pool.plans.take(rows),
            Stations.joined([alike, pool.donors(count - count // 2, rng)]),
            self._merit.suggest(count, direction, rng),
        )

    def _moved(self, sources: _Sources, moves: Ints) -> Stations:
        sites, n_sites = self.domain.sites, self._space.n_sites
        # With no roads, the variables before and after one count as near it.
        nearby: Any = sites.nearby() if sites else (np.arange(n_sites)[:, None] + [1, -1]) % n_sites
        return moved(*sources, moves, self._space, nearby, self.random_state)

    def _unseen(self, plans: Stations, lanes: Ints, moves: Ints) -> Stations:
        keys = plans.hashes().tolist()
        rows: list[int] = []
        n_unseen = len(set(keys).difference(self._seen))
        self._freshness += 0.3 * (n_unseen / len(keys) - self._freshness)
        for row in self.random_state.permutation(len(keys)).tolist():
            key, lane = keys[row], lanes[row]
            if key in self._seen:
                if lane != _FRONT:  # a climber may cross known ground, at no cost
                    self._climbers[lane].consider(plans, row, self._score(key, lane))
            elif key not in self._asked and len(rows) < self._batch_size:
                self._asked[key] = lane, moves[row]
                rows.append(row)
        return plans.take(rows)

    def _anything_new(self) -> Ints:
        """Random plans not yet seen; once half the space is seen, the next in order."""
        space = self._space
        batches = (
            space.batches(4096)
            if 2 * len(self._seen) >= space.size
            else (random_plans(space, self._batch_size, self.random_state) for _ in range(1000))
        )
        for X in batches:
            keys = Stations.of(X, self._n_slots).hashes().tolist()
            if row_of := {key: row for row, key in enumerate(keys) if key not in self._seen}:
                return X[list(row_of.values())[: self._batch_size]].astype(np.int64)
        return np.empty((0, space.n_sites), np.int64)

    def _learn(self, X: Ints, F: Floats, violations: Floats) -> None:
        plans = Stations.of(X, self._n_slots)
        keys = plans.hashes().tolist()
        self._seen.update(zip(keys, np.column_stack([F, violations]).tolist(), strict=True))
        self._merit.observe(plans, F)
        if self._climbers:
            self._credit(plans, keys, self._pool.would_gain(F, violations).tolist())
            self._pool.add(plans, F, violations)
        else:
            self._pool: Pool = Pool(plans, F, violations)
            self._climbers = [Climber(plans.take([0])) for _ in F.T]
        for lane, climber in enumerate(self._climbers):
            row = int(np.lexsort((F[:, lane], violations))[0])
            climber.hear_of(plans, row, self._score(keys[row], lane))

    def _credit(self, plans: Stations, keys: list[int], widens: list[bool]) -> None:
        """Tell the climbers of their neighbours, and note which moves paid."""
        before = [climber.score for climber in self._climbers]
        self._chances.fade()
        for row, key in enumerate(keys):
            if key not in self._asked:
                continue
            (lane, move), has_paid = self._asked[key], widens[row]
            if lane != _FRONT:
                has_paid = self._score(key, lane) < before[lane] < UNSCORED
                self._climbers[lane].consider(plans, row, self._score(key, lane))
            self._chances.note(lane, move, has_paid)

    def _score(self, key: int, objective: int) -> Score:
        return self._seen[key][-1], self._seen[key][objective]
