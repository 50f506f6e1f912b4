"""What the stations do to the feeder."""

from evcs_pymoo.measures.grid_impact.measure import GridImpact

__all__ = ["GridImpact"]
