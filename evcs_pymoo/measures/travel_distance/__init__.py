"""How far a vehicle on the roads is from a station."""

from evcs_pymoo.measures.travel_distance.measure import TravelDistance

__all__ = ["TravelDistance"]
