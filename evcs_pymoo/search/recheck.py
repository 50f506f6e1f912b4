"""From a search's outcome to its solution: the plans in order, rechecked and labelled."""

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Ints
from evcs_pymoo.decision import by_weights
from evcs_pymoo.network.labels import label_index
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.solution import Outline, Solution


def solution_of(problem: SitingProblem, outcome: Outcome) -> Solution:
    """Put the plans in order, and have the problem's reference method check each once more."""
    rows = _rows_to_report(problem, outcome)
    X = outcome.X[rows]
    table = pd.DataFrame(problem.scorer.reported(X))
    passed = table.pop("feasible").to_numpy()
    nearest = None if passed.any() else problem.decode(X[0])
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
        nearest=nearest,
        violations=[] if nearest is None else problem.violations(nearest),
        weights=outcome.weights,
        bounds=outcome.bounds,
        history=history.astype({"evaluations": int}),
        site_probabilities=chances,
        outline=Outline(
            problem.scorer.objectives, problem.scorer.default_rule, problem.sizes != (1,)
        ),
    )


def _rows_to_report(problem: SitingProblem, outcome: Outcome) -> Ints:
    F, objectives = outcome.F, problem.objectives
    if outcome.weights is not None:
        return np.array([by_weights(F, outcome.weights, bounds=outcome.bounds).index])
    first = objectives.index("investment") if "investment" in objectives else 0
    return np.lexsort((*F.T[::-1], F[:, first]))
