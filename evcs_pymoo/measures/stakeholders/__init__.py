"""The four sums of Li et al."""

from evcs_pymoo.measures.stakeholders.measure import SUMS, Stakeholders

__all__ = ["SUMS", "Stakeholders"]
