"""The error and the warnings that the package raises."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class EvcsWarning(UserWarning):
    """The base of every warning from this package."""


class ConvergenceWarning(EvcsWarning):
    """An iteration stopped before it reached the accuracy asked for."""


class FallbackWarning(EvcsWarning):
    """A slower method stands in for one that cannot handle the input."""


class InfeasibleWarning(EvcsWarning):
    """No feasible plan was found, or none is likely to exist."""


@contextmanager
def blame(place: str | os.PathLike[str]) -> Iterator[None]:
    """Put a file's name before errors from code that does not know it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None
