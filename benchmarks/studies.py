"""The example studies, from files to report, by the command."""

import tempfile
from pathlib import Path

from benchmarks import networks
from benchmarks.common import in_new_process, show
from evcs_pymoo import load_result


def example_studies():
    networks.data("")
    rows = []
    for study in sorted(Path(__file__).parents[1].glob("examples/studies/*.toml")):
        with tempfile.TemporaryDirectory() as out:
            seconds, peak_mb, _ = in_new_process("-m", "evcs_pymoo", "solve", study, "--out", out)
            result = load_result(out)
        rows.append(
            {
                "study": study.stem,
                "model": result.model,
                "nodes": f"{len(result.scene.roads.labels):,}",
                "evaluations": f"{result.solution.n_evaluations:,}",
                "seconds": round(seconds),
                "peak (MB)": round(peak_mb),
            }
        )
    show("The example studies", rows)


BENCHMARKS = [example_studies]
