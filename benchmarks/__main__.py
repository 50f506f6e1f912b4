"""`make bench` runs them all; `make bench ONLY="speed scale"` runs some groups, and
`ONLY=real_size.berlin` one benchmark."""

import importlib
import os
import platform
import sys
from pathlib import Path

# No thread pools in numpy or in the peers. Our guided search has its own two threads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"

# A group is a module that lists its BENCHMARKS.
GROUPS = sorted(
    path.stem for path in Path(__file__).parent.glob("*.py") if "\nBENCHMARKS" in path.read_text()
)


def main(names):
    from benchmarks.networks import NoData

    if unknown := {name.partition(".")[0] for name in names} - set(GROUPS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in names or GROUPS:
        group, _, only = name.partition(".")
        for benchmark in importlib.import_module(f"benchmarks.{group}").BENCHMARKS:
            if only not in ("", benchmark.__name__):
                continue
            try:
                benchmark()
            except NoData as reason:
                print(f"\nSkipped {benchmark.__name__}: {reason}")


if __name__ == "__main__":
    main(sys.argv[1:])
