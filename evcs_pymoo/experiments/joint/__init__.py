"""One plan for several stages or scenarios at once, as a problem with a single objective."""

from evcs_pymoo.experiments.joint.problems import RegretProblem, StagedProblem

__all__ = ["RegretProblem", "StagedProblem"]
