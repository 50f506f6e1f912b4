"""The presets' speed beside that of version 0.1.0, whose models were written one by one."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import show

COMMIT = "d3d34d4"
ROOT = Path(__file__).parents[1]
_TURNS = 12
# It uses only names that both versions have. It names its jobs, and then prints the least CPU time
# of each job that it is asked for.
_TIMING = """
import json, sys, time
import numpy as np
from evcs_pymoo import cases, solve

jobs = {"`guo2023`, solved": (lambda: solve(cases.guo2023()), 3)}
for name in cases.__all__:
    p, rng = getattr(cases, name)(), np.random.default_rng(0)
    sampling = p.operators()["sampling"]
    if name.startswith("tran"):  # the equilibria remember plans, so each run has a new problem
        X = sampling(p, 20, random_state=rng).get("X")
        job = lambda p=p, X=X: p.replace().evaluate(X)
        jobs[f"`{name}`, 20 plans"] = job, 5 if name == "tran2020" else 1
        continue
    X = sampling(p, 2000, random_state=rng).get("X")
    for count, repeats in ((2000, 8), (100, 60), (1, 150)):
        jobs[f"`{name}`, {count:,} at once"] = (lambda p=p, X=X[:count]: p.evaluate(X)), repeats
print(json.dumps(list(jobs)), flush=True)
for line in sys.stdin:
    (call, repeats), times = jobs[line.strip()], []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(1000 * (time.process_time() - started))
    print(min(times), flush=True)
"""


def timer(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", _TIMING], cwd=folder, **pipes)


def least_ms(process, job):
    print(job, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def presets():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "evcs_pymoo"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        with timer(folder) as old, timer(ROOT) as new:
            jobs, _ = (json.loads(process.stdout.readline()) for process in (old, new))
            for job in jobs:
                # In turns, so that a slow spell of the machine falls on both versions.
                ms = np.array([[least_ms(old, job), least_ms(new, job)] for _ in range(_TURNS)])
                before, now = np.median(ms, axis=0)
                rows.append({"job": job, "0.1.0 (ms)": before, "now (ms)": now})
                rows[-1]["median ratio"] = f"{np.median(ms[:, 1] / ms[:, 0]):.2f}"
    show("The presets beside version 0.1.0", rows)


BENCHMARKS = [presets]
