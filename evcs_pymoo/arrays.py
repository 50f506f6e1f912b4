"""Array types, and the decorators that compile hot loops."""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function, **more: Any) -> _Function:
    """Compile on first call, and keep the machine code for later runs."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **more}
    try:
        # numba names its files after the function, and itself watches only the function's own file.
        function.__qualname__ += f"_{_source_digest(function.__module__)}"
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except (OSError, RuntimeError):  # there is no source, or nowhere to write
        return cast(_Function, numba.njit(**options)(function))


@cache
def _source_digest(module: str) -> str:
    """Of a module and, if it has compiled code, of all that this may draw on."""
    source = inspect.getsource(sys.modules[module])
    if re.search(r"^@(kernel|helper|lean_|inlined)", source, re.MULTILINE):
        imported = re.findall(r"^from (evcs_pymoo[\w.]*) import", source, re.MULTILINE)
        source += "".join(map(_source_digest, imported))
    return hashlib.sha256(source.encode()).hexdigest()[:8]


def helper(function: _Function, **more: Any) -> _Function:
    """A part of kernels that Python never calls. Without the glue for that, it compiles sooner."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **more}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and so need not count references to those it is given.

    With many arrays in a tuple, that counting takes longer to compile and to run than the rest.
    """
    return kernel(function, _nrt=False)


def lean_helper(function: _Function) -> _Function:
    """A small part of lean kernels. It is compiled once, however often they use it."""
    return helper(function, _nrt=False, forceinline=True)


def inlined(function: _Function) -> _Function:
    """A small helper for kernels, pasted into them to spare the reference counting."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def without_noise(values: Floats) -> Floats:
    """Round to 12 significant digits, so that equal sums tie whatever their order."""
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-30)))
    scale = 10.0 ** np.maximum(11 - magnitude, 0)
    return np.rint(values * scale) / scale
