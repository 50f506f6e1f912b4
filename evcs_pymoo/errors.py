"""The error and the warnings that the package raises."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class EvcsWarning(UserWarning):
    """The base of every warning from this package."""


class ConvergenceWarning(EvcsWarning):
    """An iteration stopped before it reached the accuracy asked for."""


class FallbackWarning(EvcsWarning):
    """A slower method stands in for one that cannot handle the input."""


class InfeasibleWarning(EvcsWarning):
    """No feasible plan was found, or none is likely to exist."""
