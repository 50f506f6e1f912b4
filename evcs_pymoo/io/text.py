"""Files as text, however they were saved."""

import json
import os
import re
import warnings
from pathlib import Path

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io import packed

PathLike = str | os.PathLike[str]

_WITH_PART = re.compile(r"(.*\.(?:xls[xm]|gpkg|omx|zip))#(.+)", re.IGNORECASE)


def read_bytes(path: PathLike) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    try:
        checks.within_size_limit("bytes in a file", Path(path).stat().st_size, str(path))
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{str(path)!r}: not a file name") from None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text with plain line ends. UTF-8, -16 and -32 are recognised; `encoding` names the
    code page of a file that is none of them."""
    return decoded(unpacked_bytes(path), path, encoding).replace("\r", "\n")


def unpacked_bytes(path: PathLike) -> bytes:
    """The content of a file, of a .gz, or of the one file in a .zip."""
    file, part = split_part(path)
    data, place = read_bytes(file), str(file)
    if data.startswith(packed.ZIP) and place.casefold().endswith(".zip"):
        data = packed.member(
            data, packed.chosen(packed.members(data, place), part, "", place), place
        )
    return packed.gunzipped(data, place) if data.startswith(packed.GZIP) else data


def split_part(path: PathLike) -> tuple[PathLike, str | None]:
    """A file, and the sheet, layer, matrix or member that follows its name after "#"."""
    named = _WITH_PART.fullmatch(str(path))
    return (named[1], named[2]) if named else (path, None)


def file_name(place: PathLike) -> str:
    file, part = split_part(place)
    return Path(file).name + (f"#{part}" if part else "")


def decoded(data: bytes, path: PathLike, encoding: str | None) -> str:
    """As `read_text`, but a lone carriage return stays."""
    unicode_form = json.detect_encoding(data)  # by byte-order mark, or by where the zeros fall
    try:
        text = data.decode(unicode_form)
    except UnicodeDecodeError as error:
        if unicode_form != "utf-8" and not data.startswith((b"\xff\xfe", b"\xfe\xff", b"\xef")):
            raise InputError(f"{path}: this is not a text file") from None
        if unicode_form != "utf-8":
            raise InputError(f"{path}: damaged {unicode_form} at byte {error.start}") from None
        text = _in_code_page(data, path, encoding, data.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def _in_code_page(data: bytes, path: PathLike, encoding: str | None, line: int) -> str:
    if encoding is None and re.search("[À-ÿ]", data.decode("utf-8", "ignore")):
        raise InputError(f"{path}, line {line}: UTF-8 mixed with another encoding; save it again")
    try:
        text = data.decode(encoding or "cp1252")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        raise InputError(
            f"{path}, line {line}: neither UTF-8 nor {encoding or 'Windows-1252'}; set encoding"
        ) from None
    if encoding is None and "\0" not in text:
        warnings.warn(
            f"{path}, line {line}: not UTF-8, so read as Windows-1252; if accents look wrong, "
            "set encoding",
            EvcsWarning,
            stacklevel=2,
        )
    return text
