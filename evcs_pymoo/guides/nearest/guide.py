"""The guide itself: tables of swaps, and a compiled search of its own."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.guides.base import Aim, Guide
from evcs_pymoo.guides.nearest import state as nearest_two
from evcs_pymoo.guides.nearest.anneal import OVERWHELMING, Merit, anneal
from evcs_pymoo.guides.nearest.state import EXCESS, WORK, Field
from evcs_pymoo.measures.nearest import NearestStation
from evcs_pymoo.measures.travel_distance.links import Links

_WORK_PER_US = 400
_SLICE_US = 200_000  # between looks at the clock
_STEPS = 25  # of the temperature
_TRIED_PER_ADDITION = 12
_NEAR_SHARE = 0.6
# As shares of what dropping a typical station costs.
_HOTTEST, _COLDEST = 0.08, 0.002


class Estimate(NamedTuple):
    """A figure as `base` + `per_unit` × the largest of its channels, each on its own demand."""

    figure: str
    channels: Sequence[Links]
    shape: int
    radius_km: float = 0.0
    base: float = 0.0
    per_unit: float = 1.0
    follows_best: bool = False  # whether the radius is kept just under the best plan's longest


class NearestGuide(Guide):
    def __init__(self, nearest: NearestStation, estimates: Sequence[Estimate]) -> None:
        self.figures = [estimate.figure for estimate in estimates]
        self._estimates, self._field = list(estimates), _field(nearest, estimates)
        self.sharpens = any(estimate.follows_best for estimate in estimates)
        self._first_channel = np.cumsum([0, *(len(e.channels) for e in estimates)])
        self._state = nearest_two.empty_state(self._field, nearest.sites.n_stations[1])

    def tables(self, stations: Ints, leaving: Ints, entering: Ints) -> Mapping[str, Floats]:
        self._go_to(stations)
        state = self._state
        slots = np.append(state.slot_of[stations], -1)[leaving]
        changes = np.zeros((len(entering) + 1, len(leaving), len(state.total)))
        for column in np.flatnonzero(state.slot_of[entering] < 0):
            nearest_two.price(self._field, state, entering[column])
            changes[column] = state.change.T[slots] + state.gain
        changes[-1] = state.loss.T[slots]
        largest = np.maximum.reduceat(changes + state.total, self._first_channel[:-1], axis=2).T
        return {
            e.figure: e.base + e.per_unit * t for e, t in zip(self._estimates, largest, strict=True)
        }

    def table_us(self, n_stations: int, n_leaving: int, n_entering: int) -> float:
        return (n_entering + 5) * (40 + self._price_us(n_stations))

    def for_thread(self, rng: Generator | None) -> Self:
        twin = copy.copy(self)
        twin._state = copy.deepcopy(self._state)
        return twin

    def calibrate(self, stations: Ints) -> float:
        self._go_to(stations)
        number = next(n for n, estimate in enumerate(self._estimates) if estimate.follows_best)
        estimate = self._estimates[number]
        longest_km = float(self._state.km[estimate.channels[0].head, 0].max())
        radius_km = max(longest_km * (1 - 1e-9), 1e-9)
        self._field.radius_km[self._first_channel[number]] = radius_km
        self._estimates[number] = estimate._replace(base=radius_km, per_unit=radius_km / 100)
        nearest_two.recount(self._field, self._state)
        return longest_km

    def sweep_us(self, n_stations: int) -> float:
        """What it takes to offer every site once."""
        return 2.5 * len(self._field.site_node) * self._price_us(n_stations)

    def improve(
        self,
        aim: Aim,
        start: Ints,
        work_us: float,
        nearby: Ints,
        rng: Generator,
        is_late: Callable[[], bool],
        among: Ints | None = None,
    ) -> Ints:
        """Anneal from a plan of any size for about this long, offering only the sites `among`."""
        self._go_to(start)
        merit = self._merit(aim)
        self._fit_count(merit, rng)
        run = _Run(self._field, self._state, nearby, among, rng, is_late)
        sweeps = work_us / self.sweep_us(aim.most) * len(self._field.site_node) / len(run.sites)
        heat = float(np.clip(np.sqrt(sweeps / 200), 0.02, 1))
        if self._rows(merit)[1:].clip(0).sum() > 1e-9:  # first find a feasible plan
            is_limit = np.arange(len(merit.constant)) > 0
            seeking = merit._replace(
                coefficient=merit.coefficient * np.where(is_limit, 1, 1e-6)[:, None],
                by_site=merit.by_site * np.where(is_limit, 1, 1e-6),
                constant=merit.constant * is_limit,
                violation_weight=1.0,
            )
            self._go_to(
                run.cool(seeking, heat * self._typical_loss(seeking, is_limit), work_us / 2)
            )
        self._go_to(run.cool(merit, heat * self._typical_loss(merit, [0]), work_us))
        return self._stations()

    def _price_us(self, n_stations: int) -> float:
        field, share = self._field, min(2.5 / max(n_stations, 1), 1)
        per_node_us = 0.001 if len(field.table_km) else 0.04 * share
        return (
            0.2
            + 0.006 * n_stations
            + per_node_us * len(field.fixed_km)
            + 0.012 * share * len(field.tail)
        )

    def _stations(self) -> Ints:
        return np.sort(self._state.site_in[self._state.site_in >= 0])

    def _go_to(self, stations: Ints) -> None:
        if len(stations) > len(self._state.site_in):
            self._state = nearest_two.empty_state(self._field, 2 * len(stations))
        field, state = self._field, self._state
        extra = np.setdiff1d(self._stations(), stations).tolist()
        # In no spatial order, so that the balls shrink everywhere from the start.
        for site in np.random.default_rng(0).permutation(stations[state.slot_of[stations] < 0]):
            if extra:  # one out for each one in, or the balls would grow
                nearest_two.drop(field, state, int(state.slot_of[extra.pop()]))
            nearest_two.add(field, state, site)
        for site in extra:
            nearest_two.drop(field, state, int(state.slot_of[site]))

    def _fit_count(self, merit: Merit, rng: Generator) -> None:
        """Drop the least useful stations, or add each time the best of a few random sites."""
        field, state = self._field, self._state
        while np.count_nonzero(state.site_in >= 0) > merit.most:
            slots = np.flatnonzero(state.site_in >= 0)
            after = self._rows(merit, state.loss.T[slots], -merit.by_site[state.site_in[slots]])
            nearest_two.drop(field, state, slots[_values(after).argmin()])
        while np.count_nonzero(state.site_in >= 0) < merit.fewest:
            sites = rng.choice(np.flatnonzero(state.slot_of < 0), _TRIED_PER_ADDITION)
            changes = np.empty((len(sites), len(state.total)))
            for change, site in zip(changes, sites, strict=True):
                nearest_two.price(field, state, site)
                change[:] = state.gain
            best = sites[_values(self._rows(merit, changes, merit.by_site[sites])).argmin()]
            nearest_two.add(field, state, best)
        nearest_two.recount(field, state)

    def _merit(self, aim: Aim) -> Merit:
        columns = [aim.objective, *aim.limits]
        terms = np.array([[c.terms.get(name, 0.0) for name in self.figures] for c in columns])
        by_site = np.column_stack([np.append(column.by_site, 0) for column in columns])
        is_one_figure = terms.shape == (1, len(self._state.total)) == (1, 1) and terms[0, 0] > 0
        is_plain = bool(is_one_figure and aim.fewest == aim.most and np.ptp(by_site[:-1]) == 0)
        return Merit(
            self._first_channel,
            terms * [estimate.per_unit for estimate in self._estimates],
            by_site,
            terms @ [e.base for e in self._estimates] + [column.constant for column in columns],
            OVERWHELMING,
            aim.fewest,
            aim.most,
            is_plain,
        )

    def _rows(
        self, merit: Merit, changes: Floats | float = 0.0, by_site: Floats | float = 0.0
    ) -> Floats:
        """The objective and the limits, now or after each of some changes."""
        figures = np.maximum.reduceat(
            self._state.total + changes, self._first_channel[:-1], axis=-1
        )
        sums = merit.constant + merit.by_site[self._state.site_in].sum(axis=0)
        return figures @ merit.coefficient.T + sums + by_site

    def _typical_loss(self, merit: Merit, rows: Sequence[int] | np.ndarray) -> float:
        state = self._state
        slots = np.flatnonzero(state.site_in >= 0)
        if not len(slots):
            return 0.0
        losses = np.abs(self._rows(merit, state.loss.T[slots]) - self._rows(merit))[:, rows]
        # With one station, or one on an island, dropping it strands people: that is no yardstick.
        whole = np.abs(merit.coefficient[rows]) @ np.maximum.reduceat(
            state.total, self._first_channel[:-1]
        )
        is_counted = any(estimate.shape == EXCESS for estimate in self._estimates)
        typical = float(np.median(losses.sum(axis=1)))
        return typical if is_counted else min(typical, 2 * float(whole.sum()) / len(slots))


class _Run:
    """One thread's annealing, in slices so that it can be stopped."""

    def __init__(
        self,
        field: Field,
        state: nearest_two.State,
        nearby: Ints,
        among: Ints | None,
        rng: Generator,
        is_late: Callable[[], bool],
    ) -> None:
        self._field, self._state, self._nearby, self._rng = field, state, nearby, rng
        self.sites = np.arange(len(field.site_node)) if among is None else among
        self._near_share, self._is_late = (_NEAR_SHARE if among is None else 0.1), is_late
        self._waiting = self.sites[:0]

    def cool(self, merit: Merit, typical_loss: float, work_us: float) -> Ints:
        state, best, best_value = self._state, self._state.site_in.copy(), np.inf
        cooling = typical_loss * np.geomspace(_HOTTEST, _COLDEST, _STEPS - 3)
        for temperature in (*cooling, 0.0, 0.0, 0.0):
            end = state.counters[WORK] + int(work_us * _WORK_PER_US / _STEPS)
            while state.counters[WORK] < end and not self._is_late():
                if not len(self._waiting):
                    n_rounds = 1 + 4000 // len(self.sites)
                    self._waiting = np.tile(self._rng.permutation(self.sites), n_rounds)
                until = min(end, state.counters[WORK] + _SLICE_US * _WORK_PER_US)
                draws = self._rng.random((min(2 + (until - state.counters[WORK]) // 500, 5000), 4))
                best_value, n_turns = anneal(
                    self._field, state, merit, self._waiting, self._nearby, self._near_share,
                    draws, temperature, until, merit.constant.copy(), best, best_value,
                )  # fmt: skip
                self._waiting = self._waiting[n_turns:]
        return np.sort(best[best >= 0])


def _values(rows: Floats) -> Floats:
    return rows[:, 0] + OVERWHELMING * rows[:, 1:].clip(0).sum(axis=1)


def _field(nearest: NearestStation, estimates: Sequence[Estimate]) -> Field:
    sites, n_nodes = nearest.sites, len(nearest.existing_km)
    channels = [(_merged(links), e) for e in estimates for links in e.channels]
    tail, head, length_km, can_turn, weight = map(
        np.concatenate, zip(*(c[0] for c in channels), strict=True)
    )
    channel = np.repeat(np.arange(len(channels)), [len(links.head) for links, _ in channels])
    ends = np.concatenate([head, tail[tail != head]])
    terms = np.concatenate([np.arange(len(head)), np.flatnonzero(tail != head)])
    site_at = np.full(n_nodes, -1)
    site_at[sites.candidate_nodes] = np.arange(sites.n_candidates)
    # Scanning a row beats a search while the ball is a good part of the network, or links are many.
    ball_cost = 2.5 / max(sites.n_stations[1], 1) * (25 + 5 * len(nearest.towards.head) / n_nodes)
    has_table = nearest.table_km is not None and ball_cost > 1
    return Field(
        sites.roads.indexed.graph,
        nearest.towards,
        nearest.table_km if has_table else np.empty((0, 0)),  # type: ignore[arg-type]
        sites.candidate_nodes.astype(np.int64),
        site_at,
        np.minimum(nearest.existing_km, nearest.stranded_km),
        tail,
        head,
        length_km,
        can_turn,
        weight,
        channel.astype(np.int32),
        np.r_[0, np.cumsum(np.bincount(ends, minlength=n_nodes))],
        terms[np.argsort(ends, kind="stable")].astype(np.int32),
        np.array([estimate.shape for _, estimate in channels]),
        np.array([estimate.radius_km for _, estimate in channels], dtype=float),
    )


def _merged(links: Links) -> Links:
    """The two directions of a road are one term, and a one-way link depends on its head alone."""
    tail = np.where(links.can_turn, np.minimum(links.tail, links.head), links.head)
    head = np.where(links.can_turn, np.maximum(links.tail, links.head), links.head)
    rows, term = np.unique(
        np.column_stack([head, tail, links.length_km]), axis=0, return_inverse=True
    )
    (head, tail), length_km = rows[:, :2].T.astype(np.int32), rows[:, 2]
    return Links(
        tail, head, length_km, tail != head, np.bincount(term.ravel(), links.share).astype(float)
    )
