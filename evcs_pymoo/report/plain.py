"""Values and tables in the few types that strict JSON has."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.report.scene import Table

_MOST_ROWS = 200


def plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity: they become null, "inf" and "-inf"."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is pd.NA:
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def cell(value: Any) -> Any:
    """As `plain`, but a collection becomes a text, and a number loses its noise."""
    if isinstance(value, list | tuple | set | frozenset):
        return ", ".join(map(str, value))
    value = plain(value)
    if isinstance(value, dict):
        return ", ".join(f"{key}:{item}" for key, item in value.items())
    return float(f"{value:.10g}") if isinstance(value, float) else value


def table_of(title: str, frame: pd.DataFrame, quantities: Mapping[str, Quantity]) -> Table:
    """An index that is more than a count becomes the first column. A long table is cut short."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    if len(frame) > _MOST_ROWS:
        title = f"{title} (the first {_MOST_ROWS} of {len(frame):,} rows)"
    columns = [quantities.get(name) or guessed(name) for name in map(str, frame.columns)]
    rows = frame[:_MOST_ROWS].astype(object).itertuples(index=False, name=None)
    return Table(title, columns, [[cell(value) for value in row] for row in rows])


def guessed(name: str) -> Quantity:
    """For a column that no measure describes. A name with capitals or spaces is a label already."""
    if not (name.isidentifier() and name.islower()):
        return Quantity(name, name)
    return Quantity.named(name)
