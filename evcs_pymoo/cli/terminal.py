"""Printing. Whatever came from the user's files is shown as text, never as markup or controls."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from evcs_pymoo.errors import EvcsWarning

# The warnings shown so far. A result carries them as notes, and none is shown twice.
heard: list[str] = []


def printable(text: Any) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def say(text: Any = "") -> None:
    print(printable(text), flush=True)


def complain(kind: str, message: Any) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr, flush=True)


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

    console = Console(width=None if sys.stdout.isatty() else 200)
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_header=any(header))
    cells = [[printable(cell) for cell in row] for row in rows]
    for column, name in enumerate(header):
        words = [*name.split(), *(row[column] for row in cells)]
        shown.add_column(
            Text(printable(name)),
            justify="left" if column in left else "right",
            overflow="fold",
            width=None if column in left else max(map(len, words), default=0),
        )
    for number, row in enumerate(cells):
        shown.add_row(*map(Text, row), style="bold" if number == marked else None)
    console.print(shown)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int | None], None]]:
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = what, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
