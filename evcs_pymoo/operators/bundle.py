"""The operators that `problem.operators()` hands out."""

from collections.abc import Callable, Mapping
from typing import Any

from evcs_pymoo.arrays import Ints
from evcs_pymoo.operators.crossover import SetCrossover
from evcs_pymoo.operators.domain import KnownSites, OnPlans
from evcs_pymoo.operators.duplicates import HashedDuplicateElimination
from evcs_pymoo.operators.mutation import NearbyMutation
from evcs_pymoo.operators.repair import CountRepair
from evcs_pymoo.operators.sampling import PlanSampling
from evcs_pymoo.operators.space import PlanSpace


def operators_for(space: PlanSpace, nearby_sites: Callable[[], Ints]) -> dict[str, Any]:
    """Keywords for pymoo's genetic algorithms, which keep to `space` inside anyone's problem.

    On a siting problem they follow that problem instead. `nearby_sites` is called at most once,
    when first needed, and need not pickle.
    """
    return bound_to(KnownSites(space, nearby_sites))


def bound_to(sites: KnownSites | None) -> dict[str, Any]:
    operators: dict[str, OnPlans] = {
        "sampling": PlanSampling(),
        "crossover": SetCrossover(),
        "mutation": NearbyMutation(),
        "repair": CountRepair(),
    }
    for operator in operators.values():
        operator.sites = sites
    return {**operators, "eliminate_duplicates": HashedDuplicateElimination()}


def sites_among(options: Mapping[str, Any]) -> KnownSites | None:
    """What the operators among an algorithm's keywords are bound to, if anything."""
    known = (value.sites for value in options.values() if isinstance(value, OnPlans))
    return next(filter(None, known), None)
