"""Guidance for figures that follow from each node's distance to its nearest station."""
