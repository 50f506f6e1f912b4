"""Printing. Whatever came from the user's files is shown as text, never as markup or controls."""

import os
import shutil
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from evcs_pymoo.errors import EvcsWarning

# The warnings shown so far. A result carries them as notes, and none is shown twice.
heard: list[str] = []

_PIPE_WIDTH, _NARROWEST_WORDS, _GAP = 200, 14, 3


def printable(text: Any) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def say(text: Any = "") -> None:
    _write(sys.stdout, f"{printable(text)}\n")


def complain(kind: str, message: Any) -> None:
    _write(sys.stderr, f"{kind}: {printable(message)}\n")


def _write(stream: TextIO | None, text: str) -> None:
    """A closed pipe or a full disk ends the printing, but not the work."""
    try:
        if stream is not None:
            print(text, end="", file=stream, flush=True)
    except OSError:
        # Or Python would fail once more, when it flushes the stream on its way out.
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # type: ignore[union-attr]


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def warn(message: str) -> None:
    if message not in heard:
        heard.append(message)
        complain("Warning", message)


@contextmanager
def warnings_as_messages() -> Iterator[None]:
    """Ours become one line each. Other libraries' are of no use to someone running a study."""

    def show(message: Any, category: type, *_: Any, **__: Any) -> None:
        if issubclass(category, EvcsWarning) and not str(message).startswith("No feasible plan"):
            warn(str(message))

    heard.clear()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may be beyond the code page
    with warnings.catch_warnings():
        warnings.simplefilter("always", EvcsWarning)
        warnings.showwarning = show
        yield


def columns_that_fit(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int]
) -> int:
    """How many of the first columns `table` can show without breaking a number."""
    room = shutil.get_terminal_size().columns if _is_terminal(sys.stdout) else _PIPE_WIDTH
    for column, name in enumerate(header):
        widest = _width(name, [row[column] for row in rows])
        room -= (min(widest, _NARROWEST_WORDS) if column in left else widest) + _GAP
        if room < 0:
            return max(column, 2)
    return len(header)


def _width(name: str, cells: list[str]) -> int:
    """Room for every cell, and for the name in about three lines."""
    return max([len(name) // 3 + 2 * (len(name) > 24), *map(len, [*name.split(), *cells])])


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    left: Collection[int] = (0,),
    marked: int | None = None,
) -> None:
    """Columns in `left` hold text and may wrap; the others hold numbers and never do."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if _is_terminal(sys.stdout) else _PIPE_WIDTH)
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_header=any(header))
    cells = [[printable(cell) for cell in row] for row in rows]
    for column, name in enumerate(header):
        shown.add_column(
            Text(printable(name)),
            justify="left" if column in left else "right",
            overflow="fold",
            width=None if column in left else _width(name, [row[column] for row in cells]),
        )
    for number, row in enumerate(cells):
        shown.add_row(*map(Text, row), style="bold" if number == marked else None)
    with console.capture() as capture:  # rich would exit on a closed pipe
        console.print(shown)
    _write(sys.stdout, capture.get())


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int | None], None]]:
    if not _is_terminal(sys.stderr):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = what, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
