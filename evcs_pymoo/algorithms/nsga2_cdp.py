"""NSGA-II with the constraint domination principle, as Guo et al. customise it."""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.population import Population
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.optimum import filter_optimum

from evcs_pymoo import checks
from evcs_pymoo.algorithms.base import pymoo_options, scores_of
from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators import (
    EqualTailCrossover,
    HashedDuplicateElimination,
    PlanSampling,
    TwoPointMutation,
)
from evcs_pymoo.operators.bundle import sites_among
from evcs_pymoo.pareto import best_first, violation


class NSGA2CDP(GeneticAlgorithm):
    """Feasible plans rank first, by Pareto layer and then by the paper's unscaled crowding (10);
    the rest rank by violation. The defaults are the paper's.

    Args:
        **options: pymoo's own. The paper lets copies fill the population, and
            `eliminate_duplicates=True` searches far better; `**problem.operators()` fits too.
            In a problem that wraps ours, its `sampling` alone keeps the station count.
    """

    def __init__(
        self,
        *,
        pop_size: int = 100,
        generations: int = 150,
        crossover_prob: float = 0.05,
        mutation_prob: float = 0.1,
        **options: Any,
    ) -> None:
        operators = {
            "sampling": PlanSampling(),
            "crossover": EqualTailCrossover(prob=crossover_prob),
            "mutation": TwoPointMutation(prob=mutation_prob),
        }
        for operator in operators.values():
            operator.sites = sites_among(options)
        defaults = {
            **operators,
            "repair": None,
            "eliminate_duplicates": False,
            "termination": ("n_gen", checks.whole("generations", generations, at_least=1)),
            "output": MultiObjectiveOutput(),
        }
        options = defaults | pymoo_options(self, options, *defaults)
        if options["eliminate_duplicates"] is True:
            options["eliminate_duplicates"] = HashedDuplicateElimination()
        super().__init__(
            pop_size=checks.whole("pop_size", pop_size, at_least=2),
            selection=_EarlierOfTwo(),
            survival=_BestFirst(filter_infeasible=False),
            advance_after_initial_infill=True,
            **options,
        )

    def _set_optimum(self) -> None:
        distinct = HashedDuplicateElimination().do(self.pop)
        self.opt = filter_optimum(distinct, least_infeasible=True)


class _BestFirst(Survival):
    def _do(
        self, problem: Any, pop: Population, *args: Any, n_survive: int, **kw: Any
    ) -> Population:
        F, G = scores_of(problem, pop)
        return pop[best_first(F, violation(G), scaled=False)[:n_survive]]


class _EarlierOfTwo(Selection):
    """A binary tournament in a population that is sorted best first."""

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_select: int,
        n_parents: int,
        *args: Any,
        random_state: Generator,
        **kwargs: Any,
    ) -> Ints:
        return np.min(random_state.integers(0, len(pop), (2, n_select, n_parents)), axis=0)
