"""Decide where to build electric-vehicle charging stations, and how large."""

import importlib
from typing import TYPE_CHECKING, Any

from evcs_pymoo.errors import (
    ConvergenceWarning,
    EvcsWarning,
    FallbackWarning,
    InfeasibleWarning,
    InputError,
)
from evcs_pymoo.version import __version__

if TYPE_CHECKING:
    from evcs_pymoo import cases
    from evcs_pymoo.algorithms.deap_bridge import deap_toolbox
    from evcs_pymoo.algorithms.zoo import make_algorithm
    from evcs_pymoo.experiments.comparison import compare
    from evcs_pymoo.experiments.regret import least_regret
    from evcs_pymoo.experiments.sweeps import roll_out, sweep
    from evcs_pymoo.experiments.weighting import ce_dea, sweep_weights, weighted
    from evcs_pymoo.grid.feeder import Feeder
    from evcs_pymoo.network.roads import RoadNetwork
    from evcs_pymoo.proofs.prove import prove
    from evcs_pymoo.report.result import load_result
    from evcs_pymoo.search.solution import Solution
    from evcs_pymoo.search.solve import solve
    from evcs_pymoo.traffic.assignment import assign, assign_stochastic

__all__ = [
    "ConvergenceWarning",
    "EvcsWarning",
    "FallbackWarning",
    "Feeder",
    "InfeasibleWarning",
    "InputError",
    "RoadNetwork",
    "Solution",
    "__version__",
    "assign",
    "assign_stochastic",
    "cases",
    "ce_dea",
    "compare",
    "deap_toolbox",
    "least_regret",
    "load_result",
    "make_algorithm",
    "prove",
    "roll_out",
    "solve",
    "sweep",
    "sweep_weights",
    "weighted",
]

# Loaded on first use, so that the command starts at once.
_NAMES_IN = {
    "traffic.assignment": ("assign", "assign_stochastic"),
    "grid.feeder": ("Feeder",),
    "network.roads": ("RoadNetwork",),
    "report.result": ("load_result",),
    "experiments.comparison": ("compare",),
    "algorithms.deap_bridge": ("deap_toolbox",),
    "proofs.prove": ("prove",),
    "search.solution": ("Solution",),
    "search.solve": ("solve",),
    "experiments.regret": ("least_regret",),
    "experiments.sweeps": ("roll_out", "sweep"),
    "experiments.weighting": ("ce_dea", "sweep_weights", "weighted"),
    "algorithms.zoo": ("make_algorithm",),
}
_PACKAGES = ("algorithms", "cases", "decision", "io", "measures", "operators", "problems", "report")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _NAMES_IN.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
