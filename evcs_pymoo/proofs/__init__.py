"""Optima and bounds by MILP, to hold a search's answer against."""
