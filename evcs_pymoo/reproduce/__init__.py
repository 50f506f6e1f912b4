"""Each paper's tables and figures, with the published values beside ours."""

import importlib
from collections.abc import Iterator

from evcs_pymoo import cases, checks
from evcs_pymoo.reproduce.exhibit import Exhibit


def exhibits(paper: str, runs: int) -> Iterator[Exhibit]:
    """`runs` is the number of seeds, where a table compares algorithms."""
    module = importlib.import_module(f"{__name__}.{checks.one_of('paper', paper, cases.__all__)}")
    found: Iterator[Exhibit] = module.exhibits(checks.whole("runs", runs, at_least=1))
    return found
