"""Timing and printing for the benchmarks."""

import os
import subprocess
import sys
import time

import pandas as pd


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
        cells = [f"{cell:,.4g}" if isinstance(cell, float) else str(cell) for cell in line]
        print("|", " | ".join(cells), "|", flush=True)


def verdict(is_met):
    return "met" if is_met else "NOT MET"


def in_new_process(*arguments):
    """Run Python with these arguments. Returns the seconds taken, the peak MB, and the output."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed:\n{output}")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, peak_mb, output
