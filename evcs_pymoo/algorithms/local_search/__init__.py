"""Pareto local search, which needs nothing from a problem but its scores."""
