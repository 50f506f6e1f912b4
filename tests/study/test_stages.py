import pytest

from evcs_pymoo import load_result
from evcs_pymoo.study.series import StudySeries
from evcs_pymoo.study.study import Study

# One station serves the short trips. The long ones, which are more, need those at 3 and 5.
CORRIDOR = """version = 1
[roads]
format = "tables"
links = "links.csv"
demand = "trips.csv"
two_way = true
[measures.long-trips]
range_km = 65
initial_soc = 0.5
[measures.cost]
station = 5
[problem]
candidates = [1, 3, 5]
maximise = ["served_share"]
"""
STAGES = "[roll_out.stages]\n2027 = { n_stations = 1 }\n2030 = { n_stations = 2, budget = 5 }\n"
FUTURES = """n_stations = 2
[least_regret.scenarios]
today = { at_least = { served_share = 0.3 } }
local = { demand = "local.csv" }
"""


@pytest.fixture
def study(write):
    write("links.csv", "from,to,length_km\n" + "".join(f"{n},{n + 1},30\n" for n in range(6)))
    write("trips.csv", "origin,destination,trips\n0,2,10\n2,6,30\n")
    write("local.csv", "origin,destination,trips\n0,2,10\n2,6,8\n")
    return lambda more: write("study.toml", CORRIDOR + more)


@pytest.mark.long
def test_stages_with_and_without_foresight(evcs, study):
    shares = []
    for foresight in ("false", "true"):
        setting = f"roll_out.foresight={foresight}"
        assert evcs("solve", study(STAGES), "--set", setting, "--out", foresight)[0] == 0
        assert load_result(foresight).steps == ["2027", "2030"]
        shares.append(load_result(foresight).solution.table["served_share"].tolist())
    assert shares == [[0.25, 0.25], [0, 0.75]]


def test_least_regret_with_another_demand_file(study):
    found = StudySeries(
        Study(str(study(FUTURES + "[least_regret.plans]\nold = { 1 = 1, 3 = 1 }")))
    ).run({})
    assert (found.plan, found.worst_regret) == ({3: 1, 5: 1}, pytest.approx(0.2))
    assert found.regrets.loc["old", ["local", "infeasible_in"]].tolist() == [0, "today"]


def test_evaluate_scores_a_plan_in_every_scenario(evcs, study):
    code, out, _ = evcs("evaluate", study(FUTURES), "--plan", "3,5")
    assert code == 0 and "75.0%" in out and "44.4%" in out and "Served share" in out
    code, out, _ = evcs("evaluate", study(FUTURES), "--plan", "1,3")
    assert code == 3 and "In today it fails on least served_share" in out


def test_one_scenarios_change_does_not_reach_another(study):
    path = study("n_stations = 1\n[sweep.scenarios]\na = { final_soc = 0.1 }\nb = {}")
    steps = StudySeries(Study(str(path))).run({}).steps
    assert [step.problem.measures[0].keywords.get("final_soc") for step in steps] == [0.1, None]


@pytest.mark.long
def test_a_stage_can_change_the_feeder(write):
    path = write(
        "grid.toml",
        'version = 1\n[problem]\ncase = "wang2013"\n[roll_out.stages.later]\n'
        'feeder = { network = "case33bw", max_loading_percent = 70, bus_of = { 1 = 4 } }\n'
        "candidates = [1]\nn_stations = 1\n",
    )
    changes = StudySeries(Study(str(path))).arguments["stages"]["later"]
    assert changes["feeder"].max_loading_percent == 70


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (STAGES + "2035 = { rang_km = 9 }", "[roll_out]: stage '2035': unknown parameter"),
        (STAGES + "2035 = { feeder = 9 }", "stage '2035': feeder: expected keys of [feeder]"),
        (STAGES + "[roll_out]\nforesigt = true", "did you mean 'foresight'"),
        (STAGES + "[least_regret.scenarios.a]", "takes both scenarios and stages"),
        ("n_stations = 1\n[stages.a]", "[roll_out.stages.NAME]"),
        ("n_stations = 1\n[scenarios.cold]\nrange_km = 9", "[sweep.scenarios.cold]"),
        ("n_stations = 1\n[sweep]\nparameter = 'detour'", "its values, or scenarios"),
        (FUTURES + "[least_regret.plans]\nold = [77]", "[least_regret]: plan 'old'"),
    ],
)
def test_check_names_what_is_wrong(evcs, study, more, message):
    code, _, err = evcs("check", study(more))
    assert code == 2 and message in " ".join(err.split())
