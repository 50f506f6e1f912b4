"""Ctrl-C and errors that come when there is finished work to lose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.interrupts import clean_interrupts

CUT_SHORT = ("interrupted", "failed")


class Setbacks:
    """Turns them into notes, and an error also into a warning, so that the work is handed back.

    Attributes:
        stopped: "interrupted" or "failed"; None while all has gone well.
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.stopped: str | None = None

    @contextmanager
    def survive(self, consequence: str) -> Iterator[None]:
        try:
            with clean_interrupts():
                yield
        except EvcsWarning:  # the user has asked for warnings to be errors
            raise
        except (KeyboardInterrupt, Exception) as error:
            self.add(consequence, error)

    def add(self, consequence: str, error: BaseException) -> None:
        self.notes.append(f"{consequence} ({cause_of(error)}).")
        if isinstance(error, KeyboardInterrupt):
            self.stopped = "interrupted"
        else:
            self.stopped = self.stopped or "failed"
            warnings.warn(self.notes[-1], EvcsWarning, stacklevel=2)


def cause_of(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
