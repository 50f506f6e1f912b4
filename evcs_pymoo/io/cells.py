"""The cells of a file as text, in each way that the file might be split into a table."""

import csv
import io
import itertools
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io import counting, layers, packed
from evcs_pymoo.io.text import PathLike, decoded, read_bytes, split_part
from evcs_pymoo.io.workbooks import Row, rows_by_sheet

_HEADER_WITHIN_ROWS = 30
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or .csv",
    b"\x89HDF": "an OMX or HDF5 file, which can only be the demand",
    b"PAR1": "a Parquet file; save it as .csv or as a GeoPackage",
    b"%PDF": "a PDF file; the table is needed as .csv or .xlsx",
    b"<?xml": "XML or KML; save it as .csv, GeoJSON or a GeoPackage",
    layers.SHAPEFILE: "part of a shapefile; name the .shp, with its other files beside it",
}


class Grid(NamedTuple):
    place: str
    delimiter: str | None  # None in a workbook or a layer
    first_rows: list[Row]
    rows_from: Callable[[int], list[Row]]  # from this one of `first_rows` to the end
    geometry: layers.Geometry | None = None  # of the rows numbered from 1
    row_word: str = "row"
    # Given the header's index, the columns of the ends and whether rows are two-way.
    count_links: Callable[[int, list[int], bool], object] | None = None


def grids(path: PathLike, table: str, encoding: str | None) -> list[Grid]:
    """One grid per delimiter, or per sheet. "book.xlsx#Roads" names a sheet, layer or member."""
    file, part = split_part(path)
    data, place = read_bytes(file), str(file)
    suffix = Path(file).suffix.casefold()
    if suffix == ".shp" or (suffix == ".gpkg" and data.startswith(layers.GEOPACKAGE)):
        _check_is_layer(data, suffix, place)
        return [_of_layer(layers.gis_layer(Path(file), place, part, table, encoding))]
    if suffix in (".dbf", ".prj"):
        raise InputError(f"{place}: {_OTHER_FORMATS[layers.SHAPEFILE]}")
    if data.startswith(packed.ZIP) and not _is_workbook(names := packed.members(data, place)):
        name = packed.chosen(names, part, table, place)
        if name.casefold().endswith(".shp"):
            return [_packed_shapefile(data, names, name, place, table, encoding)]
        data, place, part = packed.member(data, name, place), f"{place}#{name}", None
    return _grids_of(data, place, part, table, encoding)


def _grids_of(
    data: bytes, place: str, part: str | None, table: str, encoding: str | None
) -> list[Grid]:
    if data.startswith(packed.GZIP):
        data = packed.gunzipped(data, place)
    if data.startswith(packed.ZIP):
        packed.members(data, place)  # for its size
        return _sheets(data, place, part, table)
    if data.startswith(layers.GEOPACKAGE):
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "layers.gpkg")).write_bytes(data)
            return [_of_layer(layers.gis_layer(file, place, part, table, encoding))]
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{place}: {cause}")
    text, delimiters = decoded(data, place, encoding), ",;\t|"
    if re.match(r'\s*(\[\s*[{\]]|\{\s*")', text):
        return [_of_layer(layers.json_layer(text, place, table))]
    if hint := re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE):
        text, delimiters = text[hint.end() - 1 :], hint[1]
    elif table in ("links", "demand") and not re.search(r"[,;\t|]", text[:100_000]):
        delimiters = " "
    return [_delimited(place, text, delimiter, table) for delimiter in delimiters]


def _is_workbook(names: list[str]) -> bool:
    return any(name == "[Content_Types].xml" or name.startswith("xl/") for name in names)


def _check_is_layer(data: bytes, suffix: str, place: str) -> None:
    """GDAL would open anything else that it knows, by the content."""
    if suffix == ".shp" and not data.startswith(layers.SHAPEFILE):
        raise InputError(f"{place}: not a shapefile, or a damaged one")


def _packed_shapefile(
    data: bytes, names: list[str], name: str, place: str, table: str, encoding: str | None
) -> Grid:
    with tempfile.TemporaryDirectory() as folder:
        for other in names:
            suffix = PurePosixPath(other).suffix.casefold()
            if other[:-4] == name[:-4] and suffix in (".shp", ".shx", ".dbf", ".prj", ".cpg"):
                content = packed.member(data, other, place)
                _check_is_layer(content, suffix, place)
                Path(folder, f"layer{suffix}").write_bytes(content)
        file = Path(folder, "layer.shp")
        return _of_layer(layers.gis_layer(file, f"{place}#{name}", None, table, encoding))


def _of_layer(layer: layers.Layer) -> Grid:
    rows = list(enumerate([layer.fields, *layer.rows]))
    word = "feature" if layer.geometry else "record"
    return Grid(layer.place, None, rows[:1], lambda _: rows, layer.geometry, word)


def _sheets(data: bytes, place: str, wanted: str | None, table: str) -> list[Grid]:
    sheets = rows_by_sheet(data, place)
    by_name = {name.strip().casefold(): name for name in sheets}
    name = by_name.get((wanted or table).strip().casefold())
    if wanted and name is None:
        raise InputError(f"{place}: no sheet {wanted!r}; {checks.suggestion(wanted, sheets)}")

    def grid(title: str, rows: list[Row]) -> Grid:
        return Grid(f"{place}#{title}", None, rows[:_HEADER_WITHIN_ROWS], lambda n: rows[n:])

    return [grid(title, rows) for title, rows in sheets.items() if name in (None, title)]


def _delimited(place: str, text: str, delimiter: str, table: str) -> Grid:
    def rows(content: str, *, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
        try:
            first_line = 1
            for cells in reader:
                # A quote that is never closed would swallow the rows after it.
                inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
                spans_lines = reader.line_num > first_line
                if (
                    strict
                    and spans_lines
                    and any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner_lines)
                ):
                    raise InputError(f"{place}, row {first_line}: a quotation mark is not closed")
                if any(cells := [cell.strip() for cell in cells]):
                    yield first_line, cells
                first_line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise InputError(f"{place}, row {reader.line_num}: {error}") from None

    def count(index: int, ends: list[int] | None = None, two_way: bool = False) -> str:
        content, (line, header) = _plain_line_ends(text, delimiter), first_rows[index]
        counting.check_text(content, delimiter, table, index + 1, len(header), place)
        if ends:
            counting.check_link_ends(content, delimiter, line, ends, two_way, place)
        return content

    def rows_from(index: int) -> list[Row]:
        return list(rows(count(index), strict=True))[index:]

    start = _plain_line_ends(text[:1_000_000], delimiter)
    first_rows = list(itertools.islice(rows(start, strict=False), _HEADER_WITHIN_ROWS))
    return Grid(place, delimiter, first_rows, rows_from, count_links=count)


def _plain_line_ends(text: str, delimiter: str) -> str:
    """A lone carriage return ends a line, unless that would cut a row of the usual width."""
    if "\r" not in text:
        return text
    lines = text.split("\n")
    widths = Counter(line.count(delimiter) for line in lines[:1000] if line and "\r" not in line)
    usual = max(widths, key=widths.__getitem__, default=0)

    def mended(line: str) -> str:
        width = re.sub(r'"[^"]*"', "", line).count(delimiter)
        return line.replace("\r", " " if usual and width <= usual else "\n")

    return "\n".join(mended(line) if "\r" in line else line for line in lines)
