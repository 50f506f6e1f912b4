"""The four sums of Li et al."""
