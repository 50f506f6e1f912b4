"""pymoo operators that keep a plan's station count within its bounds."""

from evcs_pymoo.operators.bundle import operators_for as operators_for
from evcs_pymoo.operators.crossover import EqualTailCrossover, SetCrossover
from evcs_pymoo.operators.duplicates import HashedDuplicateElimination
from evcs_pymoo.operators.mutation import NearbyMutation, TwoPointMutation
from evcs_pymoo.operators.repair import CountRepair
from evcs_pymoo.operators.sampling import PlanSampling

__all__ = [
    "CountRepair",
    "EqualTailCrossover",
    "HashedDuplicateElimination",
    "NearbyMutation",
    "PlanSampling",
    "SetCrossover",
    "TwoPointMutation",
]
