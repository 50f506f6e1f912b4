"""A guide's table against the measure itself, one neighbour at a time."""

import networkx as nx
import numpy as np
import pytest

from evcs_pymoo import RoadNetwork
from evcs_pymoo import measures as m
from evcs_pymoo.algorithms.guided.swapping import moved
from evcs_pymoo.guides.base import NONE, sample_by_weight
from evcs_pymoo.guides.choice import guide_for
from evcs_pymoo.problems import ComposedProblem
from tests.support import random_demand, random_graph


def network(seed):
    """With a zone that would be a short cut, a link of no length, and free-flowing roads."""
    graph = random_graph(seed, 14, whole_km=seed % 2)
    for node in 2, 9:
        nx.add_path(graph, [node, 14, node], length=1.0, time=1.0, capacity=100.0)
    graph.edges[4, 5]["length"] = 0.0
    roads = RoadNetwork.from_networkx(graph, random_demand(seed, graph), zones=[14])
    return roads.replace(links=roads.links.assign(b=0))


def assert_tables_are_true(seed, measure, figures, only_if=None, **goals):
    problem = ComposedProblem(
        network(seed),
        [measure],
        n_stations=(0, 5),
        existing=[6][: seed % 3],
        minimise="n_stations",
        **goals,
    )
    chain, rng = problem.scorer.chain, np.random.default_rng(seed)
    guide, n_compared = guide_for(chain.measures[0], chain.sites, figures), 0
    for count in 4, 2, 3:  # one guide throughout, since some keep their state
        stations, entering = np.split(rng.permutation(problem.n_var), [count])
        leaving = np.append(np.arange(count), NONE)
        tables = guide.tables(stations, leaving, entering)
        X = np.zeros((len(leaving), len(entering) + 1, problem.n_var), int)
        for row, column in np.ndindex(X.shape[:2]):
            position, site = leaving[row], np.append(entering, NONE)[column]
            X[
                row,
                column,
                stations if position == site == NONE else moved(stations, position, site),
            ] = 1
        true = problem.scorer.evaluated(X.reshape(-1, problem.n_var)).figures
        rows = slice(None) if only_if is None else true[only_if] == 0
        for name in figures:
            assert tables[name].ravel()[rows] == pytest.approx(true[name][rows], abs=1e-7)
            n_compared += len(true[name][rows])
    assert n_compared > 20


@pytest.mark.parametrize("has_table", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_two_nearest_stations_price_every_move(seed, has_table, monkeypatch):
    monkeypatch.setattr("evcs_pymoo.measures.nearest.MOST_TABLE_ENTRIES", 10**6 * has_table)
    assert_tables_are_true(
        seed, m.TravelDistance(max_distance_km=24), ["mean_distance_km", "within_limit"]
    )
    people, groups = (
        {node: node + 1 for node in range(1, 15)},
        {node: node % 3 for node in range(12)},
    )
    figures = ["mean_access_km", "covered_share", "worst_group_access_km"]
    assert_tables_are_true(seed, m.Access(people, 20, groups), figures)


@pytest.mark.parametrize("seed", range(6))
def test_masks_of_windows_price_every_move(seed):
    assert_tables_are_true(seed, m.FlowCapture(range_km=70, initial_soc=0.6), ["captured_share"])


@pytest.mark.parametrize("seed", range(3))
def test_chains_price_every_move(seed):
    assert_tables_are_true(seed, m.LongTrips(range_km=45, detour=0.2), ["served_share"])


@pytest.mark.parametrize("seed", range(4))
def test_fixed_link_times_are_exact_where_nothing_congests(seed):
    traffic = m.Equilibrium(ev_share=[0.2, 0.1], range_km=[70, 95])
    assert_tables_are_true(seed, traffic, ["unserved"])
    assert_tables_are_true(seed, traffic, ["travel_time_min"], only_if="unserved")


@pytest.mark.parametrize("seed", range(3))
def test_gaps_price_every_move(seed):
    spacing = m.Spacing({"one": [0, 7], "two": [12, 3]})
    assert_tables_are_true(seed, spacing, ["gap_excess_km"], at_most={"longest_gap_km": 15})


def test_a_sample_keeps_the_heavy_items_and_the_mean_of_any_total():
    weights, rng = np.random.default_rng(0).pareto(1, 500), np.random.default_rng(1)
    totals = np.zeros(500)
    for _ in range(2000):
        kept, sampled = sample_by_weight(weights, 100, rng)
        assert kept[weights.argmax()] and 99 <= kept.sum() <= 101
        totals[kept] += sampled / 2000
    assert totals.reshape(5, -1).sum(axis=1) == pytest.approx(
        weights.reshape(5, -1).sum(axis=1), rel=0.01
    )
