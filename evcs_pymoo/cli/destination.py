"""The folder that a command writes to."""

import itertools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from evcs_pymoo.cli import terminal
from evcs_pymoo.errors import InputError
from evcs_pymoo.report import files


class Destination:
    """The folder given, or else the first of results/NAME, results/NAME-2, ... that is free.

    It is checked before the work. If it is taken or full afterwards, the work goes elsewhere.
    """

    def __init__(
        self, out: Path | None, name: str, overwrite: bool, kind: str = files.OF_RESULT
    ) -> None:
        self._out, self._overwrite, self._kind = out, overwrite, kind
        self._first_choice = out or Path("results", name)
        is_settled = out is not None or overwrite
        self.folder = self._first_choice if is_settled else next(self._free_folders())
        files.check_free(self.folder, kind, overwrite=overwrite)

    def write(self, write_to: Callable[..., object]) -> None:
        """Calls `write_to(folder, overwrite=...)` until it works; `folder` is then where it did."""
        try:
            self._write_here_or_beside(write_to)
        except InputError as error:
            self.folder = Path(tempfile.mkdtemp(prefix="evcs-"))
            write_to(self.folder, overwrite=False)
            terminal.complain("Warning", f"{error}. The result goes to {self.folder} instead")

    def write_together(self, contents: list[tuple[str, str | bytes]]) -> list[Path]:
        self.write(
            lambda folder, overwrite: files.write_together(
                folder, contents, self._kind, overwrite=overwrite
            )
        )
        return [self.folder / name for name, _ in contents]

    def _write_here_or_beside(self, write_to: Callable[..., object]) -> None:
        others = self._free_folders()
        while True:
            try:
                write_to(self.folder, overwrite=self._overwrite)
            except files.FolderTaken:
                self.folder = next(others)
            else:
                break
        if self._out not in (None, self.folder):
            message = f"another run has taken {self._out}, so this one goes to {self.folder}"
            terminal.complain("Warning", message)

    def _free_folders(self) -> Iterator[Path]:
        first = self._first_choice
        stem = first if first.name not in ("", "..") else first / "result"
        numbered = (Path(f"{stem}-{number}") for number in itertools.count(2))
        folders = itertools.chain([first], numbered)
        return (folder for folder in folders if not files.earlier_files(folder, self._kind))
