import threading

import numpy as np
import pytest

from evcs_pymoo import InputError
from evcs_pymoo import measures as m
from tests.support import case


class Walk(m.Measure):
    def __init__(self, schools):
        self.schools = schools

    def prepare(self, sites):
        self.km = sites.distances_km(self.schools)

    def evaluate(self, plans):
        return {"walk_km": plans.min(self.km[plans.site], empty=1e3).max(axis=1)}


TRAFFIC = m.Equilibrium(ev_share=0.2, range_km=70)


@pytest.mark.parametrize(
    ("measure", "after"),
    [
        (Walk([1, 25]), []),
        (lambda plan: {"chargers": sum(plan.values())}, []),
        (m.Cost(station="weight", charger=3), []),
        (m.TravelDistance(max_distance_km=20), []),
        (m.FlowCapture(range_km=50), []),
        (m.Access("weight", 15, {1: "north", 25: "south"}), []),
        (m.Stakeholders(regions=3), []),
        (m.LongTrips(range_km=40, detour=0.2), []),
        (m.Queues(charge_time_min=3), [TRAFFIC]),
        (m.StochasticEquilibrium(ev_share=0.2, driving_range=70, samples=4), []),
    ],
)
def test_sound_measures_pass(measure, after):
    assert m.check_measure(measure, after=after, existing={13: 1}, n_plans=6) is None


def test_a_problem_lends_its_sites():
    seen = set()
    m.check_measure(lambda plan: {"n": seen.update(plan.values()) or 0}, case("wang2013"))
    assert seen == {0.1, 0.2, 0.3, 0.4}


def measure_with(evaluate, **attributes):
    return type("Mine", (m.Measure,), {"evaluate": evaluate, **attributes})()


def counting(self, plans):
    self.calls = getattr(self, "calls", 0) + 1
    return {"x": np.full(len(plans), self.calls)}


def with_column(self, plans):
    plans.columns["c"] = np.zeros(len(plans))
    return {"x": plans.n_stations}


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (measure_with(lambda _, plans: plans.n_stations), "must return {name: values}"),
        (measure_with(lambda _, plans: {"x": plans.site}), "one number for each of 24 plans"),
        (
            measure_with(lambda _, plans: {"x": np.where(plans.n_stations > 3, np.inf, 0)}),
            "x is inf",
        ),
        (
            measure_with(lambda _, p: {"x": p.n_stations / p.n_stations.max()}),
            "alone, not in a batch",
        ),
        (measure_with(counting), "a second time"),
        (measure_with(with_column), "the column 'c' needs a value for each"),
        (
            measure_with(lambda _, p: {"x": p.n_stations}, lock=threading.Lock()),
            "cannot be pickled",
        ),
    ],
)
def test_each_fault_is_found(measure, message):
    with pytest.raises(InputError, match=message):
        m.check_measure(measure)


def test_distances_and_reductions_are_those_of_a_plain_loop():
    import networkx as nx

    from evcs_pymoo import RoadNetwork
    from evcs_pymoo.problems import ComposedProblem
    from tests.support import random_graph

    graph = random_graph(3)
    km = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    for schools in ([2, 5], list(graph)):
        roads = RoadNetwork.from_networkx(graph)
        problem = ComposedProblem(roads, [Walk(schools)], n_stations=(0, 2), minimise="walk_km")
        F, _ = problem.evaluate(np.array([problem.encode(plan) for plan in ([0, 7], [], [4])]))
        walks = [
            max(min(km[school][s] for s in plan) for school in schools) for plan in ([0, 7], [4])
        ]
        assert F[:, 0] == pytest.approx([walks[0], 1e3, walks[1]])
