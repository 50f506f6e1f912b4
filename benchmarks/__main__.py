"""`make bench` runs them all; `make bench ONLY="speed scale"` runs some."""

import importlib
import os
import platform
import sys
from pathlib import Path

# One core each, for us and for the peers.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"

# A group is a module that lists its BENCHMARKS.
GROUPS = sorted(
    path.stem for path in Path(__file__).parent.glob("*.py") if "\nBENCHMARKS" in path.read_text()
)


def main(names):
    from benchmarks.networks import NoData

    if unknown := set(names) - set(GROUPS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in names or GROUPS:
        for benchmark in importlib.import_module(f"benchmarks.{name}").BENCHMARKS:
            try:
                benchmark()
            except NoData as reason:
                print(f"\nSkipped {benchmark.__name__}: {reason}")


if __name__ == "__main__":
    main(sys.argv[1:])
