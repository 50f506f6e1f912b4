"""Files packed with gzip or zip."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
_DATA = (".shp", ".gpkg", ".csv", ".tsv", ".geojson", ".json", ".xlsx", ".omx", ".gz")


@contextmanager
def _unpacking(place: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zlib, gzip and zipfile each raise their own kinds
        raise InputError(f"{place}: cannot be unpacked ({error})") from None


def gunzipped(data: bytes, place: str) -> bytes:
    with _unpacking(place), gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        size = 0
        while chunk := file.read(1 << 24):  # measured first, so that a refusal takes no memory
            size += len(chunk)
            checks.within_size_limit("bytes in a file", size, f"{place}, unpacked")
        file.seek(0)
        return file.read()


def members(data: bytes, place: str) -> list[str]:
    with _unpacking(place), zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [member for member in archive.infolist() if not member.is_dir()]
    size = sum(member.file_size for member in files)
    checks.within_size_limit("bytes in a file", size, f"{place}, unpacked")
    names = (member.filename for member in files)
    return [n for n in names if not n.startswith("__MACOSX") and PurePosixPath(n).name[:1] != "."]


def member(data: bytes, name: str, place: str) -> bytes:
    with _unpacking(place), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.read(name)


def chosen(names: list[str], wanted: str | None, table: str, place: str) -> str:
    """The member that is `wanted`, or else the only one with data, or the one named as `table`."""
    paths = {name: PurePosixPath(name.casefold()) for name in names}
    fitting = [name for name in names if paths[name].suffix in _DATA] or names
    if wanted:
        exact = [n for n in names if wanted.casefold() in (str(paths[n]), paths[n].name)]
        fitting = exact or [name for name in fitting if paths[name].stem == wanted.casefold()]
        if not fitting:
            raise InputError(f"{place}: holds no {wanted!r}; {checks.suggestion(wanted, names)}")
    if len(fitting) > 1:
        fitting = [name for name in fitting if paths[name].stem in (table, table[:-1])] or fitting
    if not fitting:
        raise InputError(f"{place}: the archive is empty")
    if len(fitting) > 1:
        raise InputError(
            f"{place}: holds {checks.some(fitting)}; name one, as in '{place}#{fitting[0]}'"
        )
    return fitting[0]
