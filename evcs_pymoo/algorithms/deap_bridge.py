"""The problems in DEAP."""

import random
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from numpy.random import Generator

from evcs_pymoo.operators.crossover import set_crossover
from evcs_pymoo.operators.mutation import NEARBY_SHARE, mutate
from evcs_pymoo.operators.sampling import random_plans
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import violation
from evcs_pymoo.problems.adapters import penalised
from evcs_pymoo.problems.base import SitingProblem


class Individual(list[int]):
    """A plan's vector with DEAP's `fitness`."""

    def __init__(
        self, x: Iterable[int], n_objectives: int, wvalues: tuple[float, ...] = ()
    ) -> None:
        super().__init__(x)
        self.fitness = _fitness_class(n_objectives)()
        self.fitness.wvalues = wvalues

    def __reduce__(self) -> tuple[Any, ...]:
        return Individual, (list(self), len(self.fitness.weights), self.fitness.wvalues)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Individual":
        return Individual(*self.__reduce__()[1])


@cache
def _fitness_class(n_objectives: int) -> type:
    # Made here and not by deap.creator, whose names are global.
    return type("Fitness", (base.Fitness,), {"weights": (-1.0,) * n_objectives})


def deap_toolbox(problem: SitingProblem) -> base.Toolbox:
    """A DEAP toolbox: `individual`, `population`, `evaluate`, `mate`, `mutate` and `select`.

    An individual is the problem's vector, and its fitness is `F`. An infeasible plan scores as
    under `Penalty`, which makes DEAP's plain dominance the constrained one. `toolbox.map` takes
    `toolbox.evaluate` over a population in one batch. `random.seed` governs every draw.
    """
    space, toolbox = space_of(problem), base.Toolbox()

    def population(n: int) -> list[Individual]:
        return [Individual(x, problem.n_obj) for x in random_plans(space, n, _rng()).tolist()]

    def evaluate_all(plans: Iterable[list[int]]) -> list[tuple[float, ...]]:
        if not (plans := list(plans)):
            return []
        F, G = problem.scorer.scores(problem.scorer.checked(plans))
        return [tuple(row) for row in penalised(F, violation(G)).tolist()]

    def mate(first: Individual, second: Individual) -> tuple[Individual, Individual]:
        first[:], second[:] = set_crossover(np.array([first]), np.array([second]), _rng())[
            :, 0
        ].tolist()
        return first, second

    def move(plan: Individual) -> tuple[Individual]:
        plan[:] = mutate(
            space, np.array([plan]), _rng(), problem.scorer.nearby_sites, NEARBY_SHARE
        )[0].tolist()
        return (plan,)

    def map_in_batch(function: Callable[..., Any], *items: Iterable[Any]) -> list[Any]:
        return evaluate_all(*items) if function is evaluate else list(map(function, *items))

    toolbox.register("population", population)
    toolbox.register("individual", lambda: population(1)[0])
    toolbox.register("evaluate", lambda plan: evaluate_all([plan])[0])
    evaluate = toolbox.evaluate
    toolbox.register("map", map_in_batch)
    toolbox.register("mate", mate)
    toolbox.register("mutate", move)
    toolbox.register("select", tools.selNSGA2)
    return toolbox


def _rng() -> Generator:
    return np.random.default_rng(random.getrandbits(64))


def run_deap_nsga2(problem: SitingProblem, seed: int, n_evaluations: int) -> None:
    """DEAP's own (μ + λ) loop with its NSGA-II selection."""
    size, toolbox, state = 100, deap_toolbox(problem), random.getstate()
    toolbox.register("select", partial(_select_distinct, toolbox.select))
    random.seed(seed)
    try:
        generations = n_evaluations // size
        algorithms.eaMuPlusLambda(
            toolbox.population(size), toolbox, size, size, 0.4, 0.6, generations, verbose=False
        )
    finally:
        random.setstate(state)


def _select_distinct(select: Callable[..., Any], plans: list[Individual], count: int) -> Any:
    """Copies would crowd out the rest, as they would in pymoo without duplicate elimination."""
    distinct = list({tuple(plan): plan for plan in plans}.values())
    return select(distinct if len(distinct) > 1 else plans, count)
