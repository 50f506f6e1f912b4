"""Writing files so that nothing is lost: whole or not at all, and never over a result unasked."""

import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path

from evcs_pymoo.errors import InputError

RESULT = "result.json"

# The names that a result or a comparison may write, and so that a later one may replace.
_OURS = re.compile(
    r"result\.json|report\.html|(front|runs|comparison|curves|table-\d+)\.csv|(stations|links)\.geojson"
    r"|(front|plan|gradients|efficiency|convergence|comparison|probabilities|steps|pdf|cdf"
    r"|voltages|times|congestion|chargers|figure)(-\d+[a-f]?)?\.png"
)


def earlier_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    return sorted(path for path in folder.iterdir() if _OURS.fullmatch(path.name))


def check_free(folder: Path, *, overwrite: bool) -> None:
    """Call it before the work, so that a long search cannot end in a refusal."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot write there; {nearest} is not a writable folder")
    if not overwrite and (earlier := earlier_files(folder)):
        raise InputError(
            f"{folder} already holds a result ({earlier[0].name}); name another folder, or ask "
            "to overwrite it (--overwrite)"
        )


def write_all(folder: Path, contents: Iterable[tuple[str, str | bytes]]) -> list[Path]:
    """Write one result's files, and remove what is left of the one that it replaces."""
    earlier = earlier_files(folder)
    written = [write_file(folder / name, content) for name, content in contents]
    for path in set(earlier) - set(written):
        path.unlink(missing_ok=True)
    return written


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
