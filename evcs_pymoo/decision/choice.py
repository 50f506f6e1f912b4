"""The outcome of a decision rule, and checks on what goes into one."""

from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError


class Choice(NamedTuple):
    """The chosen row, and every row's score under the rule, both in the order given."""

    index: int  # type: ignore[assignment]
    scores: Floats


def checked_table(
    name: str, values: Any, *, rows: int | None = None, positive: bool = False
) -> Floats:
    """Finite numbers with one row per plan; a flat list is one column."""
    try:
        table = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table of numbers with none missing ({error})") from None
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(f"{name} must have one row per plan, and there must be a plan")
    table = table.reshape(len(table), -1)
    if rows not in (None, len(table)):
        raise InputError(f"{name} has {len(table)} rows, but there are {rows} plans")
    for row, column in np.argwhere(~np.isfinite(table) | positive & (table <= 0))[:1]:
        value = table[row, column]
        raise InputError(
            f"{name}, row {row}, column {column}: the value is "
            f"{'missing' if np.isnan(value) else f'{value:g}'}, but must be a finite"
            f"{', positive' if positive else ''} number"
        )
    return table


def checked_column(name: str, values: Any, *, rows: int | None = None) -> Floats:
    table = checked_table(name, values, rows=rows)
    if table.shape[1] > 1:
        raise InputError(f"{name} must have one value per plan, not {table.shape[1]}")
    return table[:, 0]
