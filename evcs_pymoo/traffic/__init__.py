"""Traffic equilibrium with range-limited vehicles."""
