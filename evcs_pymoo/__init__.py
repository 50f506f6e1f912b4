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
    from evcs_pymoo.models.traffic.assignment import assign, assign_stochastic
    from evcs_pymoo.network.feeder import Feeder
    from evcs_pymoo.network.roads import RoadNetwork
    from evcs_pymoo.report.result import load_result
    from evcs_pymoo.search.comparison import compare
    from evcs_pymoo.search.deap_bridge import deap_toolbox
    from evcs_pymoo.search.proof import prove
    from evcs_pymoo.search.solution import Solution
    from evcs_pymoo.search.solve import solve
    from evcs_pymoo.search.sweeps import roll_out, sweep
    from evcs_pymoo.search.weighting import ce_dea, sweep_weights, weighted
    from evcs_pymoo.search.zoo import make_algorithm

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
    "models.traffic.assignment": ("assign", "assign_stochastic"),
    "network.feeder": ("Feeder",),
    "network.roads": ("RoadNetwork",),
    "report.result": ("load_result",),
    "search.comparison": ("compare",),
    "search.deap_bridge": ("deap_toolbox",),
    "search.proof": ("prove",),
    "search.solution": ("Solution",),
    "search.solve": ("solve",),
    "search.sweeps": ("roll_out", "sweep"),
    "search.weighting": ("ce_dea", "sweep_weights", "weighted"),
    "search.zoo": ("make_algorithm",),
}
_PACKAGES = ("algorithms", "cases", "decision", "io", "operators", "problems", "report")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _NAMES_IN.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
