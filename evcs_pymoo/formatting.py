"""Plans and figures as text for people."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np


def plan_text(plan: Mapping[Any, Any], is_sized: bool) -> str:
    parts = [f"{site}:{plan[site]:g}" if is_sized else str(site) for site in plan]
    return ", ".join(parts) or "no new station"


def figure_texts(values: Iterable[Any]) -> list[str]:
    """A column of figures for people, all with the decimals that suit the largest."""
    values = list(values)
    largest = max((abs(v) for v in values if isinstance(v, float) and np.isfinite(v)), default=0.0)
    form = ",.4f"
    if largest >= 1e15 or 0 < largest < 1e-3:
        form = ".3g"
    elif largest >= 1e4 or largest == 0:
        form = ",.0f"
    elif largest >= 10:
        form = ",.2f"

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "–" if np.isnan(value) else format(value, form)
        return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

    return [text(value) for value in values]


def figure_text(value: Any) -> str:
    return figure_texts([value])[0]
