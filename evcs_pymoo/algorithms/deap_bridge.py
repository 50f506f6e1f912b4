"""The problems in DEAP."""

import random
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from deap import base, tools
from numpy.random import Generator

from evcs_pymoo.operators.crossover import set_crossover
from evcs_pymoo.operators.mutation import NEARBY_SHARE, mutate
from evcs_pymoo.operators.sampling import random_plans
from evcs_pymoo.operators.space import space_of
from evcs_pymoo.pareto import violation
from evcs_pymoo.problems.adapters import penalised
from evcs_pymoo.problems.base import SitingProblem

_POPULATION, _CROSSOVER_SHARE = 100, 0.4  # the other children are mutants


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
    return _toolbox(problem, random.getrandbits)


def _toolbox(problem: SitingProblem, random_bits: Callable[[int], int]) -> base.Toolbox:
    space, toolbox = space_of(problem), base.Toolbox()

    def rng() -> Generator:
        return np.random.default_rng(random_bits(64))

    def population(n: int) -> list[Individual]:
        return [Individual(x, problem.n_obj) for x in random_plans(space, n, rng()).tolist()]

    def evaluate_all(plans: Iterable[list[int]]) -> list[tuple[float, ...]]:
        if not (plans := list(plans)):
            return []
        F, G = problem.scorer.scores(problem.scorer.checked(plans))
        return [tuple(row) for row in penalised(F, violation(G)).tolist()]

    def mate(first: Individual, second: Individual) -> tuple[Individual, Individual]:
        children = set_crossover(np.array([first]), np.array([second]), rng())
        first[:], second[:] = children[:, 0].tolist()
        return first, second

    def move(plan: Individual) -> tuple[Individual]:
        (moved,) = mutate(space, np.array([plan]), rng(), problem.scorer.nearby_sites, NEARBY_SHARE)
        plan[:] = moved.tolist()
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


def run_deap_nsga2(problem: SitingProblem, seed: int, n_evaluations: int) -> None:
    """DEAP's NSGA-II selection, in a (μ + λ) loop that draws as its `eaMuPlusLambda` does.

    That one draws from the process's generator, which other threads, such as Dask's, use too.
    """
    draws = random.Random(seed)
    toolbox = _toolbox(problem, draws.getrandbits)

    def scored(plans: list[Individual]) -> list[Individual]:
        for plan, values in zip(plans, toolbox.map(toolbox.evaluate, plans), strict=True):
            plan.fitness.values = values
        return plans

    def child() -> Individual:
        if draws.random() < _CROSSOVER_SHARE:
            children = toolbox.mate(*map(toolbox.clone, draws.sample(population, 2)))
        else:
            children = toolbox.mutate(toolbox.clone(draws.choice(population)))
        first: Individual = children[0]
        return first

    population = scored(toolbox.population(_POPULATION))
    for _ in range(n_evaluations // _POPULATION):
        plans = population + scored([child() for _ in range(_POPULATION)])
        # Copies would crowd out the rest, as they would in pymoo without duplicate elimination.
        distinct = list({tuple(plan): plan for plan in plans}.values())
        population = toolbox.select(distinct if len(distinct) > 1 else plans, _POPULATION)
