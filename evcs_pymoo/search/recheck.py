"""From a search's outcome to its solution: the plans in order, rechecked and labelled."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Ints
from evcs_pymoo.decision import by_weights
from evcs_pymoo.network.labels import label_index
from evcs_pymoo.pareto import made_finite
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.choosing import warnings_by_default_rule
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.setbacks import Setbacks
from evcs_pymoo.search.solution import Outline, Solution


def solution_of(problem: SitingProblem, outcome: Outcome) -> Solution:
    """Put the plans in order, and have the problem's reference method check each once more."""
    rows, setbacks = _rows_in_order(problem, outcome), Setbacks()
    with setbacks.survive("The plans were not rechecked; their figures are the search's scores"):
        return _rechecked(problem, outcome, _without_needless_entries(problem, outcome, rows))
    rows = rows if outcome.weights is None else rows[:1]
    outcome = outcome._replace(
        exact=False,
        stopped=setbacks.stopped or outcome.stopped,
        notes=(*outcome.notes, *setbacks.notes),
    )
    return _solution(problem, outcome, rows, _scores_as_figures(problem, outcome, rows))


def _rechecked(problem: SitingProblem, outcome: Outcome, rows: Ints) -> Solution:
    if outcome.weights is None:
        table = pd.DataFrame(problem.scorer.reported(outcome.X[rows]))
    else:
        table = _figures_up_to_first_feasible(problem, outcome.X[rows])
    # Either way round, the search went by scores that were wrong near a limit.
    if n_overruled := int((table["feasible"] != outcome.is_feasible).sum()):
        verdict = "rejected" if outcome.is_feasible else "accepted"
        note = (
            f"The recheck {verdict} {n_overruled:,} plan{'s' * (n_overruled > 1)} that the search "
            "had judged otherwise, so a better plan may have been passed over."
        )
        outcome = outcome._replace(exact=False, notes=(*outcome.notes, note))
    violations = []
    if not table["feasible"].any():
        violations = problem.violations(problem.decode(outcome.X[rows[0]]))
    return _solution(problem, outcome, rows[: len(table)], table, violations)


def _figures_up_to_first_feasible(problem: SitingProblem, X: Ints) -> pd.DataFrame:
    tables = []
    for x in X:
        tables.append(pd.DataFrame(problem.scorer.reported(x[None])))
        if tables[-1]["feasible"].all():
            break
    return pd.concat(tables, ignore_index=True)


def _scores_as_figures(problem: SitingProblem, outcome: Outcome, rows: Ints) -> pd.DataFrame:
    signs = [-1 if objective.maximise else 1 for objective in problem.scorer.objectives]
    table = pd.DataFrame(outcome.F[rows] * signs, columns=problem.objectives)
    counts = np.count_nonzero(outcome.X[rows], axis=1)
    return table.assign(n_stations=counts, feasible=outcome.is_feasible)


def _solution(
    problem: SitingProblem,
    outcome: Outcome,
    rows: Ints,
    table: pd.DataFrame,
    violations: list[str] | None = None,
) -> Solution:
    X, passed = outcome.X[rows], table.pop("feasible").to_numpy()
    plans = [problem.decode(x) for x in X[passed]]
    table = table[passed].reset_index(drop=True)
    table.insert(0, "plan", pd.Series(plans, dtype=object))
    history = pd.DataFrame(outcome.improvements, columns=["evaluations", *problem.objectives])
    chances = None
    if outcome.probabilities:
        chances = pd.DataFrame([1 - step[:, 0] for step in outcome.probabilities])
        chances.columns = label_index(problem.sites)
    return Solution(
        plans=plans,
        X=X[passed],
        F=outcome.F[rows][passed],
        table=table,
        exact=outcome.exact,
        n_evaluations=outcome.n_evaluations,
        algorithm=outcome.method,
        seed=outcome.seed,
        seconds=outcome.seconds,
        stopped=outcome.stopped,
        nearest=None if plans else problem.decode(X[0]),
        violations=violations or [],
        weights=outcome.weights,
        bounds=outcome.bounds,
        history=history.astype({"evaluations": int}),
        site_probabilities=chances,
        outline=Outline.of(problem),
        drawn_from=problem,
        notes=list(outcome.notes),
        find_warnings=partial(warnings_by_default_rule, problem),
    )


def _rows_in_order(problem: SitingProblem, outcome: Outcome) -> Ints:
    F, objectives = made_finite(outcome.F), problem.objectives
    if outcome.weights is not None:
        best, scores = by_weights(F, outcome.weights, bounds=outcome.bounds)
        return np.lexsort((np.arange(len(F)) != best, scores))
    first = objectives.index("investment") if "investment" in objectives else 0
    return np.lexsort((*F.T[::-1], F[:, first]))


def _without_needless_entries(problem: SitingProblem, outcome: Outcome, rows: Ints) -> Ints:
    """Of plans that score the same and leave the same stations standing, keep the shortest."""
    _, tie, tie_sizes = np.unique(outcome.F + 0.0, axis=0, return_inverse=True, return_counts=True)
    tie = tie.ravel()
    tied = rows[tie_sizes[tie[rows]] > 1]
    shortest: dict[Any, int] = {}
    for row in sorted(tied, key=lambda row: np.count_nonzero(outcome.X[row])):
        stations = problem.scorer.stations(problem.decode(outcome.X[row]))
        shortest.setdefault((tie[row], frozenset(stations.items())), row)
    return rows[~np.isin(rows, tied) | np.isin(rows, list(shortest.values()))]
