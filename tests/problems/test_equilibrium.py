import networkx as nx
import pytest

from evcs_pymoo import RoadNetwork, assign, cases, solve
from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.io import read_tntp
from evcs_pymoo.problems import EquilibriumProblem
from evcs_pymoo.traffic.equilibrium import Traffic
from tests.support import case, exact, line, random_plans


def test_the_cost_is_that_of_a_cold_assignment():
    problem = case("tran2020")
    for plan in ([14], [8, 14], [8, 13, 14]):
        cold = assign(problem.roads, ev_share=0.5, range_km=50, stations=plan, gap=1e-10)
        found = problem.describe(plan)
        assert found["travel_time_min"] == pytest.approx(cold.travel_time_min, rel=2e-5)
        assert found["system_cost"] == pytest.approx(
            found["travel_time_min"] * 18 / 60 + 500_000 * len(plan)
        )


def test_the_value_of_time_gives_the_papers_travel_cost():
    roads = line("ab", [1], {("a", "b"): 8_558_667.23})
    roads = roads.replace(links=roads.links.assign(b=0))
    found = EquilibriumProblem(roads, n_stations=1, ev_share=0, range_km=50).describe(["a"])
    assert found["travel_cost"] == pytest.approx(2_567_600.17, abs=0.005)


def test_stranding_evs_never_looks_cheaper():
    X = random_plans(case("tran2020"), 300)
    F, G = case("tran2020").evaluate(X)
    strands = G[:, 0] > 0
    assert 0 < strands.sum() < 300
    assert F[strands].min() > F[~strands].max()


def test_stranding_plans_and_repeats_get_no_assignment(monkeypatch):
    problem = cases.tran2020()
    first = problem.describe([14])
    monkeypatch.setattr(Traffic, "path_based", lambda *_: pytest.fail("an assignment ran"))
    assert problem.describe([14]) == first
    assert problem.describe([3])["unserved"] > 0


@pytest.mark.long
def test_cross_entropy_and_the_default_search_find_the_exhaustive_optimum():
    best = exact("tran2020", n_stations=(0, 3))
    # A fourth station would cost more than all the congestion that stations could still remove.
    floor = case("tran2020").describe(case("tran2020").sites)["travel_cost"]
    assert floor + 4 * 500_000 > best.F[0, 0]
    for algorithm in ("ce", CrossEntropy.as_in("tran2020"), "local-search"):
        solution = solve(
            case("tran2020"),
            algorithm,
            max_evaluations=None if algorithm != "local-search" else 600,
        )
        assert pytest.approx(best.F, rel=1e-6) == solution.F


def test_two_objectives_site_costs_and_a_budget():
    costs = {site: 100 * site for site in case("tran2020").sites}
    problem = cases.tran2020(
        n_stations=(0, 3), separate_objectives=True, station_cost=costs, budget=2500
    )
    solution = solve(problem)
    assert solution.objectives == ("travel_cost", "investment") and len(solution.plans) > 1
    assert solution.F[:, 1].tolist() == [100 * sum(plan) for plan in solution.plans]
    assert solution.F[:, 1].max() <= 2500
    assert problem.violations([13, 14]) == ["budget: investment is 2,700 but must be at most 2,500"]


def test_set_cover_on_more_routes_needs_fewer_stations():
    graph = nx.DiGraph()
    for nodes, km in (("oabd", 30), ("ocd", 48)):
        nx.add_path(graph, nodes, length=km, time=km, capacity=1000)
    roads = RoadNetwork.from_networkx(graph, {("o", "d"): 10})
    problem = EquilibriumProblem(roads, n_stations=(0, 3), ev_share=1, range_km=50)
    assert list(problem.set_cover_plan()) == ["a", "b"]
    assert list(problem.set_cover_plan(routes=100)) == ["c"]
    assert list(problem.replace(existing=["a"]).set_cover_plan()) == ["b"]


@pytest.mark.parametrize("routes", [1, 100])
def test_the_baselines_serve_every_ev_on_the_larger_grid(routes):
    problem = cases.tran2020(nodes=60)
    assert (len(problem.roads.nodes), len(problem.roads.links)) == (60, 104)
    assert problem.describe(problem.set_cover_plan(routes=routes))["unserved"] == 0


def test_the_solvers_noise_puts_no_station_on_a_front(data):
    files = [data / f"tntp/SiouxFalls/SiouxFalls_{part}.tntp" for part in ("net", "trips")]
    roads = read_tntp(*files, length_unit="km", time_unit="min")
    problem = EquilibriumProblem(
        roads, n_stations=(0, 1), ev_share=0.1, range_km=28, separate_objectives=True
    )
    assert solve(problem).plans == [{}]


@pytest.mark.parametrize(("gap", "digits"), [(1e-6, 6), (1e-3, 3)])
def test_on_a_front_travel_time_has_the_digits_that_the_gap_supports(gap, digits):
    problem = cases.tran2020(separate_objectives=True, gap=gap)
    true = assign(problem.roads, ev_share=0.5, range_km=50, stations=[8, 14], gap=1e-12)
    assert problem.describe([8, 14])["travel_time_min"] == float(
        f"{true.travel_time_min:.{digits}g}"
    )


def test_classes_prices_and_the_value_of_time_match_a_worked_example():
    roads = line("abc", [40, 40], {("a", "c"): 100})
    classes = {"ev_share": {"car": 0.3, "van": 0.1}, "range_km": {"car": 90, "van": 50}}
    problem = EquilibriumProblem(roads, n_stations=1, station_cost=70, value_of_time=30, **classes)
    minutes = 100 * 80 * (1 + 0.15 * 0.1**4)
    assert problem.describe(["b"])["system_cost"] == pytest.approx(70 + minutes / 2)
    assert problem.describe(["a"])["unserved"] == pytest.approx(10)
    assert problem.station_table(["b"])["arrivals_per_hour"].tolist() == pytest.approx([10])
