"""A file of profiles: a header, and then a row for each hour."""

import os
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.day import CLOCK_COLUMNS
from evcs_pymoo.io.cells import Grid, grids
from evcs_pymoo.io.columns import Columns
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.sheet import Sheet


class _NoRoles(Columns):
    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        return {}

    def guess(self, header: Sequence[str]) -> dict[str, list[int]]:
        return {}


def read_if_file(profile: Any) -> Any:
    if not isinstance(profile, str | os.PathLike):
        return profile
    tables = [grid for grid in grids(profile, "profiles", None) if grid.first_rows]
    if not tables:
        raise InputError(f"{profile}: the file is empty")
    if len(tables) > 1 and tables[0].delimiter is None:
        raise InputError(f"{profile}: it has several sheets; name one, as in '{tables[0].place}'")
    sheet = Sheet(max(tables, key=_fit), 0, _NoRoles("profiles"), None)
    is_number = [bool(readings(name)) for name in sheet.header if name]
    are_indices = len(is_number) > 1 and all(re.fullmatch(r"\d*", n) for n in sheet.header)
    if all(is_number) and not are_indices:
        raise InputError(
            f"{sheet.place}: the table has no header row; add a first line that names the columns, "
            "such as hour,load,station"
        )
    columns = [
        pd.Series(sheet.texts(column), name=name)
        if name.casefold() in CLOCK_COLUMNS
        else pd.Series(sheet.numbers(column, required=True, signed=True), name=name)
        for column, name in enumerate(sheet.header)
        if name
    ]
    return pd.concat(columns, axis=1)


def _fit(grid: Grid) -> tuple[bool, int]:
    """The right delimiter cuts every row as it cuts the header."""
    widths = [len(cells) for _, cells in grid.first_rows]
    return max(widths) == widths[0], widths[0]
