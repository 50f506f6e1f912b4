import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, solve
from evcs_pymoo.search import evaluator
from evcs_pymoo.search.workers import WorkersLost, workers_with
from tests.support import case

posix_only = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


@pytest.mark.long
def test_the_work_of_a_local_worker_that_dies_is_done_again(tmp_path):
    def square_or_die_once(folder, number):
        if number == 3 and not (folder / "died").exists():
            (folder / "died").touch()
            os._exit(1)
        return number**2

    with workers_with(tmp_path, 2) as pool:
        assert pool.map(square_or_die_once, range(6)) == [0, 1, 4, 9, 16, 25]
        assert (tmp_path / "died").exists()
        with pytest.raises(WorkersLost, match="3 times in a row"):
            pool.map(lambda *_: os._exit(1), [0])


@pytest.mark.long
def test_workers_that_keep_dying_end_the_search_with_its_best_so_far(monkeypatch):
    scores_by, counts = evaluator.scores_by, [0]

    def failing_late(workers, X):
        if counts[-1] >= 400:
            raise WorkersLost("a worker process died")
        return scores_by(workers, X)

    before = solve(case("guo2023"), max_evaluations=2000)
    monkeypatch.setattr(evaluator, "scores_by", failing_late)
    with pytest.warns(EvcsWarning, match="a worker process died"):
        cut = solve(case("guo2023"), max_evaluations=2000, progress=lambda n, _: counts.append(n))
    assert cut.stopped == "failed" and cut.n_evaluations == counts[-1] and cut.plans
    assert cut.history.equals(before.history[: len(cut.history)])


@posix_only
def test_workers_end_with_a_killed_parent():
    code = (
        "import os, time\nfrom evcs_pymoo.search.workers import workers_with\n"
        "with workers_with(None, 2) as pool:\n"
        "    pool.map(lambda *_: print(os.getpid(), flush=True) or time.sleep(100), [0, 1])"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    parent = subprocess.Popen([sys.executable, "-c", code], **pipes)
    workers = [int(parent.stdout.readline()) for _ in range(2)]
    parent.kill()
    try:
        parent.communicate(timeout=20)  # the pipe stays open while any worker lives
    except subprocess.TimeoutExpired:
        for worker in workers:
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)
        pytest.fail("the workers outlived their parent")


def test_threads_of_a_dask_worker_share_neither_a_problem_nor_a_generator():
    distributed = pytest.importorskip("distributed")

    def use_both(shared, number):
        shared["in use by"] = number
        np.random.seed(number)  # noqa: NPY002
        time.sleep(0.02)
        return shared["in use by"], np.random.random()  # noqa: NPY002

    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False}
    options |= {"host": "127.0.0.1", "protocol": "tcp://"}
    with (
        distributed.Client(dashboard_address="127.0.0.1:0", **options) as client,
        workers_with({}, client=client) as pool,
    ):
        assert pool.map(use_both, range(6)) == [
            (n, np.random.RandomState(n).random()) for n in range(6)
        ]
