"""The numerics of the models, free of pymoo."""
