"""Demand as a matrix: labelled in one or two rows and columns, or not at all."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import mapping_line, warn
from evcs_pymoo.io.cells import Grid
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.periods import check_demand_period
from evcs_pymoo.io.sheet import NOTHING, Sheet
from evcs_pymoo.network.labels import Label, Labels, label_from_text, label_order

_END = re.compile(r"(?<![a-z])(?:(orig(?:in)?s?|from)|dest(?:ination)?s?|to)(?![a-z])")


def heads_matrix(cells: list[str], known: Labels) -> bool:
    names = [cell for cell in cells[1:] if cell]
    is_corner = known.find(cells[0]) is None and not readings(cells[0])
    return is_corner and sum(known.find(name) is not None for name in names) >= max(
        2, len(names) / 2
    )


def with_labels(grid: Grid, known: Labels, order: Sequence[Label]) -> Grid | None:
    """A matrix that lacks its corner, its row labels or all its labels, as one that has them."""
    first = next((i for i, (_, cells) in enumerate(grid.first_rows) if _is_numbers(cells)), None)
    if first is None:
        return None
    rows = grid.rows_from(first)
    (number, top), size = rows[0], len(order)
    width = max(len(cells) - (cells[-1] == "" and len(cells) > len(rows)) for _, cells in rows)
    side = [cells[0] for _, cells in rows[1:]]
    top = top[:width]
    if top[1:] == side and _are_nodes(side, known) and len(rows) != size:  # a number in the corner
        rows = [(number, ["", *side]), *rows[1:]]
    elif top == side and _are_nodes(side, known):  # as R writes it
        rows = [(number, ["", *top]), *rows[1:]]
    elif len(rows) == width + 1 and _are_nodes(top, known):
        labelled = zip(top, rows[1:], strict=True)
        rows = [(number, ["", *top]), *((n, [label, *cells]) for label, (n, cells) in labelled)]
    elif len(rows) == width == size:
        check_order(grid.place, order)
        labels = list(map(str, order))
        labelled = zip(labels, rows, strict=True)
        rows = [(0, ["", *labels]), *((n, [label, *cells]) for label, (n, cells) in labelled)]
    elif len(rows) == width > 3:
        raise InputError(
            f"{grid.place}: a matrix with no header needs a row for each of the {size:,} nodes, "
            f"and this has {width:,}; add the labels along the top and down the side"
        )
    else:
        return None
    titles = grid.first_rows[:first]
    return grid._replace(first_rows=[*titles, rows[0]], rows_from=lambda _: rows)


def _is_numbers(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 0 < len(cells) - 1 and all(
        c in NOTHING or readings(c) for c in cells
    )


def _are_nodes(texts: list[str], known: Labels) -> bool:
    return len(set(texts)) == len(texts) and all(known.find(text) is not None for text in texts)


def check_order(place: str, order: Sequence[Label]) -> None:
    """Warn where a matrix with no labels is open to another reading."""
    start = f"{place}: with no header, this is read as a matrix in the order"
    if list(order) != sorted(order, key=label_order):
        warn(f"{start} of the table of nodes ({checks.some(order, 3)}), and not in ascending order")
    elif len(order) == 3:
        warn(f"{start} {checks.some(order)}; if it is a list, add origin,destination,trips on top")


def from_matrix(sheet: Sheet, known: Labels) -> pd.DataFrame:
    side, first_column = _label_columns(sheet, known)
    first_row = int(_has_second_header(sheet, known, side, first_column))
    corner = [sheet.header[:first_column]]
    corner += [[sheet.peek(c)[0] for c in range(first_column)]] * first_row
    sheet.drop_first_rows(first_row)
    columns = [
        c for c in range(first_column, len(sheet.header)) if sheet.header[c] or any(sheet.peek(c))
    ]
    along = known.at(known.positions([sheet.header[c] for c in columns], sheet.at_header))
    down = sheet.labels(side, known)
    for labels, place in ((along, sheet.at_header), (down, sheet.place)):
        if twice := [label for label, n in Counter(labels).items() if n > 1]:
            raise InputError(f"{place}: node {twice[0]!r} is in the matrix twice")
    checks.within_size_limit("origin-destination pairs", len(down) * len(columns), sheet.place)
    _check_widths(sheet, first_column, down == along)
    trips = _trips(sheet, columns, down, along)
    above = [cells[:first_column] for cells in sheet.titles[-1:] if len(cells) > first_column]
    is_turned = _has_destinations_down(sheet, above + corner)
    words = [cell for cells in corner + sheet.titles for cell in cells[: first_column + 1]]
    check_demand_period(sheet.place, words)
    sheet.is_whole = True
    sheet.other_uses.append(
        f"a matrix of trips, {len(down):,} by {len(along):,}, with "
        f"{'destinations' if is_turned else 'origins'} down the side"
        + (" in the order of the nodes" if sheet.at_header == sheet.place else "")
    )
    return pairs_of(trips.T, along, down) if is_turned else pairs_of(trips, down, along)


def _label_columns(sheet: Sheet, known: Labels) -> tuple[int, int]:
    """The column of nodes, and the first of trips. A name may be beside an id."""
    if len(sheet.header) < 4 or known.find(sheet.header[1]) is not None:
        return 0, 1
    first, second = sheet.peek(0), sheet.peek(1)

    def is_words(texts: list[str]) -> bool:
        return not any(text in NOTHING or readings(text) for text in texts[1:])

    top_row = [sheet.peek(column)[0] for column in range(2, len(sheet.header))]
    if (
        is_words(second)
        or second[1:] == top_row
        or (is_words(first) and _are_nodes(second[1:], known))
    ):
        return (0 if _are_nodes(first[1:], known) else 1), 2
    return 0, 1


def _has_second_header(sheet: Sheet, known: Labels, side: int, first_column: int) -> bool:
    label = sheet.peek(side)[0]
    if len(sheet) < 2 or known.find(label_from_text(label)) is not None:
        return False
    cells = [sheet.peek(column)[0] for column in range(first_column, len(sheet.header))]
    repeats_side = any(sheet.peek(c)[1:] == cells for c in range(first_column))
    is_ids = not label and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))
    return repeats_side or is_ids or not any(map(readings, cells))


def _check_widths(sheet: Sheet, first_column: int, is_square: bool) -> None:
    """A row that has lost a cell would give its trips to the wrong nodes."""
    n_values = [width - first_column for width in sheet.widths]
    is_triangle = is_square and any(
        all(n == row + diagonal for row, n in enumerate(n_values)) for diagonal in (0, 1)
    )
    wanted = sum(map(bool, sheet.header[first_column:]))
    for row in () if is_triangle else sheet.short_rows():
        lacks_own_cell = is_square and row == len(sheet) - 1 == n_values[row]
        if not (
            lacks_own_cell and all(sheet.peek(first_column + r)[r] in NOTHING for r in range(row))
        ):
            raise InputError(
                f"{sheet.at(row)}: {sheet.peek(0)[row]!r} has {counted(n_values[row], 'value')} "
                f"for {wanted:,} columns, so its trips may be shifted; give each cell a value or "
                "a blank"
            )


def _trips(sheet: Sheet, columns: list[int], down: list[Label], along: list[Label]) -> Floats:
    trips = np.column_stack([sheet.numbers(column) for column in columns])
    n_blank = 0
    for column, label, values in zip(columns, along, trips.T, strict=True):
        texts = sheet.peek(column)
        for row in np.flatnonzero(~np.isfinite(values)):
            if texts[row] not in NOTHING:  # no trips; but "n/a" means that nobody knows
                raise sheet.error(row, column, f"{texts[row]!r} is not a number of trips")
            n_blank += down[row] != label
    if n_blank:
        sheet.notes.append(f"{counted(n_blank, 'blank cell')} off the diagonal taken as no trips.")
    return trips


def _has_destinations_down(sheet: Sheet, corner: list[list[str]]) -> bool:
    """The corner's lowest word names the rows, and in "from/to" the first does."""
    if (stated := sheet.columns.mapped.get("rows")) is not None:
        options = ("origin", "destination")
        return checks.one_of("columns.demand.rows", stated, options) == "destination"
    texts = [" ".join(cells).casefold() for cells in reversed(corner)]
    ends = [bool(match[1]) for text in texts for match in _END.finditer(text)]
    if not ends or ends[0]:
        return False
    if True in ends:
        sheet.notes.append("its corner puts the destinations down the side, and so it is read.")
        return True
    if re.fullmatch(r"\s*(dest(ination)?s?|to)\s*", texts[0]):
        warn(
            f"{sheet.at_header}: the origins are taken to be down the side, though the corner says "
            f'{corner[-1][0]!r}; set {mapping_line("demand", "rows", "destination")} or "origin"'
        )
    return False


def pairs_of(
    trips: Floats, origins: Sequence[Label], destinations: Sequence[Label]
) -> pd.DataFrame:
    rows, columns = np.nonzero(trips > 0)
    return trip_table(
        [origins[r] for r in rows.tolist()],
        [destinations[c] for c in columns.tolist()],
        trips[rows, columns],
    )


def trip_table(origins: list[Label], destinations: list[Label], trips: Floats) -> pd.DataFrame:
    ends = pd.DataFrame({"origin": origins, "destination": destinations}, dtype=object)
    return ends.assign(trips=trips)
