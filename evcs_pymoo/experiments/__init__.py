"""Many searches: sweeps, roll-outs, regret, weightings and comparisons."""
