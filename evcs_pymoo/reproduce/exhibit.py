"""A reproduced table or figure."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from evcs_pymoo.formatting import plan_text

MATCHES, MISPRINT, STAND_IN, DIFFERS = "matches", "misprint", "stand-in data", "differs"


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


def text(plan: Any) -> str:
    if plan is None:
        return "none feasible"
    return plan_text(plan, isinstance(plan, dict) and set(plan.values()) != {1})
