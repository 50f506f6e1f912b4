"""Timing and printing for the benchmarks."""

import os
import subprocess
import sys
import time

import pandas as pd

SEEDS = range(1, int(os.environ.get("EVCS_SEEDS", 10)) + 1)


def best_time_s(call, repeats=5):
    """The fastest of several calls, after one that loads the compiled code."""
    call()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def show(title, rows):
    """Print rows as a Markdown table, ready for the manual."""
    table = pd.DataFrame(rows)
    lines = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(f"\n### {title}\n")
    for line in lines:
        cells = [_text(cell) for cell in line]
        print("|", " | ".join(cells), "|", flush=True)


def _text(cell):
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if cell >= 1000 else f"{cell:.4g}"


# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def in_new_process(*arguments):
    """Run Python with these arguments. Returns the seconds taken, the peak MB, and the output."""
    command = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    *output, last = subprocess.check_output(command, text=True).splitlines()
    seconds, peak = map(float, last.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), "\n".join(output)
