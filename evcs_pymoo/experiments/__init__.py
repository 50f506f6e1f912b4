"""Many searches: sweeps, roll-outs, weightings and comparisons."""
