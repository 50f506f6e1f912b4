"""The rows under a header that are no data: comments, repeated headers and footnotes."""

import re

from evcs_pymoo.io.workbooks import Row

_FOOTNOTE = re.compile(r"(data )?(sources?|notes?|quellen?|fuente|stand|n\.?b\.?) ?:|[*©†]", re.I)


def data_rows(header: list[str], rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows that hold data, and the footnotes under them."""
    rows = [row for row in rows if row[1] != header and not _is_comment(row[1])]
    end = len(rows)
    # Notes come last, and have no more than their words in a row.
    for index in range(len(rows) - 1, 0, -1):
        (number, cells), (number_above, _) = rows[index], rows[index - 1]
        n_filled = sum(map(bool, cells))
        is_marked = bool(_FOOTNOTE.match(cells[0])) and (n_filled == 1 or " " in cells[0])
        is_lone_prose = n_filled == 1 < len(header) and len(cells[0].split()) > 2
        is_set_off = number > number_above + 1 or len(cells[0].split()) > 5
        if is_marked or (is_lone_prose and is_set_off):
            end = index
        elif not is_lone_prose:
            break
    return rows[:end], rows[end:]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])
