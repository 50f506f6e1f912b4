"""Feeders, and the power flow on them."""
