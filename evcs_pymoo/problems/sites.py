from evcs_pymoo.measures.placing import count_bounds

__all__ = ["count_bounds"]
