"""Algorithms side by side: many seeds, and an equal number of evaluations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.algorithm import Algorithm

from evcs_pymoo import checks
from evcs_pymoo.algorithms import zoo
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.indicators import FrontYardstick, ValueYardstick, front_after
from evcs_pymoo.experiments.weighting import find_bounds
from evcs_pymoo.pareto import non_dominated, payoff_bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.workers import workers_with

_CURVE_POINTS = 40


@dataclass(frozen=True, eq=False)
class Comparison:
    """The outcome of `compare`.

    Attributes:
        metric: "hypervolume", as a share of the reference front's, or "value", minimised.
        exact: Whether the reference is exact. If not, it is the best of all runs together.
        runs: One row per algorithm and seed.
        curves: The metric as each run went on: `algorithm`, `seed`, `evaluations`, `score`.
    """

    metric: str
    exact: bool
    runs: pd.DataFrame
    curves: pd.DataFrame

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
        for column in ("igd_plus", "success", "feasible", "evaluations", "seconds"):
            if column in runs:
                table[column] = groups[column].mean()
        first, *others = (groups["loss"].get_group(name) for name in table.index)
        p_values = np.nan_to_num([mannwhitneyu(first, other).pvalue for other in others], nan=1)
        order = np.argsort(p_values)
        p_values[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
        return table.assign(p_value=[np.nan, *np.minimum(p_values, 1)])

    def summary(self) -> str:
        return f"{self._headline()}\n{self.table.to_string(float_format='{:.6g}'.format)}"

    def _headline(self) -> str:
        against = "the exact answer" if self.exact else "the best of all runs"
        n_seeds = self.runs["seed"].nunique()
        return f"{self.metric.capitalize()} over {n_seeds} seeds, against {against}"


def compare(
    problem: SitingProblem,
    algorithms: Iterable[str | Algorithm] | Mapping[str, str | Algorithm],
    *,
    seeds: int | Iterable[int] = 10,
    max_evaluations: int = 10_000,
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
        weights: Compare on this weighted sum. With `metric="hypervolume"` they only steer the
            single-objective algorithms.
        workers: Local processes, which share out the runs; `client` is for a Dask cluster.
        progress: Called with the runs done and the total.
    """
    entrants = _labelled(algorithms)
    max_evaluations = checks.whole("max_evaluations", max_evaluations, at_least=1)
    if isinstance(seeds, Iterable):
        seeds = list(dict.fromkeys(checks.whole("seeds", seed) for seed in seeds))
    else:
        seeds = list(range(1, checks.whole("seeds", seeds, at_least=1) + 1))
    if not (entrants and seeds):
        raise InputError("compare needs at least one algorithm and one seed")
    metrics = ["hypervolume"] * (problem.n_obj > 1)
    metrics = ["value"] * (weights is not None or problem.n_obj == 1) + metrics
    metric = checks.one_of("metric for this problem", metric or metrics[0], metrics)
    settings = [
        (algorithm, seed, max_evaluations, weights if steered else None)
        for algorithm in entrants.values()
        for steered in [metric == "value" or algorithm in zoo.SINGLE_OBJECTIVE]
        for seed in seeds
    ]
    for setting in settings[:: len(seeds)]:  # bad arguments are refused before any run
        Search(problem, *setting)
    ideal = Search(problem, weights=weights if metric == "value" else None)
    is_exact, bounds = ideal.method != "local-search", ideal.bounds
    known = [ideal.run_to_the_end()] if is_exact else []
    if weights is not None and bounds is None:
        bounds = payoff_bounds(known[0].F) if known else find_bounds(problem, 1, None)[0]
    outcomes: list[Outcome] = []
    with workers_with(problem, workers, client) as pool:
        for outcome in pool.map(_run, [(*setting, bounds) for setting in settings]):
            outcomes.append(outcome)
            if progress is not None:
                progress(len(outcomes), len(settings))
    F = np.vstack([_front(outcome) for outcome in known or outcomes])
    reference = np.unique(F[non_dominated(F)], axis=0)
    yardstick = (
        FrontYardstick(reference)
        if metric == "hypervolume"
        else ValueYardstick(reference, ideal.weights, bounds)
    )
    index = pd.MultiIndex.from_product([list(entrants), seeds], names=["algorithm", "seed"])
    runs = pd.DataFrame([_judged(outcome, yardstick, metric) for outcome in outcomes], index=index)
    marks = np.unique(np.linspace(0, max_evaluations, _CURVE_POINTS + 1)[1:].round().astype(int))
    curves = pd.DataFrame(
        [
            [yardstick.score(front_after(outcome.improvements, n)) for n in marks]
            for outcome in outcomes
        ],
        index=index,
        columns=marks,
    ).melt(var_name="evaluations", value_name="score", ignore_index=False)
    return Comparison(metric, is_exact, runs.reset_index(), curves.reset_index())


def _labelled(algorithms: Any) -> dict[str, str | Algorithm]:
    if isinstance(algorithms, Mapping):
        return dict(algorithms)
    given = checks.listed("algorithms", algorithms)
    labelled = {a if isinstance(a, str) else type(a).__name__: a for a in given}
    if len(labelled) < len(given):
        raise InputError("algorithms: two have the same name; give them as {label: algorithm}")
    return labelled


def _run(problem: SitingProblem, setting: tuple[Any, ...]) -> Outcome:
    outcome = Search(problem, *setting).run_to_the_end()
    return outcome._replace(X=outcome.X[:0], probabilities=None)  # large, and not needed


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
        "seconds": outcome.seconds,
    }
