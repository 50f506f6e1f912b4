"""Demand that counts once stations stand in the right places."""

from evcs_pymoo.measures.capture.measure import FlowCapture

__all__ = ["FlowCapture"]
