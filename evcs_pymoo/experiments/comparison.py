"""Algorithms side by side: many seeds, and equal budgets."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.experiments.indicators import FrontYardstick, ValueYardstick, front_after
from evcs_pymoo.experiments.trials import Trial, run_trials
from evcs_pymoo.experiments.weighting import find_bounds
from evcs_pymoo.pareto import non_dominated, payoff_bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.display import Shown
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.method import EXACT_METHODS
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.setbacks import Setbacks

_CURVE_POINTS = 40
_DEFAULT_EVALUATIONS = 10_000
# What a budget can be in, in the order of a meter's readings, with the argument that sets each.
_BUDGETS = {
    "evaluations": "max_evaluations",
    "distinct_plans": "max_distinct_plans",
    "seconds": "time_limit_s",
}


@dataclass(frozen=True, eq=False)
class Comparison(Shown):
    """The outcome of `compare`.

    Attributes:
        metric: "hypervolume", as a share of the reference front's, or "value", minimised.
        exact: Whether the reference is exact. If not, it is the best of all runs together.
        runs: One row per algorithm and seed, with its `evaluations`, `distinct_plans`, `seconds`.
        curves: The metric as each run went on: `algorithm`, `seed`, the budget spent, `score`.
        budget: What was equal: "evaluations", "distinct_plans" or "seconds".
        stopped: "finished", or else "interrupted" or "failed", with only the runs done by then.
        notes: What to bear in mind, such as a budget that exceeds the space.
    """

    metric: str
    exact: bool
    runs: pd.DataFrame
    curves: pd.DataFrame
    budget: str = "evaluations"
    stopped: str = "finished"
    notes: list[str] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame:
        """One row per algorithm, the best median first.

        `success` is the share of runs that reach the reference. `p_value` is from a two-sided
        Mann–Whitney rank test against the first row, with Holm's correction.
        """
        from scipy.stats import mannwhitneyu

        sign = -1 if self.metric == "hypervolume" else 1
        runs = self.runs.assign(loss=(sign * self.runs[self.metric]).fillna(np.inf))
        groups = runs.groupby("algorithm", sort=False)
        names = {"best": "min", "median": "median", "mean": "mean", "worst": "max"}
        table = sign * groups["loss"].agg(**names).sort_values(["median", "mean"])
        for column in ("igd_plus", "success", "feasible", *_BUDGETS):
            if column in runs:
                table[column] = groups[column].mean()
        first, *others = (groups["loss"].get_group(name) for name in table.index)
        p_values = np.nan_to_num([mannwhitneyu(first, other).pvalue for other in others], nan=1)
        order = np.argsort(p_values)
        p_values[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
        return table.assign(p_value=[np.nan, *np.minimum(p_values, 1)])

    def summary(self) -> str:
        table = self.table.to_string(float_format="{:.6g}".format)
        return "\n".join([headline(self), table, *self.notes])


def headline(comparison: Comparison) -> str:
    against = "the exact answer" if comparison.exact else "the best of all runs"
    return (
        f"{comparison.metric.capitalize()} over {comparison.runs['seed'].nunique()} seeds, "
        f"against {against}, at equal {comparison.budget.replace('_', ' ')}"
    )


def compare(
    problem: SitingProblem,
    algorithms: Iterable[str | Algorithm] | Mapping[str, str | Algorithm],
    *,
    seeds: int | Iterable[int] = 10,
    max_evaluations: int | None = None,
    max_distinct_plans: int | None = None,
    time_limit_s: float | None = None,
    weights: Any = None,
    metric: str | None = None,
    workers: int = 1,
    client: Any = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each algorithm under each seed, and judge it by the best of all that it evaluated.

    Args:
        algorithms: Names or pymoo algorithms, as a list or as `{label: algorithm}`.
        seeds: The seeds, or a number n for 1 to n.
        max_evaluations: Each run's budget, in which repeats count; by default 10,000.
        max_distinct_plans: A budget instead in which repeats are free. A run that does little
            but repeat itself ends all the same.
        time_limit_s: A budget in seconds instead, which does not count compiling.
        weights: Compare on this weighted sum. With `metric="hypervolume"` they only steer the
            single-objective algorithms.
        workers: Local processes, which share out the runs; `client` is for a Dask cluster.
        progress: Called with the runs done and the total.
    """
    entrants = _labelled(algorithms)
    unit, amount = _checked_budget(max_evaluations, max_distinct_plans, time_limit_s)
    if isinstance(seeds, Iterable):
        seeds = list(dict.fromkeys(checks.whole("seeds", seed) for seed in seeds))
    else:
        seeds = list(range(1, checks.whole("seeds", seeds, at_least=1) + 1))
    if not (entrants and seeds):
        raise InputError("compare needs at least one algorithm and one seed")
    metrics = ["hypervolume"] * (problem.n_obj > 1)
    metrics = ["value"] * (weights is not None or problem.n_obj == 1) + metrics
    metric = checks.one_of("metric for this problem", metric or metrics[0], metrics)
    trials = [
        Trial(label, algorithm, seed, weights if is_steered else None, {_BUDGETS[unit]: amount})
        for seed in seeds  # so that an interruption leaves each algorithm about as many runs
        for label, algorithm in entrants.items()
        for is_steered in [metric == "value" or algorithm in zoo.SINGLE_OBJECTIVE]
    ]
    for trial in trials[: len(entrants)]:  # bad arguments are refused before any run
        trial.search(problem)
    n_plans = problem.scorer.space.size
    notes = [] if unit == "seconds" else _warned_if_space_is_exceeded(amount, n_plans)
    ideal = Search(problem, weights=weights if metric == "value" else None)
    is_exact, bounds = ideal.method in EXACT_METHODS, ideal.bounds
    known = [ideal.run_to_the_end()] if is_exact else []
    if weights is not None and bounds is None:
        bounds = payoff_bounds(known[0].F) if known else find_bounds(problem, 1, None)[0]
    trials, setbacks = [trial._replace(bounds=bounds) for trial in trials], Setbacks()
    done = run_trials(problem, trials, workers, client, progress, setbacks)
    keys = [(label, seed) for label in entrants for seed in seeds if (label, seed) in done]
    outcomes = [done[key] for key in keys]
    seen = np.vstack([_front(outcome) for outcome in outcomes])
    F = _front(known[0]) if known else seen
    reference = np.unique(F[non_dominated(F)], axis=0)
    yardstick = (
        FrontYardstick(reference, seen if len(seen) else None)
        if metric == "hypervolume"
        else ValueYardstick(reference, ideal.weights, bounds)
    )
    index = pd.MultiIndex.from_tuples(keys, names=["algorithm", "seed"])
    runs = pd.DataFrame([_judged(outcome, yardstick, metric) for outcome in outcomes], index=index)
    if unit == "seconds":
        notes = _warned_if_space_is_exceeded(runs["evaluations"].min(), n_plans)
    curves = pd.DataFrame([_curve(outcome, yardstick, unit, amount) for outcome in outcomes], index)
    return Comparison(
        metric,
        is_exact,
        runs.reset_index(),
        curves.melt(var_name=unit, value_name="score", ignore_index=False).reset_index(),
        budget=unit,
        stopped=setbacks.stopped or "finished",
        notes=[*notes, *_early_ends(runs), *setbacks.notes],
    )


def _checked_budget(*amounts: float | None) -> tuple[str, Any]:
    given = {u: amount for u, amount in zip(_BUDGETS, amounts, strict=True) if amount is not None}
    if len(given) > 1:
        raise InputError(f"give one budget, not {' and '.join(_BUDGETS[unit] for unit in given)}")
    unit, amount = given.popitem() if given else ("evaluations", _DEFAULT_EVALUATIONS)
    if unit == "seconds":
        return unit, checks.number(_BUDGETS[unit], amount, above=0)
    return unit, checks.whole(_BUDGETS[unit], amount, at_least=1)


def _warned_if_space_is_exceeded(n_allowed: int, n_plans: int) -> list[str]:
    if n_allowed < n_plans:
        return []
    note = (
        f"The budget exceeds the space: each run may score {n_allowed:,} plans, and there are only "
        f"{n_plans:,}. Whatever avoids repeats finds the best, so give a smaller budget."
    )
    warnings.warn(note, EvcsWarning, stacklevel=3)
    return [note]


def _early_ends(runs: pd.DataFrame) -> list[str]:
    counts = runs.loc[runs["stopped"] == "repeats"].groupby("algorithm", sort=False).size()
    return [
        f"{label}: {count} of its runs ended before the budget, doing little but repeat plans."
        for label, count in counts.items()
    ]


def _labelled(algorithms: Any) -> dict[str, str | Algorithm]:
    if isinstance(algorithms, Mapping):
        return dict(algorithms)
    given = checks.listed("algorithms", algorithms)
    labelled = {a if isinstance(a, str) else type(a).__name__: a for a in given}
    if len(labelled) < len(given):
        raise InputError("algorithms: two have the same name; give them as {label: algorithm}")
    return labelled


def _front(outcome: Outcome) -> Floats:
    return outcome.F if outcome.is_feasible else outcome.F[:0]


def _judged(
    outcome: Outcome, yardstick: FrontYardstick | ValueYardstick, metric: str
) -> dict[str, Any]:
    F = _front(outcome)
    row: dict[str, Any] = {metric: yardstick.score(F)}
    if isinstance(yardstick, FrontYardstick):
        row["igd_plus"] = yardstick.igd_plus(F)
    return row | {
        "success": yardstick.is_reached(F),
        "feasible": outcome.is_feasible,
        "evaluations": outcome.n_evaluations,
        "distinct_plans": outcome.readings[-1][1],
        "seconds": outcome.seconds,
        "stopped": outcome.stopped,
    }


def _curve(
    outcome: Outcome, yardstick: FrontYardstick | ValueYardstick, unit: str, amount: float
) -> dict[float, float]:
    """The score at even steps of the budget."""
    marks = np.linspace(0, amount, _CURVE_POINTS + 1)[1:]
    if unit != "seconds":
        marks = np.unique(marks.round().astype(int))
    readings = np.array([(0, 0, 0), *outcome.readings])
    n_evaluations = np.interp(marks, readings[:, list(_BUDGETS).index(unit)], readings[:, 0])
    n_evaluations[-1] = outcome.n_evaluations  # the clock's last piece ends a little late
    return {
        mark: yardstick.score(front_after(outcome.improvements, round(n)))
        for mark, n in zip(marks.tolist(), n_evaluations, strict=True)
    }
