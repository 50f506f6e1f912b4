"""Trips that need a charge on the way, and may make a detour for it."""

from evcs_pymoo.measures.long_trips.measure import LongTrips

__all__ = ["LongTrips"]
