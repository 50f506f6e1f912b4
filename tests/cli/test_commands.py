import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from evcs_pymoo import cases, load_result
from evcs_pymoo.problems import MODELS
from tests.support import DATA, ROOT, reference_front

TOWN = (ROOT / "examples/town/study.toml").read_text()
ROADS = TOWN.partition("[problem]")[0]


@pytest.fixture
def town(tmp_path):
    return shutil.copytree(ROOT / "examples/town", tmp_path / "town") / "study.toml"


def test_the_demo_prints_guos_front_and_writes_everything(evcs):
    code, out, err = evcs("solve", "guo2023", "--out", "demo")
    assert (code, err) == (0, "")
    for sites in reference_front("guo2023_exact_fronts.csv").query("confidence == 0.95")["sites"]:
        assert ", ".join(map(str, sites)) in out
    assert "Chosen by max-gradient (gradient 11.17): 3, 11, 21, 23" in out
    plots = {f"{name}.png" for name in ("front", "plan", "gradients", "pdf", "cdf")}
    assert {path.name for path in Path("demo").iterdir()} == {
        "result.json",
        "front.csv",
        "stations.csv",
        "report.html",
        *plots,
    }
    result = json.loads(Path("demo/result.json").read_text())
    assert (result["version"], len(result["plans"]), result["chosen"]) == (2, 7, 1)
    assert pd.read_csv("demo/front.csv").query("chosen")["sites"].tolist() == ["3 11 21 23"]

    before = Path("demo/result.json").read_bytes()
    code, _, err = evcs("solve", "guo2023", "--out", "demo", "--set", "n_stations=5")
    assert code == 2 and "already holds a result" in err
    Path("demo/report.html").unlink()
    assert evcs("report", "demo")[0] == 0 and Path("demo/report.html").exists()
    assert evcs("report", "demo", "--rule", "cheapest")[0] == 2
    assert Path("demo/result.json").read_bytes() == before
    Path("demo/notes.txt").write_text("mine")
    _, out, _ = evcs("report", "demo", "--rule", "cheapest", "--overwrite")
    assert "Chosen by cheapest: 3, 13, 18, 23" in out and "It costs 25," in out
    assert Path("demo/notes.txt").exists() and not Path("demo/gradients.png").exists()


def test_help_loads_no_numerics():
    code = "import sys, evcs_pymoo.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_no_feasible_plan_exits_3_and_says_how_near(evcs):
    code, out, _ = evcs("solve", "guo2023", "--set", "n_stations=2")
    assert code == 3 and "The nearest was" in out and "but must be at least 0.95" in out
    assert load_result("results/guo2023").solution.nearest
    assert evcs("solve", "guo2023", "--set", "n_stations=1")[0] == 3
    assert Path("results/guo2023-2/result.json").exists()


def test_evaluate(evcs):
    code, out, _ = evcs(
        "evaluate", "wang2013", "--plan", "10:0.1,19:0.4,20:0.2,22:0.1", "--out", "one"
    )
    assert code == 0 and "44.3%" in out and Path("one/voltages.png").exists()
    code, out, _ = evcs("evaluate", "guo2023", "--plan", "1,2,3")
    assert code == 3 and "Fails on distance limit" in out and "Fails on station count" in out
    assert evcs("evaluate", "guo2023", "--plan", "1,99")[::2] == (
        2,
        "Error: plan: unknown node 99\n",
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "n_stations",
            "n_station",
            "[problem]: unknown key 'n_station'; did you mean 'n_stations'?",
        ),
        ("two_way", "twoway", "[roads]: unknown key 'twoway'; did you mean 'two_way'?"),
        ("links =", "link =", "[roads]: the key 'links' is missing; is 'link' a misspelling?"),
        ("[problem]", "[problme]", "unknown key 'problme'; did you mean 'problem'?"),
        ("0.9", "0.9\n[search]\nsead = 1", "[search]: unknown key 'sead'; did you mean 'seed'?"),
        ("0.9", '0.9\n[search]\nseed = "one"', "[search]: seed = 'one': should be a valid integer"),
        ("0.9", '0.9\n[decision]\nrule = "dea"', "[decision]: the rule 'dea' needs"),
        (
            "0.9",
            "0.9\n[scenarios]\na = [1, -1]",
            "[scenarios]: scenario 'a': weights: none may be negative",
        ),
        ("0.9", "0.9\nexisting = ['Mars']", "[problem]: existing: unknown node 'Mars'"),
        ("0.9", '"high"', "confidence must be a number, not 'high'"),
        ("[1, 4]", "40", "40 stations, but only 7 candidate sites"),
        ("n_stations = [1, 4]", "", "the key 'n_stations' is missing"),
        ("travel-distance", "travel_distance", "did you mean 'travel-distance'?"),
        ("links.csv", "roads.csv", "roads.csv: no such file"),
        ("links.csv", "${EVCS_NOWHERE}/a.csv", "EVCS_NOWHERE is not set"),
        ("version = 1", "version = 2", "reads studies of version 1"),
        ("version = 1", "", "the key 'version' is missing"),
        ('"tables"', "tables", "not valid TOML"),
    ],
)
def test_a_bad_study_exits_2_with_one_message(evcs, town, old, new, message):
    town.write_text(TOWN.replace(old, new))
    code, out, err = evcs("solve", town)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"Error: {town}") and message in err
    assert not Path("results").exists()


def test_unreachable_trips_are_counted_by_check_and_can_be_cut_off(evcs, town):
    links = town.with_name("links.csv")
    links.write_text(
        "\n".join(line for line in links.read_text().split("\n") if "Harbour" not in line)
    )
    town.write_text(TOWN.replace('sites = "sites.csv"', ""))
    code, out, err = evcs("check", town)
    assert (
        code == 2 and "14 pairs" in out and "unreachable" in err and "('Airport', 'Harbour')" in err
    )
    code, out, _ = evcs("check", town, "--set", "roads.largest_connected_part=true")
    assert code == 0 and "7 of 8 nodes" in out


def test_a_study_as_windows_saves_it(evcs, town):
    clean = evcs("check", town)
    town.write_bytes(TOWN.replace("\n", "\r\n").encode("utf-16"))
    assert evcs("check", town) == clean
    assert "2 sites to nodes, by 0.361 km" in clean[1] and "98 plans" in clean[1]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.long
def test_init_writes_a_study_that_runs(evcs, town, model):
    assert evcs("init", model, "--out", town)[0] == 2 and town.read_text() == TOWN
    assert evcs("init", model, "--out", town, "--overwrite")[0] == 0
    text = town.read_text().replace("# nodes", "nodes").replace("# two_way", "two_way")
    town.write_text(text.replace('file = "feeder.json"', 'network = "case33bw"\nstretch = true'))
    code, out, _ = evcs("check", town)
    assert code == 0 and f"{model}: " in out


@pytest.mark.long
def test_scenarios_give_a_table_and_a_map_each(evcs, town):
    town.write_text(
        f"{ROADS}[problem]\nmodel = 'stakeholder'\nn_stations = 2\nregions = 3\n"
        "[scenarios]\ndrivers = [0, 1, 0, 0]\nroads = {flow_share = 1}"
    )
    assert evcs("solve", town, "--out", "out")[0] == 0
    table = pd.read_csv("out/front.csv")
    assert table["step"].tolist() == ["drivers", "roads"] and table["sites"][1] == "Market Station"
    assert Path("out/plan-2.png").exists()


@pytest.mark.long
def test_a_roll_out_from_a_study(evcs, write):
    study = write(
        "s.toml",
        "version = 1\n[problem]\ncase = 'tran2021'\nsamples = 50\n"
        "[roll_out]\nparameter = 'ev_share'\nvalues = [0.05, 0.1]",
    )
    assert evcs("solve", study, "--out", "out")[0] == 0
    result = load_result("out")
    assert result.steps == ["ev_share 0.05", "ev_share 0.1"]
    assert result.scene.existing[1].keys() == result.solution.plans[0].keys()


@pytest.mark.long
def test_ce_dea_as_a_studys_rule_with_a_proof(evcs):
    options = [
        "--rule",
        "ce-dea",
        "--set",
        "decision.n_weights=3",
        "--max-evaluations",
        "3000",
        "--prove",
    ]
    code, out, _ = evcs("solve", "wang2013", *options)
    assert code == 0 and "ce-dea, 9,000 evaluations" in out and "the optimum is 0.443186" in out


@pytest.mark.long
def test_a_rule_that_fails_after_the_search_does_not_lose_it(evcs, town):
    town.write_text(
        f"{TOWN}[decision]\nrule = 'limits'\nminimise = 'investment'\n"
        "at_most = {mean_distance_km = 0.1}"
    )
    _, _, err = evcs("solve", town, "--out", "out")
    assert "no plan on the front has mean_distance_km at most 0.1" in err
    assert len(load_result("out").solution.plans) == 17


@pytest.mark.long
def test_compare(evcs):
    code, out, _ = evcs(
        *[
            "compare",
            "guo2023",
            "--algorithms",
            "ce,deap-nsga2",
            "--seeds",
            "2",
            "--max-evaluations",
            "400",
            "--out",
            "c",
        ]
    )
    assert code == 0 and "against the exact answer" in out
    assert len(pd.read_csv("c/runs.csv")) == 4 and Path("c/comparison.png").exists()


@pytest.mark.parametrize(
    ("paper", "verdicts"),
    [
        ("guo2023", {"matches": 15, "misprint": 2, "differs": 3}),
        ("wang2013", {"matches": 3, "misprint": 4, "differs": 8, "holds": 1, "stand-in data": 14}),
        ("li2023", {"stand-in data": 14, "holds": 5}),
        ("tran2020", {"stand-in data": 24, "differs": 1, "holds": 5}),
        ("tran2021", {"matches": 3, "misprint": 3, "stand-in data": 12, "holds": 4}),
    ],
)
@pytest.mark.long
def test_reproduce_gives_a_verdict_on_every_row(evcs, paper, verdicts):
    assert paper in cases.__all__
    assert evcs("reproduce", paper, "--runs", 1, "--out", "out")[0] == 0
    rows = pd.concat(map(pd.read_csv, Path("out").glob("table-*.csv")))
    assert rows["verdict"].value_counts().to_dict() == verdicts
    assert list(Path("out").glob("figure-*.png"))


def test_a_study_of_version_1_still_runs(evcs):
    code, out, _ = evcs("check", DATA / "version-1/study.toml")
    assert code == 0 and "4 new stations" in out


@pytest.mark.parametrize(
    "study", sorted((ROOT / "examples/studies").glob("*.toml")), ids=lambda path: path.stem
)
@pytest.mark.long
def test_each_example_study_goes_from_the_public_files_to_a_report(evcs, data, monkeypatch, study):
    monkeypatch.setenv("EVCS_DATA", str(data))
    # So short a search cannot be expected to meet both a tight budget and a rule on gaps.
    lifted = ["--set", "problem.at_most={}"] * ("longest_gap_km" in study.read_text("utf-8"))
    assert evcs("solve", study, "--max-evaluations", 60, "--out", "out", *lifted)[0] == 0
    result = load_result("out")
    assert result.solution.plans and Path("out/report.html").exists()
    assert Path("out/stations.geojson").exists() == (
        study.stem not in ("berlin", "chicago", "massachusetts")
    )


def test_check_notices_that_limas_lengths_are_not_miles(evcs, data, monkeypatch):
    monkeypatch.setenv("EVCS_DATA", str(data))
    study = ROOT / "examples/studies/lima.toml"
    assert "Doubt" not in evcs("check", study)[1]
    assert "in ft had been read as mi" in evcs("check", study, "--set", "roads.length_unit=mi")[1]


@pytest.mark.parametrize(("table", "built"), [("sweep", [1, 3]), ("roll_out", [1, 2])])
@pytest.mark.long
def test_a_series_over_the_station_count(evcs, town, table, built):
    town.write_text(f"{TOWN}[{table}]\nparameter = 'n_stations'\nvalues = [1, 3]")
    assert evcs("solve", town, "--out", "out")[0] == 0
    assert pd.read_csv("out/front.csv")["n_stations"].tolist() == built


@pytest.mark.parametrize(
    "more",
    [
        "[scenarios]\na = [1, 2, 3]",
        "[sweep]\nparameter = 'confidence'\nvalues = [0.9, 90]",
        "[sweep]\nparameter = 'confidence'\nvalues = []",
        "[decision]\nrule = 'limits'\nminimise = 'invest'",
        "[search]\nworkers = 0",
    ],
)
def test_check_refuses_what_solve_would(evcs, town, more):
    town.write_text(TOWN + more)
    assert evcs("check", town)[0] == 2


@pytest.mark.long
def test_one_kind_of_output_never_removes_another(evcs, town):
    evcs("solve", town, "--out", "out")
    before = set(Path("out").iterdir())
    options = ["--algorithms", "random", "--seeds", 1, "--max-evaluations", 9]
    assert evcs("compare", town, *options, "--out", "out", "--overwrite")[0] == 0
    shutil.copy("out/result.json", "out/older.json")
    assert evcs("report", "out/older.json")[0] == 2
    assert evcs("solve", town, "--out", "out", "--overwrite")[0] == 0
    assert before | {Path("out/runs.csv"), Path("out/older.json")} < set(Path("out").iterdir())
