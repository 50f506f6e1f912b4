"""Counts of what a file holds, to refuse one beyond the size limits before it is parsed."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from evcs_pymoo import checks

_LIMIT_ON_ROWS = {"links": "links", "nodes": "nodes", "demand": "origin-destination pairs"}
_MATRIX_FROM_COLUMNS = 1000


def within_row_limit(table: str, n_rows: int, place: str) -> None:
    if table in _LIMIT_ON_ROWS:
        checks.within_size_limit(_LIMIT_ON_ROWS[table], n_rows, place)


def check_text(text: str, delimiter: str, table: str, n_above: int, width: int, place: str) -> None:
    """`n_above` rows are the header and its titles, and the header has `width` cells."""
    n_lines = text.count("\n") + 1
    checks.within_size_limit("cells in a table", text.count(delimiter) + n_lines, place)
    per_row = width - 2 if table == "demand" and width > _MATRIX_FROM_COLUMNS else 1
    if table in _LIMIT_ON_ROWS and n_lines * per_row > checks.SIZE_LIMITS[_LIMIT_ON_ROWS[table]]:
        within_row_limit(table, (_count_rows(text, delimiter) - n_above) * per_row, place)


def _count_rows(text: str, delimiter: str) -> int:
    """The lines, less the empty ones and those within quotation marks."""
    n_empty = sum(1 for _ in re.finditer(rf"\n[ \t{re.escape(delimiter)}]*(?=\n|\Z)", text))
    codes = np.frombuffer(text[: text.rfind('"') + 1].encode(), dtype=np.uint8)
    is_quoted = np.logical_xor.accumulate(codes == ord('"'))
    return text.count("\n") + 1 - n_empty - int(is_quoted[codes == ord("\n")].sum())


def check_link_ends(
    text: str, delimiter: str, header_line: int, ends: list[int], two_way: bool, place: str
) -> None:
    """The nodes that the links name, and the links when each stands for both directions."""
    if 2 * text.count("\n") <= min(checks.SIZE_LIMITS["nodes"], checks.SIZE_LIMITS["links"]):
        return
    labels = None
    with suppress(ValueError):  # the reader proper will say what is wrong
        labels = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            skiprows=header_line,
            usecols=ends,
            skipinitialspace=True,
            low_memory=False,
        )
    if labels is None:
        return
    codes, nodes = pd.factorize(labels.dropna().to_numpy().ravel())
    checks.within_size_limit("nodes", len(nodes), place)
    if two_way:
        low, high = np.sort(codes.reshape(-1, 2), axis=1).T
        n_roads = len(pd.unique((low * len(nodes) + high)[low < high]))
        checks.within_size_limit("links", 2 * n_roads, f"{place}, in both directions")
