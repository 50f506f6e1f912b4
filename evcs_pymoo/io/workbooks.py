"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.numbers import as_text, readings

Row = tuple[int, list[str]]  # its number in the file, and its cells

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def rows_by_sheet(data: bytes, place: str) -> dict[str, list[Row]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(data, archive, place)
    except InputError:
        raise
    except Exception as error:  # zip, XML and openpyxl each raise their own kinds
        raise InputError(f"{place}: not a readable xlsx workbook ({error})") from None


def _read(data: bytes, archive: zipfile.ZipFile, place: str) -> dict[str, list[Row]]:
    import openpyxl

    merged, n_cells, has_stand_ins = {}, 0, False
    for name in archive.namelist():
        if "worksheets/" in name:
            xml = archive.read(name)
            n_cells += xml.count(b"<c ")
            checks.within_size_limit("cells in a table", n_cells, place)
            merged[name] = [found.decode() for found in _MERGED.findall(xml)]
        elif name.endswith("workbook.xml"):
            has_stand_ins = bool(_NEVER_CALCULATED.search(archive.read(name)))
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    sheets: dict[str, list[Row]] = {}
    n_cells = 0
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()  # some programs state them wrongly
        written.reset_dimensions()
        rows: dict[int, list[str]] = {}
        for number, (row, sources) in enumerate(zip(sheet.rows, written.values, strict=True), 1):
            n_cells += len(row) + 1
            checks.within_size_limit("cells in a table", n_cells, place)
            cells = [_text(*pair, has_stand_ins) for pair in zip(row, sources, strict=True)]
            if any(cells):
                rows[number] = cells
        # In its read-only mode openpyxl gives no merged ranges, and no other way to the XML.
        for area in merged.get(getattr(sheet, "_worksheet_path", ""), ()):
            _fill(rows, *openpyxl.utils.range_boundaries(area))
        sheets[sheet.title] = list(rows.items())
    return sheets


def _text(cell: Any, source: Any, has_stand_ins: bool) -> str:
    """A formula that was never calculated stays as written, so it passes for neither a blank nor
    the 0 that some programs store in its place."""
    is_blank = cell.value is None and cell.data_type == "n"
    is_stand_in = has_stand_ins and cell.value == 0
    return as_text(source if is_blank or is_stand_in else cell.value)


def _fill(rows: dict[int, list[str]], left: Any, top: Any, right: Any, bottom: Any) -> None:
    """Give merged cells their value. Text across columns is a title, and stays in the first."""
    first_row = rows.get(top, [])
    if len(first_row) < left:
        return
    value = first_row[left - 1]
    right = min(right, 16_384) if readings(value) else left
    for number in range(top, min(bottom, 1_048_576) + 1):
        if cells := rows.get(number):
            cells.extend([""] * (right - len(cells)))
            cells[left - 1 : right] = [value] * (right - left + 1)
