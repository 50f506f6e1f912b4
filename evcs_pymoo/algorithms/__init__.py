"""pymoo algorithms that work on plans directly."""

from evcs_pymoo.algorithms.cross_entropy.method import CrossEntropy
from evcs_pymoo.algorithms.local_search.search import ParetoLocalSearch
from evcs_pymoo.algorithms.nsga2_cdp import NSGA2CDP
from evcs_pymoo.algorithms.pso import DiscretePSO
from evcs_pymoo.algorithms.recorder import Recorder

__all__ = ["NSGA2CDP", "CrossEntropy", "DiscretePSO", "ParetoLocalSearch", "Recorder"]
