"""Measures turn plans into named figures. Any figure can be an objective or a limit."""

from evcs_pymoo.measures.access import Access
from evcs_pymoo.measures.capture import FlowCapture
from evcs_pymoo.measures.checking import check_measure
from evcs_pymoo.measures.contract import Measure, Quantity
from evcs_pymoo.measures.cost import Cost
from evcs_pymoo.measures.goals import Limit
from evcs_pymoo.measures.grid_impact import GridImpact
from evcs_pymoo.measures.long_trips import LongTrips
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.queues import Queues
from evcs_pymoo.measures.rerouting.equilibrium import Equilibrium
from evcs_pymoo.measures.rerouting.stochastic import StochasticEquilibrium
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.measures.spacing import Spacing
from evcs_pymoo.measures.stakeholders import Stakeholders
from evcs_pymoo.measures.travel_distance import TravelDistance

__all__ = [
    "Access",
    "Cost",
    "Equilibrium",
    "FlowCapture",
    "GridImpact",
    "Limit",
    "LongTrips",
    "Measure",
    "Plans",
    "Quantity",
    "Queues",
    "Sites",
    "Spacing",
    "Stakeholders",
    "StochasticEquilibrium",
    "TravelDistance",
    "check_measure",
]

# What a study's [measures.NAME] may name.
MEASURES: dict[str, type[Measure]] = {
    "access": Access,
    "cost": Cost,
    "equilibrium": Equilibrium,
    "flow-capture": FlowCapture,
    "grid-impact": GridImpact,
    "long-trips": LongTrips,
    "queues": Queues,
    "spacing": Spacing,
    "stakeholders": Stakeholders,
    "stochastic-equilibrium": StochasticEquilibrium,
    "travel-distance": TravelDistance,
}
