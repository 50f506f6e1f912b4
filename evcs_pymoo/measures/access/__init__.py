"""How near people live to a station."""

from evcs_pymoo.measures.access.measure import Access

__all__ = ["Access"]
