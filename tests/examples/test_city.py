import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from evcs_pymoo import Feeder, solve
from evcs_pymoo.study.study import Study
from tests.support import ROOT

CITY = ROOT / "examples" / "city"


@pytest.mark.long
def test_the_script_makes_the_files(tmp_path):
    runpy.run_path(str(CITY / "make.py"))["main"](tmp_path)
    for name in ("nodes", "links", "sites", "stations", "profiles"):
        made, kept = (pd.read_csv(folder / f"{name}.csv") for folder in (tmp_path, CITY))
        pd.testing.assert_frame_equal(made, kept)
    made, kept = (Feeder(folder / "feeder.json").net for folder in (tmp_path, CITY))
    for table in ("line", "load", "sgen"):
        pd.testing.assert_frame_equal(made[table], kept[table])


@pytest.mark.long
def test_fairness_moves_the_plan_and_the_feeder_holds_it_back():
    problem = Study(str(CITY / "study.toml")).problem
    table = solve(problem, seed=1, max_evaluations=6000).table
    nearest, fairest = (table.loc[table[name].idxmin()] for name in problem.objectives)
    assert fairest["worst_group_access_km"] < 0.7 * nearest["worst_group_access_km"]
    assert len(fairest["plan"].keys() - nearest["plan"].keys()) >= 2
    too_much = [37, 132, 137, 279, 316]
    assert problem.describe(too_much)["worst_group_access_km"] < fairest["worst_group_access_km"]
    assert "at line 20 (to Park St / Inn Rd) in hour 17" in problem.violations(too_much)[1]


@pytest.mark.long
def test_init_writes_a_study_for_these_files_and_check_shows_the_room(evcs):
    shutil.copytree(CITY, ".", dirs_exist_ok=True)
    assert evcs("init", "city", "--out", "mine.toml")[0] == 0
    code, out, _ = evcs("check", "mine.toml")
    day = pd.read_csv("profiles.csv")
    room = Feeder(Path("feeder.json")).hosting_capacity(
        load_profile=day, station_profile=day, generation_profile=0
    )["headroom_mw"]
    text = " ".join(out.split())
    assert code == 0 and f"Least room bus {room.idxmin()}: {room.min():.3g} MW, by" in text
    assert room[0] == pytest.approx(8.86, abs=0.01) and "in hour 18" in text
