"""Rules that pick one plan from a front. Arrays go in, and a `Choice` comes out."""

from evcs_pymoo.decision.choice import Choice
from evcs_pymoo.decision.compromise import by_weights, knee, within_limits
from evcs_pymoo.decision.efficiency import dea
from evcs_pymoo.decision.gradient import cheapest, max_gradient, shortest_distance

__all__ = [
    "Choice",
    "by_weights",
    "cheapest",
    "dea",
    "knee",
    "max_gradient",
    "shortest_distance",
    "within_limits",
]
