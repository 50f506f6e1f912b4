"""Each node's two nearest stations, kept up to date as stations come and go.

A new site matters only to the nodes that it is nearer to than their second station. That ball is
small and is found by a search that stops at its edge, so no table of distances is needed. One pass
over it prices the site against every station that it might replace (Resende and Werneck 2007).
"""

from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, lean_helper, lean_kernel
from evcs_pymoo.measures.travel_distance.links import link_beyond, link_mean_km
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.network.heap import pop, push

MEAN, BEYOND, EXCESS = range(3)
STAMP, WORK = range(2)


class Field(NamedTuple):
    """What never changes. Demand lies on terms: links, or nodes as links of no length.

    Each term adds to one channel, by that channel's shape: its mean distance, its share beyond the
    radius, or from 1 upwards by how far beyond it is.
    """

    away: Graph
    towards: Graph
    table_km: Floats  # [site, node], or empty
    site_node: Ints
    site_at: Ints  # by node; −1 for none
    fixed_km: Floats  # to an existing station, or else very far
    tail: Ints
    head: Ints
    length_km: Floats
    can_turn: Bools
    weight: Floats
    channel: Ints
    first_term: Ints  # node u touches terms[first_term[u] : first_term[u + 1]]
    terms: Ints
    shape: Ints
    radius_km: Floats


class State(NamedTuple):
    """Stations sit in slots. One more slot, the last, stands for `fixed_km` and never empties."""

    site_in: Ints  # by slot; −1 for an empty one
    slot_of: Ints  # by site; −1 for a closed one
    km: Floats  # [node, nearest or second]
    slot: Ints
    total: Floats  # by channel
    loss: Floats  # [channel, slot]: what dropping the station adds
    gain: Floats  # after `price`, by channel: what adding the site adds
    change: Floats  # and as `loss`, once that site has been added
    ball: Ints
    new_km: Floats  # inf outside the ball
    term_stamp: Ints
    keys: Floats
    items: Ints
    counters: Ints


def empty_state(field: Field, n_slots: int) -> State:
    n_nodes, n_channels = len(field.fixed_km), len(field.shape)
    n_entries = len(field.away.head) + n_nodes + 1
    state = State(
        np.full(n_slots, -1),
        np.full(len(field.site_node), -1),
        np.column_stack([field.fixed_km, field.fixed_km]),
        np.full((n_nodes, 2), n_slots, np.int32),
        np.zeros(n_channels),
        np.zeros((n_channels, n_slots + 1)),
        np.zeros(n_channels),
        np.zeros((n_channels, n_slots + 1)),
        np.arange(n_nodes, dtype=np.int32),
        np.full(n_nodes, np.inf),
        np.zeros(len(field.tail), np.int64),
        np.empty(n_entries),
        np.empty(n_entries, np.int32),
        np.zeros(2, np.int64),
    )
    recount(field, state)
    return state


def recount(field: Field, state: State) -> None:
    """Add up afresh, which sheds the rounding errors of many updates."""
    state.total[:], state.loss[:], state.ball[:] = 0, 0, np.arange(len(state.ball))
    _account(field, state, len(state.ball), 1.0)


@lean_helper
def _cost(shape: int, radius: float, length: float, turns: bool, tail: float, head: float) -> float:
    if shape == MEAN:
        return link_mean_km(length, turns, tail, head) if turns else head + length / 2
    if shape == BEYOND:
        return link_beyond(length, turns, tail, head, radius)
    return min(head / radius, 1e3) if head > radius else 0.0


@lean_kernel
def _account(field: Field, state: State, n_nodes: int, sign: float) -> None:
    """Enter, or take out, the terms that touch the ball."""
    km, slot, stamps = state.km, state.slot, state.term_stamp
    state.counters[STAMP] += 1
    for node in state.ball[:n_nodes]:
        for term in field.terms[field.first_term[node] : field.first_term[node + 1]]:
            if stamps[term] == state.counters[STAMP]:
                continue
            stamps[term] = state.counters[STAMP]
            tail, head, channel = field.tail[term], field.head[term], field.channel[term]
            shape, radius = field.shape[channel], field.radius_km[channel]
            length, turns, weight = field.length_km[term], field.can_turn[term], field.weight[term]
            now = _cost(shape, radius, length, turns, km[tail, 0], km[head, 0])
            state.total[channel] += sign * weight * now
            for end in range(1 + (slot[tail, 0] != slot[head, 0])):
                lost = slot[tail if end else head, 0]
                behind, ahead = (
                    km[tail, int(slot[tail, 0] == lost)],
                    km[head, int(slot[head, 0] == lost)],
                )
                without = _cost(shape, radius, length, turns, behind, ahead)
                state.loss[channel, lost] += sign * weight * (without - now)
    state.counters[WORK] += 10 * n_nodes


@lean_helper
def _find_ball(field: Field, state: State, site: int) -> int:
    """Fill `ball` and `new_km`, and return the ball's size."""
    km, ball, new_km, n_nodes = state.km, state.ball, state.new_km, 0
    if len(field.table_km):
        row = field.table_km[site]
        for node in range(len(row)):
            ball[n_nodes] = node
            n_nodes += row[node] < km[node, 1]
        for node in ball[:n_nodes]:
            new_km[node] = row[node]
        state.counters[WORK] += len(row)
        return n_nodes
    first_arc, _, head, length_km, _, is_zone = field.towards
    keys, items, size = state.keys, state.items, 0
    if km[field.site_node[site], 1] > 0:
        new_km[field.site_node[site]] = 0.0
        size = push(keys, items, size, 0.0, field.site_node[site])
    while size:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > new_km[node]:
            continue
        ball[n_nodes] = node
        n_nodes += 1
        if is_zone[node]:
            continue
        for arc in range(first_arc[node], first_arc[node + 1]):
            behind, onward = head[arc], reached + length_km[arc]
            if onward < new_km[behind] and onward < km[behind, 1]:
                new_km[behind] = onward
                size = push(keys, items, size, onward, behind)
    state.counters[WORK] += n_nodes * (25 + 5 * len(head) // len(is_zone))
    return n_nodes


@lean_kernel
def price(field: Field, state: State, site: int) -> None:
    """Fill `gain` and `change` for a closed site."""
    km, slot, new_km, gain, change = state.km, state.slot, state.new_km, state.gain, state.change
    first_term, terms, stamps = field.first_term, field.terms, state.term_stamp
    n_nodes, fixed, n_terms = _find_ball(field, state, site), len(state.site_in), 0
    state.counters[STAMP] += 1
    stamp = state.counters[STAMP]
    for channel in range(len(change)):
        gain[channel] = 0.0
        for entry in range(np.uint64(fixed)):
            change[channel, entry] = state.loss[channel, entry]
    for node in state.ball[:n_nodes]:
        for entry in range(first_term[node], first_term[node + 1]):
            term = terms[entry]
            if stamps[term] == stamp:
                continue
            stamps[term], n_terms = stamp, n_terms + 1
            tail, head, channel = field.tail[term], field.head[term], field.channel[term]
            shape, radius = field.shape[channel], field.radius_km[channel]
            length, turns, weight = field.length_km[term], field.can_turn[term], field.weight[term]
            behind, ahead, new_behind, new_ahead = (
                km[tail, 0],
                km[head, 0],
                new_km[tail],
                new_km[head],
            )
            added = 0.0
            if tail == head and shape == MEAN:  # most demand is like this, and needs no more
                added = min(new_ahead - ahead, 0.0)
                gain[channel] += weight * added
                if slot[head, 0] != fixed:
                    change[channel, slot[head, 0]] += weight * (new_ahead - km[head, 1] - added)
                continue
            if new_behind < behind or new_ahead < ahead:
                added = _cost(
                    shape, radius, length, turns, min(behind, new_behind), min(ahead, new_ahead)
                )
                added -= _cost(shape, radius, length, turns, behind, ahead)
                gain[channel] += weight * added
            for end in range(1 + (slot[tail, 0] != slot[head, 0])):
                lost = slot[tail if end else head, 0]
                if lost == fixed:
                    continue
                behind, ahead = (
                    km[tail, int(slot[tail, 0] == lost)],
                    km[head, int(slot[head, 0] == lost)],
                )
                swapped = _cost(
                    shape, radius, length, turns, min(behind, new_behind), min(ahead, new_ahead)
                )
                dropped = _cost(shape, radius, length, turns, behind, ahead)
                change[channel, lost] += weight * (swapped - dropped - added)
    for node in state.ball[:n_nodes]:
        new_km[node] = np.inf
    state.counters[WORK] += 12 * n_terms + change.size


@lean_kernel
def add(field: Field, state: State, site: int) -> None:
    km, slot, new_km, into = state.km, state.slot, state.new_km, np.int64(0)
    while state.site_in[into] >= 0:
        into += 1
    n_nodes = _find_ball(field, state, site)
    _account(field, state, n_nodes, -1.0)
    for node in state.ball[:n_nodes]:
        km[node, 1], slot[node, 1] = new_km[node], into
        if new_km[node] < km[node, 0]:
            km[node, 1], slot[node, 1] = km[node, 0], slot[node, 0]
            km[node, 0], slot[node, 0] = new_km[node], into
        new_km[node] = np.inf
    _account(field, state, n_nodes, 1.0)
    state.site_in[into], state.slot_of[site] = site, into


@lean_kernel
def drop(field: Field, state: State, lost: int) -> None:
    km, slot, ball, fixed = state.km, state.slot, state.ball, len(state.site_in)
    n_nodes: Any = np.int64(0)  # a plain 0 would have numba compile the callees twice
    for node in range(len(ball)):
        ball[n_nodes] = node
        n_nodes += (slot[node, 0] == lost) | (slot[node, 1] == lost)
    _account(field, state, n_nodes, -1.0)
    state.slot_of[state.site_in[lost]], state.site_in[lost] = -1, -1
    for node in ball[:n_nodes]:
        if slot[node, 0] == lost:
            km[node, 0], slot[node, 0] = km[node, 1], slot[node, 1]
        km[node, 1], slot[node, 1] = field.fixed_km[node], fixed
    if len(field.table_km):
        for other, site in enumerate(state.site_in):
            if site >= 0:
                for node in ball[:n_nodes]:
                    _offer(km, slot, node, field.table_km[site, node], other)
        state.counters[WORK] += 2 * n_nodes * fixed
    else:
        _find_seconds(field, state, n_nodes)
    _account(field, state, n_nodes, 1.0)
    state.counters[WORK] += len(ball)


@lean_helper
def _offer(km: Floats, slot: Ints, node: int, offered_km: float, offered: int) -> bool:
    """Take a station as the node's second, if it is one."""
    if offered_km < km[node, 1] and offered != slot[node, 0]:
        km[node, 1], slot[node, 1] = offered_km, offered
        return True
    return False


@lean_helper
def _find_seconds(field: Field, state: State, n_nodes: int) -> None:
    """Dijkstra among the nodes that lost a station, from what their neighbours know."""
    km, slot, keys, items, size = state.km, state.slot, state.keys, state.items, 0
    away, towards, fixed = field.away, field.towards, len(state.site_in)
    for node in state.ball[:n_nodes]:
        if field.site_at[node] >= 0 and state.slot_of[field.site_at[node]] >= 0:
            _offer(km, slot, node, 0.0, state.slot_of[field.site_at[node]])
        for arc in range(away.first_arc[node], away.first_arc[node + 1]):
            ahead = away.head[arc]
            for rank in range(0 if away.is_zone[ahead] else 2):
                if slot[ahead, rank] != fixed:
                    _offer(km, slot, node, km[ahead, rank] + away.length_km[arc], slot[ahead, rank])
        if slot[node, 1] != fixed:
            size = push(keys, items, size, km[node, 1], node)
    while size:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > km[node, 1] or away.is_zone[node]:
            continue
        for arc in range(towards.first_arc[node], towards.first_arc[node + 1]):
            behind, onward = towards.head[arc], reached + towards.length_km[arc]
            if _offer(km, slot, behind, onward, slot[node, 1]):
                size = push(keys, items, size, onward, behind)
    state.counters[WORK] += n_nodes * (40 + 15 * len(away.head) // len(km))
