"""Files as text, however they were saved."""

import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning, InputError

PathLike = str | os.PathLike[str]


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


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The text with plain line ends. UTF-8, -16 and -32 are recognised; `encoding` names the
    code page of a file that is none of them."""
    data = read_bytes(path)
    unicode_form = json.detect_encoding(data)  # by byte-order mark, or by where the zeros fall
    try:
        text = data.decode(unicode_form)
    except UnicodeDecodeError as error:
        if unicode_form != "utf-8":
            raise InputError(f"{path}: damaged {unicode_form} at byte {error.start}") from None
        text = _in_code_page(data, path, encoding, data.count(b"\n", 0, error.start) + 1)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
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


@contextmanager
def blame(place: PathLike) -> Iterator[None]:
    """Put a file's name before errors from code that does not know it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None
