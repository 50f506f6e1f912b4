import warnings

import pytest

from evcs_pymoo import InputError, cases, roll_out, sweep, sweep_weights
from evcs_pymoo.experiments import sweeps
from evcs_pymoo.report import Result

PROBLEM = cases.guo2023(max_distance_km=None, n_stations=1)


def failing_on_call(monkeypatch, number, error):
    solve, calls = sweeps.solve, []

    def solve_or_fail(*arguments, **options):
        calls.append(1)
        if len(calls) == number:
            raise error
        return solve(*arguments, **options)

    monkeypatch.setattr(sweeps, "solve", solve_or_fail)


@pytest.mark.parametrize(
    ("run", "error", "stopped", "kept"),
    [
        (sweep, KeyboardInterrupt(), "interrupted", [1]),
        (sweep, MemoryError("full"), "failed", [1, 3]),
        (roll_out, KeyboardInterrupt(), "interrupted", [1]),
        (roll_out, MemoryError("full"), "failed", [1]),
    ],
)
def test_trouble_in_a_later_step_keeps_the_others(monkeypatch, run, error, stopped, kept):
    whole = {step.value: step.plan for step in run(PROBLEM, "n_stations", [1, 2, 3]).steps}
    failing_on_call(monkeypatch, 2, error)
    with warnings.catch_warnings(record=True, action="always") as heard:
        series = run(PROBLEM, "n_stations", [1, 2, 3])
    assert {step.value: step.plan for step in series.steps} == {n: whole[n] for n in kept}
    assert series.stopped == Result.of_series(series).solution.stopped == stopped
    assert "n_stations 2" in series.notes[0] and series.notes[0] in series.summary()
    assert [str(warning.message) for warning in heard] == series.notes * (stopped == "failed")


def test_ctrl_c_keeps_the_scenarios_that_are_done(monkeypatch):
    failing_on_call(monkeypatch, 2, KeyboardInterrupt())
    series = sweep_weights(PROBLEM, {"a": [1, 0], "b": [0, 1]}, algorithm="ce", max_evaluations=50)
    assert [step.value for step in series.steps] == ["a"] and series.stopped == "interrupted"


@pytest.mark.parametrize("run", [sweep, roll_out])
def test_bad_input_is_still_an_error(run):
    with pytest.raises(InputError, match="confidence"):
        run(PROBLEM, "confidence", [0.9, 90])
    with pytest.raises(InputError, match="unknown algorithm"):
        run(PROBLEM, "confidence", [0.9, 0.8], algorithm="best")
