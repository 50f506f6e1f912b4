"""Writing files so that nothing is lost: whole or not at all, and never over a result unasked."""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from evcs_pymoo.errors import InputError
from evcs_pymoo.network.geometry import is_on_earth

RESULT = "result.json"

# The names that each kind of output may have, and so that the next of its kind may write over.
OF_RESULT = (
    r"result\.json|report\.html|(front|stations|plan-stations)\.csv|(stations|links)\.geojson"
    r"|(front|plan|plan-\d+|gradients|efficiency|convergence|probabilities|steps|pdf|cdf|voltages"
    r"|voltage_by_hour|loading_by_hour|times|congestion|chargers)\.png"
)
OF_COMPARISON = r"(comparison|runs|curves)\.csv|comparison\.png"
OF_PAPER = r"table-\d+\.csv|figure-\d+[a-f]?\.png"


Contents = Iterable[tuple[str, str | bytes]]


class FolderTaken(InputError):
    """The folder holds earlier output, and there is no leave to overwrite it."""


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
        raise _taken_by(earlier[0])


def start_result(folder: Path, text: str, *, overwrite: bool) -> None:
    """Put result.json in place. An earlier result's files go first, so the two never mix."""
    check_free(folder, overwrite=overwrite)
    with _draft(folder / RESULT, text) as draft:
        if overwrite:
            for path in _written_with_result(folder):
                path.unlink(missing_ok=True)
        else:
            _claim(folder / RESULT)
        draft.replace(folder / RESULT)


def write_together(folder: Path, contents: Contents, kind: str, *, overwrite: bool) -> list[Path]:
    """Write all before any is put in place, so that old and new files never mix."""
    check_free(folder, kind, overwrite=overwrite)
    with ExitStack() as stack:
        drafts = {folder / n: stack.enter_context(_draft(folder / n, c)) for n, c in contents}
        if overwrite:
            for path in drafts:
                path.unlink(missing_ok=True)
        elif drafts:
            _claim(next(iter(drafts)))
        return [draft.replace(path) for path, draft in drafts.items()]


def write_files(folder: Path, contents: Contents) -> list[Path]:
    return [write_file(folder / name, content) for name, content in contents]


def write_file(path: Path, content: str | bytes) -> Path:
    with _draft(path, content) as draft:
        return draft.replace(path)


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@contextmanager
def _draft(path: Path, content: str | bytes) -> Iterator[Path]:
    """The content, safe on disk under a hidden name beside `path`."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _claim(path: Path) -> None:
    """Of two runs that want the same name, only one can create it."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise _taken_by(path) from None


def _taken_by(earlier: Path) -> FolderTaken:
    return FolderTaken(
        f"{earlier.parent} already holds a result ({earlier.name}); name another folder, or ask "
        "to overwrite it (--overwrite)"
    )


def _written_with_result(folder: Path) -> list[Path]:
    """The files that came with the folder's result.json, and that the user has not changed."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        document = json.loads((folder / RESULT).read_bytes())
        digests = document.get("files") or dict.fromkeys(_names_implied_by(document))
        digests |= dict.fromkeys(["report.html", "front.csv"])  # about to be replaced in any case
        return [
            path
            for path in folder.iterdir()
            if path.name in digests and path.suffix in (".png", ".geojson", ".csv", ".html")
            if path.is_file() and digests[path.name] in (None, digest(path))
        ]
    return []


def _names_implied_by(document: Mapping[str, Any]) -> Iterator[str]:
    """For a result with no list of its files: the first release's, or one that was cut short."""
    plans, search, is_series = document["plans"], document["search"], document["steps"] is not None
    if not plans:
        return
    rule = document["decision"]["rule"] if len(plans) > 1 else None
    shown = len(plans) - 1 if is_series else document["chosen"]
    is_drawn = {
        "front": not is_series and len(document["objectives"]) > 1,
        "plan": not is_series,
        "steps": is_series,
        "gradients": rule == "max-gradient",
        "efficiency": rule == "dea",
        "convergence": search["history"] and not search["exact"],
        "probabilities": search["probabilities"],
        **{f"plan-{row + 1}": is_series for row in range(len(plans))},
        **{chart["name"]: True for chart in document["charts"] if chart["plan"] == shown},
    }
    yield from (f"{name}.png" for name, drawn in is_drawn.items() if drawn)
    if document["map"]["xy"] is not None and is_on_earth(document["map"]["crs"]):
        yield from ("stations.geojson", "links.geojson")
