"""A study composes in the same words as Python."""

import pandapower as pp
import pytest

from evcs_pymoo import InputError, load_result, solve
from evcs_pymoo import measures as m
from evcs_pymoo.problems import ComposedProblem
from evcs_pymoo.study.study import Study
from tests.grid.nets import case33
from tests.support import ROOT

TOWN = f"""version = 1
[roads]
format = "tables"
links = "{ROOT.as_posix()}/examples/town/links.csv"
demand = "{ROOT.as_posix()}/examples/town/demand.csv"
two_way = true
"""
COMPOSED = """
[measures.flow-capture]
range_km = 25
[measures.cost]
station = 9
[problem]
n_stations = [1, 3]
minimise = ["investment"]
maximise = ["captured_share"]
at_most = { investment = 20 }
"""


def test_a_composed_study_gives_pythons_front_and_check_lists_its_figures(evcs, write):
    study = Study(str(write("study.toml", TOWN + COMPOSED)))
    measures = [m.FlowCapture(range_km=25), m.Cost(station=9)]
    goals = {"minimise": "investment", "maximise": "captured_share", "at_most": {"investment": 20}}
    expected = solve(ComposedProblem(study.roads, measures, n_stations=(1, 3), **goals))
    assert evcs("solve", "study.toml", "--out", "out")[0] == 0
    assert load_result("out").solution.plans == expected.plans
    printed = evcs("check", "study.toml", "--set", "measures.cost.station=3")[1]
    assert "FlowCapture: captured_share" in printed and "investment ≤ 20" in printed


def test_measures_and_goals_extend_a_case(write):
    text = 'version = 1\n[measures.flow-capture]\nrange_km = 90\n[problem]\ncase = "guo2023"\n'
    problem = Study(str(write("study.toml", text + 'maximise = ["captured_share"]'))).problem
    assert problem.objectives == ("mean_distance_km", "investment", "captured_share")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("flow-capture", "flow-captur", "did you mean 'flow-capture'"),
        ("range_km = 25", "range = 25", r"\[measures.flow-capture\]: unknown key 'range'"),
        ("range_km = 25", "", r"\[measures.flow-capture\]: the key 'range_km' is missing"),
        ("[problem]", "[measures.grid-impact]\n[problem]", r"needs a \[feeder\] table"),
        ('["investment"]', '["cost"]', r"\[problem\]: unknown figure"),
    ],
)
def test_a_mistake_is_named_with_its_table(write, old, new, message):
    with pytest.raises(InputError, match=message):
        Study(str(write("study.toml", TOWN + COMPOSED.replace(old, new)))).problem  # noqa: B018


def test_equilibrium_and_the_feeder_compose_in_a_study(evcs, write, data):
    folder = (data / "tntp/SiouxFalls").as_posix()
    write(
        "study.toml",
        f"""version = 1
[roads]
format = "tntp"
links = "{folder}/SiouxFalls_net.tntp"
demand = "{folder}/SiouxFalls_trips.tntp"
length_unit = "km"
time_unit = "min"
[feeder]
network = "case33bw"
bus_of = {{ 3 = 1, 6 = 5, 10 = 17, 15 = 20, 16 = 23, 20 = 32 }}
[measures.equilibrium]
ev_share = 0.1
range_km = 18
[measures.grid-impact]
[problem]
n_stations = 2
candidates = [3, 6, 10, 15, 16, 20]
chargers = [4]
charger_kw = 50
minimise = ["travel_time_min", "loss_mw"]
""",
    )
    assert evcs("solve", "study.toml", "--out", "out")[0] == 0
    solution = load_result("out").solution
    assert solution.exact and solution.plans
    bus_of = {3: 1, 6: 5, 10: 17, 15: 20, 16: 23, 20: 32}
    for plan, loss_mw in zip(solution.plans, solution.F[:, 1], strict=True):
        net = case33()
        for site in plan:
            pp.create_load(net, bus_of[site], 0.2)
        pp.runpp(net, numba=False)
        assert loss_mw == pytest.approx(net.res_line["pl_mw"].sum(), abs=1e-6)
