"""A reproduced table or figure, and the verdict on a row."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from evcs_pymoo.formatting import plan_text

MATCHES, MISPRINT, STAND_IN, DIFFERS = "matches", "misprint", "stand-in data", "differs"
HOLDS = "holds"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Any]]
    remark: str = ""

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.header)


class Picture(NamedTuple):
    number: int | str  # in the paper
    figure: Figure


Exhibit = Table | Picture


class Claim(NamedTuple):
    """One of a paper's conclusions, which stand-in data can bear out where its figures cannot."""

    statement: str
    evidence: str
    holds: bool | np.bool_


def conclusions(claims: Iterable[Claim], remark: str = "") -> Table:
    rows = [[c.statement, c.evidence, HOLDS if c.holds else DIFFERS] for c in claims]
    return Table("The paper's conclusions, on our data", ["claim", "ours", "verdict"], rows, remark)


def verdict(
    ours: ArrayLike, printed: ArrayLike, tolerance: float, corrected: ArrayLike | None = None
) -> str:
    """The paper gets the blame only where our values equal a correction stated beforehand."""

    def agrees(values: ArrayLike) -> bool:
        return np.shape(values) == np.shape(ours) and np.allclose(ours, values, 0, tolerance)

    if agrees(printed):
        return MATCHES
    return MISPRINT if corrected is not None and agrees(corrected) else DIFFERS


def listed(values: Iterable[float], form: str = ",.0f") -> str:
    return " / ".join(format(value, form) for value in values)


def text(plan: Any) -> str:
    if plan is None:
        return "none feasible"
    return plan_text(plan, isinstance(plan, dict) and set(plan.values()) != {1})
