"""Road networks and feeders."""
