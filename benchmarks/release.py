"""The presets' speed beside that of version 0.1.0, whose models were written one by one."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import show

COMMIT = "d3d34d4"
ROOT = Path(__file__).parents[1]
# It uses only names that both versions have, and prints the least CPU time of each job.
_TIMING = """
import json, time
import numpy as np
from evcs_pymoo import cases, solve

def least_ms(call, repeats):
    call()
    times = []
    for _ in range(repeats):
        started = time.process_time()
        call()
        times.append(1000 * (time.process_time() - started))
    return min(times)

found = {}
for name in cases.__all__:
    problem, rng = getattr(cases, name)(), np.random.default_rng(0)
    is_quick = not name.startswith("tran")
    count, repeats = (2000, 30) if is_quick else (20, 3)
    X = problem.operators()["sampling"](problem, count, random_state=rng).get("X")
    afresh = (lambda: problem) if is_quick else problem.replace  # the equilibria remember plans
    found[f"`{name}`, {len(X):,} plans"] = least_ms(lambda: afresh().evaluate(X), repeats)
    if is_quick:
        found[f"`{name}`, 100 plans"] = least_ms(lambda: problem.evaluate(X[:100]), 300)
found["`guo2023`, solved"] = least_ms(lambda: solve(cases.guo2023()), 10)
print(json.dumps(found))
"""


def presets():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "evcs_pymoo"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        before, now = (
            json.loads(subprocess.check_output([sys.executable, "-c", _TIMING], cwd=where))
            for where in (folder, ROOT)
        )
    rows = [
        {"job": job, "0.1.0 (ms)": before[job], "now (ms)": ms, "ratio": f"{ms / before[job]:.2f}"}
        for job, ms in now.items()
    ]
    show("The presets beside version 0.1.0", rows)


BENCHMARKS = [presets]
