import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from evcs_pymoo import InputError, cases, compare, load_result, solve, sweep
from evcs_pymoo.problems.scorer import Scorer
from evcs_pymoo.search.workers import workers_with
from tests.support import DATA, case, exact

posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


def same(first, second):
    return (
        first.plans == second.plans
        and (first.F == second.F).all()
        and first.history.equals(second.history)
    )


def interrupt_after(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


@pytest.mark.long
def test_local_workers_give_the_serial_result():
    problem = cases.tran2020(separate_objectives=True)
    assert same(solve(problem, max_evaluations=300, workers=2), solve(problem, max_evaluations=300))


@pytest.mark.long
def test_a_dask_cluster_gives_the_serial_result_even_when_a_worker_is_lost():
    distributed = pytest.importorskip("distributed")
    problem = cases.tran2020(separate_objectives=True)
    serial = solve(problem, max_evaluations=400)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        pids = list(client.run(os.getpid).values())

        def lose_a_worker(done, total):
            if done > 150 and len(pids) == 2:
                os.kill(pids.pop(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

        assert len({*pids, os.getpid()}) == 3
        with workers_with([], client=client) as pool:  # one copy of the shared data a worker
            assert len(set(pool.map(lambda shared, _: (os.getpid(), id(shared)), range(20)))) <= 2
        assert same(solve(problem, max_evaluations=400, client=cluster.scheduler_address), serial)
        guo, runs = case("guo2023"), {"seeds": 2, "max_evaluations": 300}
        assert compare(guo, ["ce"], client=client, **runs).curves.equals(
            compare(guo, ["ce"], **runs).curves
        )
        assert sweep(guo, "n_stations", [4, 5], client=client).table.equals(
            sweep(guo, "n_stations", [4, 5]).table
        )
        assert same(
            solve(problem, max_evaluations=400, client=client, progress=lose_a_worker), serial
        )
        assert len(pids) == 1


@pytest.mark.parametrize("algorithm", ["auto", "nsga3", "ce", "cmaes", "deap-nsga2"])
@pytest.mark.long
def test_a_resumed_run_ends_as_an_unbroken_one_and_repeats_no_work(
    algorithm, tmp_path, monkeypatch
):
    options = {"max_evaluations": 600, "checkpoint": tmp_path / "run.jsonl"}
    solve(case("tran2020"), algorithm, progress=interrupt_after(250), **options)
    with options["checkpoint"].open("a") as file:
        file.write('{"plans":[[[1')  # as if killed in the middle of a write
    unbroken = solve(case("tran2020"), algorithm, max_evaluations=600)
    assert same(solve(case("tran2020"), algorithm, **options), unbroken)
    scores, n_scored = Scorer.scores, []
    monkeypatch.setattr(Scorer, "scores", lambda p, X: n_scored.append(len(X)) or scores(p, X))
    assert same(solve(case("tran2020"), algorithm, **options), unbroken)
    assert n_scored == [2]  # only the spot check that it is the same problem


def test_an_enumeration_resumes_where_it_stopped(tmp_path):
    problem, path, counts = cases.guo2023(n_stations=5), tmp_path / "run.jsonl", []
    first = solve(problem, checkpoint=path, progress=interrupt_after(30_000))
    resumed = solve(problem, checkpoint=path, progress=lambda done, _: counts.append(done))
    assert not first.exact and resumed.exact and resumed.n_evaluations == 53_130
    assert counts == [53_130]
    assert resumed.plans == exact("guo2023", n_stations=5).plans


@pytest.mark.parametrize("paper", cases.__all__)
def test_checkpoints_of_version_1_still_resume(paper, tmp_path):
    path = shutil.copy(DATA / "version-1" / f"{paper}.jsonl", tmp_path)
    assert solve(case(paper), "random", max_evaluations=200, checkpoint=path).plans


def test_a_checkpoint_of_another_problem_or_another_file_is_left_alone(tmp_path, write):
    path = tmp_path / "run.jsonl"
    solve(case("guo2023"), checkpoint=path)
    for problem, file, message in [
        (cases.guo2023(confidence=0.9), path, "differs in confidence"),
        (cases.guo2023(roads=case("wang2013").roads), path, "differs in roads"),
        (case("guo2023"), write("notes.txt", "precious"), "line 1: not a checkpoint"),
        (
            case("guo2023"),
            write("new.jsonl", '{"format":"evcs-checkpoint","version":2}\n'),
            "newer",
        ),
    ]:
        before = file.read_bytes()
        with pytest.raises(InputError, match=message):
            solve(problem, checkpoint=file)
        assert file.read_bytes() == before


def started_command(tmp_path, evaluations):
    """A running `evcs solve`, once its checkpoint shows some progress."""
    path = tmp_path / "run.jsonl"
    command = [sys.executable, "-m", "evcs_pymoo", "solve", "guo2023", "--set", "n_stations=9"]
    command += [
        "--max-evaluations",
        str(evaluations),
        "--checkpoint",
        path,
        "--out",
        tmp_path / "out",
    ]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 5):
        time.sleep(0.005)
    return process, command


@posix_only
@pytest.mark.long
def test_a_killed_command_resumes_to_the_unbroken_front(tmp_path):
    process, command = started_command(tmp_path, 8000)
    process.kill()
    assert process.wait() == -signal.SIGKILL and not (tmp_path / "out").exists()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    assert same(
        load_result(tmp_path / "out").solution,
        solve(cases.guo2023(n_stations=9), max_evaluations=8000),
    )


@posix_only
@pytest.mark.long
def test_ctrl_c_writes_the_best_front_so_far(tmp_path):
    previous = signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # the child inherits "ignore"
    process, _ = started_command(tmp_path, 1_000_000)
    signal.signal(signal.SIGINT, previous)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["plans"] and result["search"]["stopped"] == "interrupted"


def test_a_checkpoint_notices_a_change_inside_a_function(tmp_path):
    first, second = (
        cases.tran2021(samples=10, n_stations=1, emission_curve=curve)
        for curve in (lambda minutes, km: km, lambda minutes, km: 9 * km)
    )
    solve(first, checkpoint=tmp_path / "run.jsonl")
    with pytest.raises(InputError, match="score differently"):
        solve(second, checkpoint=tmp_path / "run.jsonl")
