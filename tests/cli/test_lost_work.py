import os
import sys
from pathlib import Path

import pandas as pd
import pytest

from evcs_pymoo import load_result
from evcs_pymoo.cli import commands
from evcs_pymoo.report import files, html, plots
from tests.search.patching import patch_scorer
from tests.support import exact

TROUBLES = pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt(), 130), (OSError(), 1)])


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(plots, "all_figures", lambda record: [])
    monkeypatch.setattr(html, "overview_figures", lambda record: [])


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def holds_guos_front(folder):
    return load_result(folder).solution.plans == exact("guo2023").plans


def test_a_closed_pipe_ends_only_the_printing(evcs, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert evcs("solve", "guo2023", "--out", "out")[::2] == (0, "")
    assert holds_guos_front("out") and Path("out/report.html").exists()


@TROUBLES
def test_the_search_is_on_disk_before_the_proof_begins(evcs, monkeypatch, error, code):
    def prove(*_):
        found.append(holds_guos_front("out"))
        raise error

    found = []
    monkeypatch.setattr(commands.proof, "prove", prove)
    assert evcs("solve", "guo2023", "--prove", "--out", "out")[0] == code and found == [True]
    assert "The proof was not finished" in Path("out/report.html").read_text("utf-8")


@TROUBLES
def test_trouble_in_drawing_can_be_made_good(evcs, monkeypatch, error, code):
    with monkeypatch.context() as patch:
        patch.setattr(plots, "all_figures", raising(error))
        status, _, err = evcs("solve", "guo2023", "--out", "out")
    assert status == code and "run evcs report out" in err and holds_guos_front("out")
    Path("out/front.csv").unlink()
    assert evcs("report", "out")[0] == 0
    assert len(pd.read_csv("out/front.csv")) == 7 and Path("out/report.html").exists()


@TROUBLES
@pytest.mark.parametrize("hook", ["charts", "reported"])
def test_trouble_between_the_search_and_saving_keeps_it(evcs, monkeypatch, error, code, hook):
    exact("guo2023")
    patch_scorer(monkeypatch, **{hook: raising(error)})
    assert evcs("solve", "guo2023", "--out", "out")[0] == code and holds_guos_front("out")


@pytest.mark.parametrize(("options", "folder"), [([], "results/guo2023"), (["--out", "a"], "a")])
def test_a_folder_taken_during_the_search_moves_it_next_door(
    evcs, monkeypatch, write, options, folder
):
    def solve_while_another_run_ends(*arguments):
        write(f"{folder}/result.json", "the other run's")
        return solve_study(*arguments)

    solve_study = commands.solve_study
    monkeypatch.setattr(commands, "solve_study", solve_while_another_run_ends)
    code, out, _ = evcs("solve", "guo2023", *options)
    assert code == 0 and f"Wrote to {Path(folder)}-2" in out and holds_guos_front(f"{folder}-2")
    assert Path(folder, files.RESULT).read_text() == "the other run's"


def test_a_folder_that_cannot_be_written_any_more_gives_way_to_a_temporary_one(
    evcs, monkeypatch, write, tmp_path
):
    solve_study = commands.solve_study
    monkeypatch.setattr(commands, "solve_study", lambda *a: write("out", "") and solve_study(*a))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    code, _, err = evcs("solve", "guo2023", "--out", "out")
    (folder,) = tmp_path.glob("evcs-*")
    assert code == 0 and str(folder) in err and holds_guos_front(folder)


def test_a_result_does_not_say_where_its_checkpoint_is(evcs, tmp_path, write):
    first, second = (tmp_path / "private matters" / name for name in ("1.jsonl", "2.jsonl"))
    study = write(
        "s.toml", f"version = 1\n[problem]\ncase = 'guo2023'\n[search]\ncheckpoint = '{first}'"
    )
    assert evcs("solve", study, "--checkpoint", second, "--out", "out")[0] == 0 and second.exists()
    assert not any("private" in path.read_text("utf-8") for path in Path("out").iterdir())
    assert "checkpoint = '1.jsonl'" in load_result("out").inputs["study"]


def test_warnings_about_the_chosen_plan_reach_the_terminal_and_the_report(evcs, monkeypatch):
    patch_scorer(monkeypatch, warnings=lambda X, chosen: [f"Row {chosen} is idle."])
    code, out, _ = evcs("solve", "guo2023", "--rule", "shortest-distance", "--out", "out")
    assert code == 0 and out.count("Warning") == out.count("Warning: Row 6 is idle.") == 1
    assert "Warning: Row 6 is idle." in Path("out/report.html").read_text("utf-8")
    assert "Warning: Row 0 is idle." in evcs("evaluate", "guo2023", "--plan", "3,11,21,23")[1]


def test_compare_by_distinct_plans(evcs):
    options = ["--algorithms", "ce", "--seeds", 2, "--set", "search.max_evaluations=9"]
    code, out, _ = evcs("compare", "guo2023", *options, "--max-distinct-plans", 200, "--out", "c")
    assert code == 0 and "at equal distinct plans" in out
    assert pd.read_csv("c/runs.csv")["distinct_plans"].tolist() == [200, 200]
