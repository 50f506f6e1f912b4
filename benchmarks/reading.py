"""How soon a table of links beyond the size limits is refused."""

import tempfile
from pathlib import Path

from benchmarks.common import in_new_process, show

_REFUSE = """
import sys, time
from evcs_pymoo import InputError
from evcs_pymoo.io import read_tables
started = time.process_time()
try:
    read_tables(sys.argv[1], two_way=True)
except InputError:
    print(time.process_time() - started)
"""
_LOAD = """
import sys, time, pandas
started = time.process_time()
pandas.read_csv(sys.argv[1])
print(time.process_time() - started)
"""
# Links, and the nodes that they are spread over.
_CASES = {
    "5,000,001 links": (5_000_001, 1_000_000),
    "3,000,000 two-way links": (3_000_000, 1_000_000),
    "5,000,001 nodes, on 5,000,000 links": (5_000_000, 5_000_001),
}


def refusals():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.csv")
        for case, (n_links, n) in _CASES.items():
            with path.open("w") as file:
                file.write("from,to,length_km\n")
                file.writelines(f"{i % n},{(i + 1 + i // n) % n},1.5\n" for i in range(n_links))
            row = {"file": case}
            for name, code in (("refused", _REFUSE), ("loaded by pandas", _LOAD)):
                _, peak_mb, cpu_s = in_new_process("-c", code, path)
                row |= {f"{name} (CPU s)": round(float(cpu_s), 1), f"{name} (MB)": round(peak_mb)}
            rows.append(row)
    show("Refusing a table that is too large", rows)


BENCHMARKS = [refusals]
