"""A table under its header: typed columns, and errors that name the file, row and cause."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.cells import Grid, grids
from evcs_pymoo.io.columns import Columns, columns_for, split_name
from evcs_pymoo.io.headers import find_header, no_header
from evcs_pymoo.io.numbers import degrees, readings
from evcs_pymoo.io.rows import data_rows
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.labels import Label, Labels, label_from_text
from evcs_pymoo.network.units import find_unit, unit_size

NOTHING = {"", "-", "–"}
BLANKS = NOTHING | {"/", "na", "n/a", "#n/a", "nan", "null", "none"}  # or "nobody knows"
YES = {"1", "1.0", "true", "t", "yes", "y", "x", "ja", "oui", "si", "wahr", "vrai"}
NO = {"0", "0.0", "false", "f", "no", "n", "nein", "non", "falsch", "faux"}
_UNCALCULATED = "if it is a formula, open the file in a spreadsheet and save it again"

Column = str | int  # a role, or a position
Value = TypeVar("Value")


@dataclass(frozen=True)
class Dialect:
    """What the user says about their tables; None where the file should show it."""

    columns: Mapping[str, Mapping[str, str]] | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_snap_km: float | None = None  # for trips given by coordinates

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, ".,")


def read_sheet(path: PathLike, table: str, dialect: Dialect, *needs: Sequence[str]) -> "Sheet":
    """The table whose header has all the roles in one of `needs`."""
    columns = columns_for(table, dialect.columns)
    grid, index = find_header(grids(path, table, dialect.encoding), columns, needs)
    return Sheet(grid, index, columns, dialect.decimal)


class Sheet:
    """It keeps track of the columns that are read, for `accounting`."""

    def __init__(
        self, grid: Grid, header_index: int, columns: Columns, decimal: str | None
    ) -> None:
        self.place, self.columns, self.geometry = grid.place, columns, grid.geometry
        self._delimiter, self._decimal, self._row_word = grid.delimiter, decimal, grid.row_word
        (header_row, header), *rows = grid.rows_from(header_index)
        self.header, self.titles = header, [cells for _, cells in grid.first_rows[:header_index]]
        self.at_header = f"{self.place}, row {header_row}" if header_row else self.place
        self._guesses = columns.guess(header)
        self._roles = columns.find(header) | self._guesses
        for role in columns.mapped.keys() - self._roles.keys() - {"rows"}:
            if columns.mapped[role]:  # an empty name switches the role off
                raise no_header([grid], columns, [[role]])
        # A register is other people's file, and one bad row must not shut out the rest.
        self.is_lenient = columns.table == "stations"
        self.served: dict[int, str] = {}
        self.settled: set[str] = set()  # roles that a reader filled in a way of its own
        self.is_whole = False  # every column is used, as in a matrix
        self.other_uses: list[str] = []
        self.notes: list[str] = []
        self.repeats: set[tuple[str, str]] = set()
        if header_row:
            rows, footnotes = data_rows(header, rows)
            for number, cells in footnotes[:1]:
                self.notes.append(f"from row {number} on is taken as a footnote: {cells[0]!r}.")
        if not rows:
            raise InputError(f"{self.place}: no rows under the header")
        self._row_numbers = [number for number, _ in rows]
        self.widths = [len(cells) for _, cells in rows]
        self._rows = [cells + [""] * (len(header) - len(cells)) for _, cells in rows]
        self._width = max((i + 1 for i, name in enumerate(header) if name), default=0)
        self.long_rows = [
            row
            for row, cells in enumerate(self._rows if self._delimiter else ())
            if any(cells[self._width :])
        ]
        if self.long_rows and not self.is_lenient:
            raise InputError(
                f"{self.at(self.long_rows[0])}: more values than the header has names; is there "
                f"a stray {self._delimiter!r}?"
            )

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, role: str) -> bool:
        return role in self._roles

    def at(self, row: Any) -> str:
        return f"{self.place}, {self._row_word} {self._row_numbers[row]}"

    def error(self, row: Any, column: Column, cause: str) -> InputError:
        return InputError(f"{self.at(row)}, column {self.name(column)!r}: {cause}")

    def name(self, column: Column) -> str:
        return self.header[self._position(column)]

    def short_rows(self) -> list[int]:
        return [
            row for row, n in enumerate(self.widths if self._delimiter else ()) if n < self._width
        ]

    def drop_first_rows(self, count: int) -> None:
        del self._rows[:count], self._row_numbers[:count], self.widths[:count]

    def is_guess(self, role: str) -> bool:
        return role in self._guesses

    def choices(self, role: str) -> list[int]:
        return self._roles.get(role, [])

    def matching(self, pattern: str) -> list[int]:
        """The columns whose bare names fit, whatever their roles."""
        return [
            i for i, name in enumerate(self.header) if re.fullmatch(pattern, split_name(name)[0])
        ]

    def cast(self, role: str, column: int | None) -> None:
        """Give a role to this column alone, or to none."""
        self._guesses.pop(role, None)
        for position in self._roles.pop(role, ()):
            self.served.pop(position, None)
        if column is not None:
            self._roles[role] = [column]

    def filled_roles(self) -> list[str]:
        """The roles that were read, or whose column was known and not needed."""
        sure = self._roles.keys() - self._guesses.keys()
        return [
            r for r, found in self._roles.items() if r in sure or self.served.keys() & set(found)
        ]

    def serves(self, column: Column, use: str) -> None:
        self.served[self._position(column)] = use

    def optional(self, role: str, read: Callable[[str], Value]) -> Value | None:
        """`read(role)`, or None if no column has the role. A guess that cannot be read is none."""
        if role not in self:
            return None
        try:
            return read(role)
        except InputError:
            if not self.is_guess(role):
                raise
        self.cast(role, None)
        return None

    def peek(self, column: Column) -> list[str]:
        """The cells, without counting the column as used."""
        position = self._position(column)
        return [cells[position] for cells in self._rows]

    def texts(self, column: Column) -> list[str]:
        if isinstance(column, str):
            self.served.setdefault(self._position(column), column)
        return self.peek(column)

    def check_known(self, role: str) -> None:
        """Refuse "n/a" and its like where a blank would count as nothing."""
        for row, text in enumerate(self.peek(role)):
            if text.casefold() in BLANKS and text not in NOTHING:
                raise self.error(row, role, f"{text!r} is not a number; fill it in, or write 0")

    def labels(self, column: Column, known: Labels | None = None) -> list[Label]:
        """Node labels; given `known`, each must be one of them."""
        texts = self.texts(column)
        labels: dict[str, Label] = {}
        for row, text in enumerate(texts):
            if text in labels:
                continue
            if not text:
                raise self.error(row, column, "the node is missing")
            if text.startswith("=") and not self._delimiter:
                raise self.error(row, column, f"{text!r} is not a node; {_UNCALCULATED}")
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
            if text.casefold() in BLANKS:
                cause = "the value is missing" if required else ""
            elif text.startswith("="):
                cause = f"{text!r} is not a number; {_UNCALCULATED}"
            elif mark not in by_mark:
                cause = f"{text!r} is not a number" + f" with {mark!r} for decimals" * bool(by_mark)
            elif value < 0 and not signed:
                cause = f"{text} is negative"
            else:
                cause = "the value is infinite" if required and np.isinf(value) else ""
            if cause:
                raise self.error(texts.index(text), column, cause)
        numbers = np.array([values[text] for text in texts])
        if isinstance(column, str):
            self.serves(column, column + _blanks(numbers))
        return numbers

    def amounts(
        self, role: str, quantity: str, unit: str | None, *, required: bool = False
    ) -> Floats:
        """Numbers in km, minutes or km/h, by the unit in the header or the one given."""
        place = f"{self.place}, column {self.name(role)!r}"
        stated = self.unit(role)
        size = unit_size(quantity, unit or stated, place)
        if unit and stated and find_unit(quantity, stated) not in (None, size):
            raise InputError(f"{place}: the header says {stated}, but {quantity}_unit is {unit!r}")
        numbers = self.numbers(role, required=required)
        self.serves(role, f"{role} in {unit or stated}{_blanks(numbers)}")
        return numbers * size

    def unit(self, role: str) -> str | None:
        name, unit = split_name(self.name(role))
        run_together = re.search("(?:length|distance)([a-z]+)$", name)  # as in "LengthKm"
        is_unit = run_together and find_unit("length", run_together[1])
        return unit or (run_together[1] if run_together and is_unit else None)

    def angles(self, role: str, hemispheres: str) -> Floats:
        """Degrees, written as decimals or with minutes and seconds; NaN where blank."""
        values = np.full(len(self), np.nan)
        for row, text in enumerate(self.texts(role)):
            if text.casefold() in BLANKS:
                continue
            # No angle reaches a thousand, so either mark is a decimal mark.
            decimals = readings(text).values()
            value = min(decimals, key=abs) if decimals else degrees(text, hemispheres)
            if value is None or abs(value) > (90 if hemispheres == "NS" else 360):
                if self.is_lenient:
                    continue
                hint = "; are the two columns swapped?" * (value is not None and abs(value) <= 180)
                raise self.error(row, role, f"{text!r} is not a {role} in degrees{hint}")
            values[row] = value
        return values

    def flags(self, role: str) -> list[bool | None]:
        """None where blank."""
        meaning: dict[str, bool | None] = {
            "": None,
            **dict.fromkeys(YES, True),
            **dict.fromkeys(NO, False),
        }
        words = [re.sub(r"^([01])[.,]0+$", r"\1", text.casefold()) for text in self.texts(role)]
        for row, word in enumerate(words):
            if word not in meaning:
                raise self.error(row, role, f"{self.texts(role)[row]!r} is neither yes nor no")
        return [meaning[word] for word in words]

    def others(self) -> dict[str, list[Any]]:
        """The columns that play no role, or only by a guess: as numbers where they plainly are,
        or else as text."""
        sure = self._roles.keys() - self._guesses.keys()
        taken = {column for role in sure for column in self._roles[role]}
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
                f"{self.at_header}: both {self.header[first]!r} and "
                f"{self.header[more[0]]!r} could be the {column}; choose one in "
                f"columns.{self.columns.table}.{column}"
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


def _blanks(numbers: Floats) -> str:
    n_blank = np.count_nonzero(np.isnan(numbers))
    return f" ({n_blank:,} blank)" if n_blank else ""
