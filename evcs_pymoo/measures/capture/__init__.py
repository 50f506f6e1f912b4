"""Demand that counts once stations stand in the right places."""
