"""Siting problems for pymoo: composed ones, the papers' presets, and adapters for algorithms."""

from evcs_pymoo.problems.adapters import Penalty, WeightedSum
from evcs_pymoo.problems.base import SitingProblem
from evcs_pymoo.problems.composed import ComposedProblem
from evcs_pymoo.problems.covering import MaximalCoveringProblem
from evcs_pymoo.problems.equilibrium import EquilibriumProblem
from evcs_pymoo.problems.flow_grid import FlowGridProblem
from evcs_pymoo.problems.random_keys import RandomKeys
from evcs_pymoo.problems.stakeholder import StakeholderProblem
from evcs_pymoo.problems.stochastic import StochasticProblem
from evcs_pymoo.problems.travel_distance import TravelDistanceProblem

__all__ = [
    "ComposedProblem",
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

# What a study's `model` key may name.
MODELS: dict[str, type[SitingProblem]] = {
    "travel-distance": TravelDistanceProblem,
    "flow-grid": FlowGridProblem,
    "stakeholder": StakeholderProblem,
    "equilibrium": EquilibriumProblem,
    "stochastic": StochasticProblem,
    "maximal-covering": MaximalCoveringProblem,
}
