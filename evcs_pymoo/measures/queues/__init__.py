"""Stations as queues."""

from evcs_pymoo.measures.queues.measure import Queues

__all__ = ["Queues"]
