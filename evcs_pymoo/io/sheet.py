"""A table under its header: typed columns, and errors that name the file, row and cause."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io.columns import Columns, columns_for, split_name
from evcs_pymoo.io.grids import Grid, grids
from evcs_pymoo.io.numbers import degrees, readings
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.labels import Label, Labels, label_from_text
from evcs_pymoo.network.units import find_unit, unit_size

_BLANKS = {"", "-", "–", "/", "na", "n/a", "#n/a", "nan", "null", "none"}
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "vrai"}
_NO = {"0", "0.0", "false", "f", "no", "n", "nein", "non", "falsch", "faux"}
_YES_FOR = {"existing": {"existing", "built", "open", "operational"}}
_NO_FOR = {"existing": {"candidate", "new", "planned", "proposed"}}

Column = str | int  # a role, or a position


@dataclass(frozen=True)
class Dialect:
    """What the user says about their tables; None where the file should show it."""

    columns: Mapping[str, Mapping[str, str]] | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, ".,")


def read_sheet(
    path: PathLike,
    table: str,
    dialect: Dialect,
    *needs: Sequence[str],
    or_header: Callable[[list[str]], bool] = lambda _: False,
) -> "Sheet":
    """The table whose header has all the roles in one of `needs`, or passes `or_header`."""
    columns = columns_for(table, dialect.columns)
    candidates = grids(path, table, dialect.encoding)
    found = []
    for grid in candidates:
        for index, (_, cells) in enumerate(grid.first_rows):
            roles = columns.find(cells)
            if any(roles.keys() >= set(need) for need in needs) or or_header(cells):
                found.append((grid, index))
                break
    if not found:
        raise _no_header(path, candidates, columns, needs[0])
    if len(found) > 1 and found[0][0].delimiter is None:
        raise InputError(
            f"{path}: several sheets could hold the {table}; name one, as in '{found[0][0].place}'"
        )
    grid, index = max(found, key=lambda hit: len(hit[0].first_rows[hit[1]][1]))
    return Sheet(grid, index, columns, dialect.decimal)


def _no_header(
    path: PathLike, candidates: list[Grid], columns: Columns, need: Sequence[str]
) -> InputError:
    rows = [(grid.place, *row) for grid in candidates for row in grid.first_rows]
    if not rows:
        return InputError(f"{path}: the file is empty")
    place, number, cells = max(rows, key=lambda row: (len(columns.find(row[2])), len(row[2])))
    role = next(role for role in need if role not in columns.find(cells))
    wanted = repr(columns.mapped[role]) if role in columns.mapped else f"for {role!r}"
    matrix = ". A matrix needs its origins in the first column" * (columns.table == "demand")
    return InputError(
        f"{place}, row {number}: no column {wanted} among {checks.some(cells, 12)}; name it in "
        f"columns.{columns.table}.{role}{matrix}"
    )


class Sheet:
    def __init__(
        self, grid: Grid, header_index: int, columns: Columns, decimal: str | None
    ) -> None:
        self.place, self._delimiter, self._decimal = grid.place, grid.delimiter, decimal
        (self.header_row, header), *rows = grid.all_rows()[header_index:]
        self.header = header
        self._roles, self._table = columns.find(header), columns.table
        for role in columns.mapped.keys() - self._roles.keys():
            if columns.mapped[role]:  # an empty name switches the role off
                raise _no_header(self.place, [grid], columns, [role])
        for role, name in columns.near_misses(header):
            message = (
                f"{self.place}: the column {name!r} is not used; if it is the {role}, name it in "
                f"columns.{columns.table}.{role}"
            )
            warnings.warn(message, EvcsWarning, stacklevel=4)
        rows = [row for row in rows if row[1] != header and not _is_comment(row[1])]
        if not rows:
            raise InputError(f"{self.place}: no rows under the header")
        self._row_numbers = [number for number, _ in rows]
        self._rows = [cells + [""] * (len(header) - len(cells)) for _, cells in rows]
        for row, cells in enumerate(self._rows):
            if self._delimiter and any(cells[max(i for i, h in enumerate(header) if h) + 1 :]):
                raise InputError(
                    f"{self.at(row)}: more values than the header has names; is there a stray "
                    f"{self._delimiter!r}?"
                )

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, role: str) -> bool:
        return role in self._roles

    def at(self, row: Any) -> str:
        return f"{self.place}, row {self._row_numbers[row]}"

    def error(self, row: Any, column: Column, cause: str) -> InputError:
        return InputError(f"{self.at(row)}, column {self.name(column)!r}: {cause}")

    def name(self, column: Column) -> str:
        return self.header[self._position(column)]

    def texts(self, column: Column) -> list[str]:
        position = self._position(column)
        return [cells[position] for cells in self._rows]

    def labels(self, column: Column, known: Labels | None = None) -> list[Label]:
        """Node labels; given `known`, each must be one of them."""
        texts = self.texts(column)
        labels: dict[str, Label] = {}
        for row, text in enumerate(texts):
            if text in labels:
                continue
            if not text:
                raise self.error(row, column, "the node is missing")
            if re.fullmatch(r"\d[.,]\d+E\+\d+", text):
                raise self.error(row, column, f"a spreadsheet has rounded this id to {text}")
            labels[text] = label_from_text(re.sub(r"^(\d+),0{1,2}$", r"\1", text))
            if known is not None:
                if (position := known.find(labels[text])) is None:
                    raise self.error(row, column, f"unknown node {labels[text]!r}")
                labels[text] = known.all[position]
        return [labels[text] for text in texts]

    def numbers(self, column: Column, *, required: bool = False, signed: bool = False) -> Floats:
        """NaN where blank. A column must use one decimal mark throughout."""
        texts = self.texts(column)
        read = {text: readings(text) for text in dict.fromkeys(texts)}
        mark = self._decimal_mark(column, read)
        values = {}
        for text, by_mark in read.items():
            values[text] = value = by_mark.get(mark, np.nan)
            if text.casefold() in _BLANKS:
                cause = "the value is missing" if required else ""
            elif mark not in by_mark:
                cause = f"{text!r} is not a number" + f" with {mark!r} for decimals" * bool(by_mark)
            elif value < 0 and not signed:
                cause = f"{text} is negative"
            else:
                cause = "the value is infinite" if required and np.isinf(value) else ""
            if cause:
                raise self.error(texts.index(text), column, cause)
        return np.array([values[text] for text in texts])

    def amounts(
        self, role: str, quantity: str, unit: str | None, *, required: bool = False
    ) -> Floats:
        """Numbers in km, minutes or km/h, by the unit in the header or the one given."""
        place = f"{self.place}, column {self.name(role)!r}"
        stated = self.unit(role)
        size = unit_size(quantity, unit or stated, place)
        if unit and stated and find_unit(quantity, stated) not in (None, size):
            raise InputError(f"{place}: the header says {stated}, but {quantity}_unit is {unit!r}")
        return self.numbers(role, required=required) * size

    def unit(self, role: str) -> str | None:
        return split_name(self.name(role))[1]

    def angles(self, role: str, hemispheres: str) -> Floats:
        """Degrees, written as decimals or with minutes and seconds; NaN where blank."""
        values = np.full(len(self), np.nan)
        for row, text in enumerate(self.texts(role)):
            if text.casefold() in _BLANKS:
                continue
            # No angle reaches a thousand, so either mark is a decimal mark.
            value = min(readings(text).values(), key=abs, default=degrees(text, hemispheres))
            if value is None or abs(value) > (90 if hemispheres == "NS" else 360):
                raise self.error(row, role, f"{text!r} is not a {role} in degrees")
            values[row] = value
        return values

    def flags(self, role: str) -> list[bool | None]:
        """None where blank."""
        meaning: dict[str, bool | None] = {
            "": None,
            **dict.fromkeys(_YES | _YES_FOR.get(role, set()), True),
            **dict.fromkeys(_NO | _NO_FOR.get(role, set()), False),
        }
        words = [re.sub(r"^([01])[.,]0+$", r"\1", text.casefold()) for text in self.texts(role)]
        for row, word in enumerate(words):
            if word not in meaning:
                raise self.error(row, role, f"{self.texts(role)[row]!r} is neither yes nor no")
        return [meaning[word] for word in words]

    def others(self) -> dict[str, list[Any]]:
        """The columns that play no role: as numbers where they plainly are, or else as text."""
        taken = {column for columns in self._roles.values() for column in columns}
        result: dict[str, list[Any]] = {}
        for column, name in enumerate(self.header):
            texts = self.texts(column)
            if name and column not in taken and any(texts):
                result[name] = [text or None for text in texts]
                if not any(re.match(r"0\d", text) for text in texts):  # 007 is a code
                    with suppress(InputError):
                        result[name] = self.numbers(column, signed=True).tolist()
        return result

    def _position(self, column: Column) -> int:
        if isinstance(column, int):
            return column
        first, *more = self._roles[column]
        if more:
            raise InputError(
                f"{self.place}, row {self.header_row}: both {self.header[first]!r} and "
                f"{self.header[more[0]]!r} could be the {column}; choose one in "
                f"columns.{self._table}.{column}"
            )
        return first

    def _decimal_mark(self, column: Column, read: Mapping[str, dict[str, float]]) -> str:
        shown = [next(iter(by_mark)) for by_mark in read.values() if len(by_mark) == 1]
        if self._decimal or shown:
            return self._decimal or max(".,", key=shown.count)
        for text, by_mark in read.items():
            if len(set(by_mark.values())) < 2:
                continue
            if len(self._marks_elsewhere) == 1:
                return next(iter(self._marks_elsewhere))
            # 1.200 beside 850 may be thousands, unless commas part the cells.
            beside_whole = self._delimiter != "," and any(map(str.isdigit, read))
            if "," in text or self._delimiter == ";" or self._marks_elsewhere or beside_whole:
                raise self.error(
                    self.texts(column).index(text),
                    column,
                    f"{text!r} could be {by_mark['.']:g} or {by_mark[',']:g}; set decimal to "
                    "'.' or ','",
                )
        return "."

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        """The decimal marks of the table's unambiguous numbers. Coordinates are no guide: they
        are often pasted in from elsewhere."""
        pasted = {
            c for role in ("x", "y", "longitude", "latitude") for c in self._roles.get(role, ())
        }
        texts = {
            cell
            for cells in self._rows
            for column, cell in enumerate(cells)
            if ("." in cell or "," in cell) and column not in pasted
        }
        return {mark for by_mark in map(readings, texts) if len(by_mark) == 1 for mark in by_mark}


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])
