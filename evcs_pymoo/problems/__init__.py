"""The siting models as pymoo problems, and adapters that reshape them for an algorithm."""

from evcs_pymoo.problems.adapters import Penalty, RandomKeys, WeightedSum
from evcs_pymoo.problems.base import SitingProblem
from evcs_pymoo.problems.covering import MaximalCoveringProblem
from evcs_pymoo.problems.equilibrium import EquilibriumProblem
from evcs_pymoo.problems.flow_grid import FlowGridProblem
from evcs_pymoo.problems.stakeholder import StakeholderProblem
from evcs_pymoo.problems.stochastic import StochasticProblem
from evcs_pymoo.problems.travel_distance import TravelDistanceProblem

__all__ = [
    "EquilibriumProblem",
    "FlowGridProblem",
    "MaximalCoveringProblem",
    "Penalty",
    "RandomKeys",
    "SitingProblem",
    "StakeholderProblem",
    "StochasticProblem",
    "TravelDistanceProblem",
    "WeightedSum",
]

# The registry: what a study's `model` key may name.
_MODELS: dict[str, type[SitingProblem]] = {
    problem._model: problem
    for problem in (
        TravelDistanceProblem,
        FlowGridProblem,
        StakeholderProblem,
        EquilibriumProblem,
        StochasticProblem,
        MaximalCoveringProblem,
    )
}
