import signal

import numba
import pytest
from numba.core import event

from evcs_pymoo.interrupts import clean_interrupts


@pytest.fixture(autouse=True)
def pythons_own_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.parametrize(("n_presses", "is_compiled"), [(1, True), (2, False)])
def test_ctrl_c_waits_for_the_compiler_unless_pressed_again(n_presses, is_compiled):
    class Presser(event.Listener):
        def on_start(self, _):
            for _ in range(n_presses):
                signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            pass

    double, results = numba.njit(lambda x: 2 * x), []
    with (
        pytest.raises(KeyboardInterrupt),
        event.install_listener("numba:compile", Presser()),
        clean_interrupts(),
    ):
        double(1)
        results.append("went on")
    assert bool(double.signatures) == is_compiled and not results


def test_an_error_that_hides_ctrl_c_becomes_it_again_and_no_other_does():
    with pytest.raises(KeyboardInterrupt), clean_interrupts():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("a C extension failed to load") from None
    with pytest.raises(ImportError), clean_interrupts():
        raise ImportError("no such module")
