"""Writing files so that nothing is lost: whole or not at all, and never over a result unasked."""

import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path

from evcs_pymoo.errors import InputError

RESULT = "result.json"

# The names that each kind of output may have, and so that the next of its kind may replace.
OF_RESULT = (
    r"result\.json|report\.html|front\.csv|(stations|links)\.geojson|(front|plan|plan-\d+|gradients"
    r"|efficiency|convergence|probabilities|steps|pdf|cdf|voltages|times|congestion|chargers)\.png"
)
OF_COMPARISON = r"(comparison|runs|curves)\.csv|comparison\.png"
OF_PAPER = r"table-\d+\.csv|figure-\d+[a-f]?\.png"


def earlier_files(folder: Path, kind: str = OF_RESULT) -> list[Path]:
    if not os.path.isdir(folder):
        return []
    return sorted(path for path in folder.iterdir() if re.fullmatch(kind, path.name))


def check_free(folder: Path, kind: str = OF_RESULT, *, overwrite: bool) -> None:
    """Call it before the work, so that a long search cannot end in a refusal."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot write there; {nearest} is not a writable folder")
    if not overwrite and (earlier := earlier_files(folder, kind)):
        raise InputError(
            f"{folder} already holds a result ({earlier[0].name}); name another folder, or ask "
            "to overwrite it (--overwrite)"
        )


def replace_result(folder: Path, contents: Iterable[tuple[str, str | bytes]]) -> list[Path]:
    """Write a result. An earlier result's other plots go, or they would pass for this one's."""
    earlier = earlier_files(folder) if (folder / RESULT).exists() else []
    written = write_files(folder, contents)
    for path in set(earlier) - set(written):
        path.unlink(missing_ok=True)
    return written


def write_files(folder: Path, contents: Iterable[tuple[str, str | bytes]]) -> list[Path]:
    return [write_file(folder / name, content) for name, content in contents]


def write_file(path: Path, content: str | bytes) -> Path:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path
