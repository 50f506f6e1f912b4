"""Array types, and the decorators that compile hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call, and keep the machine code for later runs."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """A small helper for kernels, pasted into them to spare the reference counting."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def without_noise(values: Floats) -> Floats:
    """Round to 12 significant digits, so that equal sums tie whatever their order."""
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-30)))
    scale = 10.0 ** np.maximum(11 - magnitude, 0)
    return np.round(values * scale) / scale
