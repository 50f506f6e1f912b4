"""Algorithms by name, each set up so that it runs on plans and repeats under one seed."""

import importlib
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from evcs_pymoo import checks
from evcs_pymoo.algorithms import NSGA2CDP, CrossEntropy, DiscretePSO, ParetoLocalSearch
from evcs_pymoo.algorithms.random_search import RandomSearch
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.bundle import bound_to, sites_among
from evcs_pymoo.operators.domain import KnownSites, domain_of
from evcs_pymoo.operators.space import is_siting
from evcs_pymoo.problems import Penalty, RandomKeys, SitingProblem

_POPULATION = 100

_OURS: dict[str, Callable[..., Algorithm]] = {
    "local-search": ParetoLocalSearch,
    "ce": CrossEntropy,
    "pso": DiscretePSO,
    "nsga2-cdp": NSGA2CDP,
}
# Imported on demand: some take seconds to load.
_CLASSES = {
    "nsga2": "pymoo.algorithms.moo.nsga2.NSGA2",
    "nsga3": "pymoo.algorithms.moo.nsga3.NSGA3",
    "unsga3": "pymoo.algorithms.moo.unsga3.UNSGA3",
    "smsemoa": "pymoo.algorithms.moo.sms.SMSEMOA",
    "agemoea2": "evcs_pymoo.algorithms.pymoo_agemoea2.AGEMOEA2",
    "ctaea": "evcs_pymoo.algorithms.pymoo_variants.CTAEA",
    "rvea": "pymoo.algorithms.moo.rvea.RVEA",
    "spea2": "evcs_pymoo.algorithms.pymoo_variants.SPEA2",
    "moead": "evcs_pymoo.algorithms.pymoo_variants.MOEAD",
    "ga": "pymoo.algorithms.soo.nonconvex.ga.GA",
    "brkga": "pymoo.algorithms.soo.nonconvex.brkga.BRKGA",
    "de": "pymoo.algorithms.soo.nonconvex.de.DE",
    "cmaes": "pymoo.algorithms.soo.nonconvex.cmaes.CMAES",
}
ON_KEYS = ("brkga", "de", "cmaes")
SINGLE_OBJECTIVE = ("pso", "ga", *ON_KEYS)
SEVERAL_OBJECTIVES = ("nsga3", "unsga3", "smsemoa", "agemoea2", "ctaea", "rvea", "spea2", "moead")
NAMES = ("auto", "exhaustive", *_OURS, *_CLASSES, "random", "deap-nsga2")
_ON_DIRECTIONS = ("nsga3", "unsga3", "ctaea", "rvea", "moead")


def make_algorithm(name: str, problem: Problem, **options: Any) -> Algorithm:
    """A pymoo algorithm that is ready for `minimize(problem, ...)`.

    `options` go to the algorithm's class. "brkga", "de" and "cmaes" need the problem wrapped in
    `RandomKeys`; `solve` does that, and all other wrapping, by itself. The others also run on
    anyone's bounded integer or binary problem; if that wraps one of ours, give the inner one's
    `**problem.operators()` as options.
    """
    checks.one_of("algorithm", name, NAMES)
    if name == "random":
        return RandomSearch(**options)
    if name not in _OURS and name not in _CLASSES:
        raise InputError(f"{name!r} is not a pymoo algorithm; run it with solve(problem, {name!r})")
    if name in ON_KEYS and not isinstance(problem, RandomKeys):
        raise InputError(f"{name!r} needs continuous variables: use RandomKeys(problem), or solve")
    if name in SINGLE_OBJECTIVE and problem.n_obj > 1:
        raise InputError(f"{name!r} takes one objective: use weighted(problem, weights), or solve")
    if name in _OURS:
        return _OURS[name](**options)
    if name in SEVERAL_OBJECTIVES and problem.n_obj == 1:
        raise InputError(f"{name!r} needs several objectives; solve runs it on one all the same")
    module, _, class_name = _CLASSES[name].rpartition(".")
    algorithm = getattr(importlib.import_module(module), class_name)
    if name not in ("de", "cmaes"):  # these two hand their options on
        signatures = (inspect.signature(base.__init__) for base in algorithm.__mro__)
        checks.known_keywords(
            name, options, {p for signature in signatures for p in signature.parameters}
        )
    settings = _settings(name, problem, sites_among(options)) | options
    if name == "moead":  # it sets its own
        del settings["eliminate_duplicates"]
    return algorithm(**settings)


def fitted_to(name: str, n_evaluations: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options for `make_algorithm`, and those for its `setup`, that suit a run this long."""
    if name == "ce":  # it keeps its own stopping rule, and needs many small iterations
        most = np.clip(n_evaluations // 1000, 150, 1000)  # it records a table for each iteration
        n_samples = int(np.clip(n_evaluations // 150, 20, most))
        return {"n_samples": n_samples, "max_iterations": max(n_evaluations, 300)}, {}
    if name == "local-search":
        batch_size = int(np.clip(n_evaluations // 50, 8, 64))
        return {"batch_size": batch_size}, {"termination": ("n_eval", np.inf)}
    return {}, {"termination": ("n_eval", max(n_evaluations, 500))}


def on_keys(name: str, problem: SitingProblem) -> RandomKeys:
    # pymoo's CMA-ES scores every infeasible plan inf, which leaves it nothing to follow.
    return RandomKeys(Penalty(problem) if name == "cmaes" else problem)


def _settings(name: str, problem: Any, sites: KnownSites | None) -> dict[str, Any]:
    if name == "brkga":
        return {"n_elites": 20, "n_offsprings": 70, "n_mutants": 10}
    if name == "de":
        return {"pop_size": _POPULATION}
    if name == "cmaes":
        return {"sigma": 0.3, "pop_size": 50, "CMA_diagonal": problem.n_var > 100}
    space = domain_of(problem, sites).space
    settings = problem.operators() if is_siting(problem) else bound_to(sites)
    # A population near the size of the space would spend its time hunting for unseen plans.
    size = min(_POPULATION, max(space.size // 4, 2))
    if name in _ON_DIRECTIONS:
        settings["ref_dirs"] = _directions(problem.n_obj, size)
    else:
        settings["pop_size"] = size
    if name in ("nsga3", "unsga3"):
        from evcs_pymoo.algorithms.pymoo_variants import seeded_tournament

        settings["selection"] = seeded_tournament(name)
    return settings


def _directions(n_objectives: int, most: int) -> Floats:
    from pymoo.util.ref_dirs import get_reference_directions

    n_partitions = 1
    while math.comb(n_partitions + n_objectives, n_objectives - 1) <= most:
        n_partitions += 1
    directions = get_reference_directions("das-dennis", n_objectives, n_partitions=n_partitions)
    return np.asarray(directions)
