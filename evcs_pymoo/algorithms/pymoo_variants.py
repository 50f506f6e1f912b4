"""pymoo's algorithms, with the least change that makes them safe on plans."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.moo import ctaea, moead, nsga3, spea2, unsga3
from pymoo.core.population import Population
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.operators.selection.tournament import TournamentSelection

from evcs_pymoo.arrays import Ints
from evcs_pymoo.pareto import normalise


def seeded_tournament(name: str) -> TournamentSelection:
    """pymoo's own breaks ties between infeasible plans without the run's generator."""
    by_name = {
        "nsga3": nsga3.comp_by_cv_then_random,
        "unsga3": unsga3.comp_by_rank_and_ref_line_dist,
    }
    return TournamentSelection(func_comp=partial(_feasible_first, by_name[name]))


def _feasible_first(
    among_feasible: Callable[..., Ints],
    pop: Population,
    P: Ints,
    random_state: Generator,
    **kw: Any,
) -> Ints:
    violations = pop.get("cv")[P]
    winners = P[np.arange(len(P)), violations.argmin(axis=1)]  # the pairs are in random order
    feasible = ~violations.any(axis=1)
    winners[feasible] = among_feasible(pop, P[feasible], random_state=random_state).ravel()
    return winners[:, None]


class CTAEA(ctaea.CTAEA):
    """It hangs if it starts with fewer plans than directions, so the start keeps its duplicates."""

    def _initialize_infill(self) -> Population:
        return self.initialization.sampling(
            self.problem, self.pop_size, random_state=self.random_state
        )

    def _infill(self) -> Population:
        offspring = super()._infill()
        if not len(offspring):  # the space is exhausted
            self.termination.terminate()
        return offspring


class SPEA2(spea2.SPEA2):
    """pymoo's default survival object is shared, and carries one run's scaling into the next."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"survival": spea2.SPEA2Survival(normalize=True), **options})


class MOEAD(moead.ParallelMOEAD):
    """pymoo's refuses constraints. Here the lesser violation wins, and objectives are scaled."""

    pop: Population
    decomposition: Any

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        apart = np.linalg.norm(self.ref_dirs[:, None] - self.ref_dirs, axis=2)
        self.neighbors = np.argsort(apart, axis=1, kind="stable")[:, : self.n_neighbors]
        self.decomposition = self.decomposition or Tchebicheff()

    def _advance(self, infills: Population, **kwargs: Any) -> None:
        everyone = Population.merge(self.pop, infills)
        F, violations = everyone.get("F", "cv")
        leaders = F[violations == violations.min()]
        F = normalise(F, (leaders.min(axis=0), leaders.max(axis=0)))
        holder = np.arange(len(self.pop))
        for child, direction in enumerate(self.indices, len(self.pop)):
            near = self.neighbors[direction]
            held, weights = holder[near], self.ref_dirs[near]
            old = self.decomposition.do(F[held], weights=weights).ravel()
            new = self.decomposition.do(F[[child]], weights=weights).ravel()
            tied = violations[child] == violations[held]
            holder[near[np.where(tied, new < old, violations[child] < violations[held])]] = child
        self.pop = everyone[holder]
