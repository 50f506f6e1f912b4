"""The runs of a comparison, on equal terms."""

import pickle
from typing import Any, NamedTuple

from pymoo.core.algorithm import Algorithm

from evcs_pymoo.interrupts import clean_interrupts
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.search.evaluator import Progress
from evcs_pymoo.search.outcome import Outcome
from evcs_pymoo.search.search import Search
from evcs_pymoo.search.setbacks import Setbacks
from evcs_pymoo.search.workers import workers_with

_WARM_UP = {"max_evaluations": 300, "time_limit_s": 20}  # a few generations of any algorithm


class Trial(NamedTuple):
    """One algorithm under one seed. `budget` is a keyword of `Search` with its value."""

    label: str
    algorithm: str | Algorithm
    seed: int
    weights: Any
    budget: dict[str, Any]
    bounds: Bounds | None = None

    def search(self, problem: SitingProblem) -> Search:
        return Search(
            problem,
            self.algorithm,
            self.seed,
            weights=self.weights,
            bounds=self.bounds,
            is_trial=True,
            **self.budget,
        )


class _Bench(NamedTuple):
    """Each process has its own."""

    problem: SitingProblem
    warmed_up: set[str]


def run_trials(
    problem: SitingProblem,
    trials: list[Trial],
    workers: int,
    client: Any,
    progress: Progress | None,
    setbacks: Setbacks,
) -> dict[tuple[str, int], Outcome]:
    """The outcomes by label and seed; after Ctrl-C or a late error, those that were finished."""
    done: dict[tuple[str, int], Outcome] = {}
    try:
        with clean_interrupts(), workers_with(_Bench(problem, set()), workers, client) as pool:
            for number, outcome in pool.as_done(_run, trials):
                done[trials[number].label, trials[number].seed] = outcome
                if progress is not None:
                    progress(len(done), len(trials))
    except (KeyboardInterrupt, Exception) as error:
        never_ran = {trial.label for trial in trials} - {label for label, _ in done}
        is_bad_entrant = never_ran and not isinstance(error, KeyboardInterrupt)
        if not done or is_bad_entrant:
            raise
        setbacks.add(f"Only {len(done)} of the {len(trials)} runs were finished", error)
    return done


def _run(bench: _Bench, trial: Trial) -> Outcome:
    problem = bench.problem
    if "time_limit_s" in trial.budget:
        if trial.label not in bench.warmed_up:  # or its first run would pay for the compiler
            trial._replace(budget=_WARM_UP).search(problem).run_to_the_end()
            bench.warmed_up.add(trial.label)
        problem = _without_memories(problem)
    outcome = trial.search(problem).run_to_the_end()
    return outcome._replace(X=outcome.X[:0], probabilities=None)  # large, and not needed


def _without_memories(problem: SitingProblem) -> SitingProblem:
    """A copy as a worker would get it, so that no run gains from the scores of another."""
    from loky.backend.reduction import dumps

    try:
        copy: SitingProblem = pickle.loads(dumps(problem))
    except (pickle.PicklingError, TypeError):  # a user's function may hold an open file
        return problem
    return copy
