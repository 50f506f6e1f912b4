"""The cells of a CSV, TSV or xlsx file as text, in each way that the file might be split."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.numbers import StoredNumber
from evcs_pymoo.io.text import PathLike, read_bytes, read_text

Row = tuple[int, list[str]]  # its number in the file, and its cells

_HEADER_WITHIN_ROWS = 30


class Grid(NamedTuple):
    place: str
    delimiter: str | None  # None in a workbook
    first_rows: list[Row]
    all_rows: Callable[[], list[Row]]


def grids(path: PathLike, table: str, encoding: str | None) -> list[Grid]:
    """One grid per delimiter, or per sheet. "book.xlsx#Roads" names a sheet."""
    named = re.fullmatch(r"(.*\.xls[xm])#(.+)", str(path), re.IGNORECASE)
    file = named[1] if named else path
    start = read_bytes(file)[:4]
    if start == b"PK\x03\x04":
        return _sheets(file, named[2] if named else None, table)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or encrypted Excel file; save it as .xlsx or .csv")
    text, delimiters = read_text(file, encoding), ",;\t|"
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiters = text[hint.end() - 1 :], hint[1]
    return [_delimited(str(path), text, delimiter) for delimiter in delimiters]


def _delimited(place: str, text: str, delimiter: str) -> Grid:
    def rows(content: str, *, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
        try:
            first_line = 1
            for cells in reader:
                # A quote that is never closed would swallow the rows after it.
                inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
                if strict and any(
                    line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner_lines
                ):
                    raise InputError(f"{place}, row {first_line}: a quotation mark is not closed")
                if any(cells := [cell.strip() for cell in cells]):
                    yield first_line, cells
                first_line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise InputError(f"{place}, row {reader.line_num}: {error}") from None

    def all_rows() -> list[Row]:
        checks.within_size_limit(
            "cells in a table", text.count(delimiter) + text.count("\n"), place
        )
        return list(rows(text, strict=True))

    first_rows = itertools.islice(rows(text[:1_000_000], strict=False), _HEADER_WITHIN_ROWS)
    return Grid(place, delimiter, list(first_rows), all_rows)


def _sheets(path: PathLike, wanted: str | None, table: str) -> list[Grid]:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        checks.within_size_limit("bytes in a file", unpacked, f"{path}, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            sheets = _cells_by_sheet(path)
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each raise their own kinds
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None
    by_name = {name.strip().casefold(): name for name in sheets}
    name = by_name.get((wanted or table).strip().casefold())
    if wanted and name is None:
        raise InputError(f"{path}: no sheet {wanted!r}; {checks.suggestion(wanted, sheets)}")
    return [
        Grid(f"{path}#{title}", None, rows[:_HEADER_WITHIN_ROWS], rows.copy)
        for title, rows in sheets.items()
        if name in (None, title)
    ]


def _cells_by_sheet(path: PathLike) -> dict[str, list[Row]]:
    import openpyxl

    data = Path(path).read_bytes()
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    sheets: dict[str, list[Row]] = {}
    n_cells = 0
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()  # some programs state them wrongly
        written.reset_dimensions()
        sheets[sheet.title] = []
        for number, (row, sources) in enumerate(zip(sheet.rows, written.values, strict=True), 1):
            n_cells += len(row) + 1
            checks.within_size_limit("cells in a table", n_cells, str(path))
            # A formula that was never calculated stays as written, so it cannot pass for a blank.
            cells = [
                _as_text(source if cell.value is None and cell.data_type == "n" else cell.value)
                for cell, source in zip(row, sources, strict=True)
            ]
            if any(cells):
                sheets[sheet.title].append((number, cells))
    return sheets


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else StoredNumber(value)
    return "" if value is None else str(value).strip()
