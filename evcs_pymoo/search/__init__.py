"""Running searches. The public names are exported from `evcs_pymoo` itself."""
