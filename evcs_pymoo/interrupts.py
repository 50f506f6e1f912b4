"""Ctrl-C as a plain KeyboardInterrupt, wherever it lands."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

# Raised inside these, it is swallowed by a callback from C, or leaves a function half compiled.
_FRAGILE = ("numba", "llvmlite")

_n_heard = 0


@contextmanager
def clean_interrupts() -> Iterator[None]:
    """Ctrl-C waits for the compiler, unless it is pressed again, and no other error hides it."""
    is_ours_to_set = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    n_heard_before = _n_heard
    if is_ours_to_set:
        signal.signal(signal.SIGINT, _on_ctrl_c)
    try:
        yield
    except (ImportError, RuntimeError, SystemError) as error:  # what C code turns it into
        if _n_heard > n_heard_before:
            raise KeyboardInterrupt from error
        raise
    finally:
        if is_ours_to_set:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _on_ctrl_c(number: int, frame: FrameType | None) -> None:
    global _n_heard
    _n_heard += 1
    caller = _caller_of_fragile_code(frame)
    if caller is None:
        raise KeyboardInterrupt
    if caller.f_trace is _interrupt:  # pressed twice
        caller.f_trace = None
        sys.settrace(None)
        raise KeyboardInterrupt
    # Like a debugger's "step out": it fires as soon as that frame runs again.
    caller.f_trace = _interrupt
    sys.settrace(lambda *_: None)


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def _caller_of_fragile_code(frame: FrameType | None) -> FrameType | None:
    caller = None
    while frame is not None:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in _FRAGILE or frame.f_code.co_name == "__del__":
            caller = frame.f_back
        frame = frame.f_back
    return caller
