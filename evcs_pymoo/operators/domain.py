"""Any problem's variables as plans, so that operators and algorithms need know nothing else."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evcs_pymoo.arrays import Bools, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.space import PlanSpace, is_siting

_LARGEST_BOUND = 2**53  # pymoo holds bounds as floats


class KnownSites:
    """What an operator remembers of a siting problem, for use inside a problem that wraps it."""

    def __init__(self, space: PlanSpace, nearby_sites: Callable[[], Ints] | Ints) -> None:
        self.space, self._nearby = space, nearby_sites

    def nearby(self) -> Ints:
        """For each site, the sites closest to it by road. Found on first use."""
        if callable(self._nearby):
            self._nearby = self._nearby()
        return self._nearby

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # pymoo's save_history copies the operators every generation

    def __reduce__(self) -> tuple[Any, ...]:
        # The table, since the callable would take its whole problem along.
        return KnownSites, (self.space, self.nearby())


@dataclass(frozen=True, eq=False)
class Domain:
    """A variable at its lower bound is "no station", and each step above it is a size option.

    Attributes:
        space: The smallest one that holds every plan.
        lowest: Each variable's lower bound.
        n_options: Each variable's steps above that.
        sites: None for a problem that only has bounds, and so no station count or roads.
    """

    space: PlanSpace
    lowest: Ints
    n_options: Ints
    sites: KnownSites | None = None
    is_boolean: bool = False

    @property
    def has_stations(self) -> bool:
        """Whether 0 means "none", as in a plan or a knapsack, or is a value like any other."""
        return self.sites is not None or self.space.n_options == 1

    def has_option(self) -> Bools:
        """A variable × option table, with column 0 for the lowest value."""
        return np.arange(self.space.n_options + 1) <= self.n_options[:, None]

    def plans(self, X: NDArray[Any]) -> Ints:
        """The problem's rows as plans, rounded and brought within the bounds."""
        X = X if X.dtype.kind in "iub" else np.rint(X.astype(float))
        plans: Ints = np.clip(X - self.lowest, 0, self.n_options).astype(np.int64, copy=False)
        return plans

    def variables(self, plans: Ints) -> NDArray[Any]:
        """Plans as the problem's rows. An option that a variable lacks becomes its highest."""
        X = plans if self.sites else np.minimum(plans, self.n_options) + self.lowest
        return X.astype(bool) if self.is_boolean else X


def domain_of(problem: Any, sites: KnownSites | None = None) -> Domain:
    """A siting problem's own; else that of `sites`, if given; else what the bounds allow."""
    if is_siting(problem):
        return _of_sites(KnownSites(problem.scorer.space, partial(_nearby_sites, problem)))
    if sites is not None:
        _check_same_variables(problem, sites.space)
        return _of_sites(sites, is_boolean=_kind(problem.vtype) == "b")
    kind = _kind(problem.vtype)
    if kind not in "iub":
        raise InputError(
            f"{type(problem).__name__} has vtype={getattr(problem.vtype, '__name__', None)}, but "
            "this needs integer or binary variables: declare vtype=int or vtype=bool. If it wraps "
            "a siting problem, pass on that one's **problem.operators()"
        )
    xl, xu = problem.xl, problem.xu
    if kind == "b":
        xl, xu = 0 if xl is None else xl, 1 if xu is None else np.minimum(xu, 1)
    lowest, highest = whole_bounds(problem, xl, xu)
    return within_bounds(lowest, highest, is_boolean=kind == "b")


def within_bounds(lowest: Ints, highest: Ints, *, is_boolean: bool = False) -> Domain:
    n_options = highest - lowest
    space = PlanSpace(len(lowest), int(n_options.max(initial=1)), 0, len(lowest))
    return Domain(space, lowest, n_options, is_boolean=is_boolean)


def whole_bounds(problem: Any, xl: Any, xu: Any) -> tuple[Ints, Ints]:
    """The lowest and highest whole number of each variable."""
    name = type(problem).__name__
    if xl is None or xu is None or problem.n_var < 1:
        raise InputError(f"{name} needs n_var, and the bounds xl and xu of its variables")
    if {np.shape(xl), np.shape(xu)} - {(), (problem.n_var,)}:
        raise InputError(f"{name}: xl and xu need one value for each of {problem.n_var} variables")
    xl, xu = (np.broadcast_to(np.asarray(bound, float), problem.n_var) for bound in (xl, xu))
    lowest, highest = np.ceil(xl), np.floor(xu)
    for is_wrong, cause in (
        (~(np.maximum(np.abs(xl), np.abs(xu)) <= _LARGEST_BOUND), "must be finite, within 2^53"),
        (lowest > highest, "hold no whole number"),
    ):
        if is_wrong.any():
            at = is_wrong.argmax()
            raise InputError(
                f"{name}: the bounds of variable {at}, {xl[at]:g} to {xu[at]:g}, {cause}"
            )
    return lowest.astype(np.int64), highest.astype(np.int64)


def _nearby_sites(problem: Any) -> Ints:
    nearby: Ints = problem.scorer.nearby_sites
    return nearby


def _of_sites(sites: KnownSites, *, is_boolean: bool = False) -> Domain:
    n_sites, n_options = sites.space.n_sites, sites.space.n_options
    lowest, options = np.zeros(n_sites, np.int64), np.full(n_sites, n_options)
    return Domain(sites.space, lowest, options, sites, is_boolean and n_options == 1)


def _kind(vtype: Any) -> str:
    """numpy's letter for a type; None counts as float."""
    try:
        return str(np.dtype(vtype).kind)
    except TypeError:
        return "O"


def _check_same_variables(problem: Any, space: PlanSpace) -> None:
    made_for = f"these operators are for {space.n_sites} variables from 0 to {space.n_options}"
    name = type(problem).__name__
    if problem.n_var != space.n_sites:
        raise InputError(f"{made_for}, but {name} has {problem.n_var} variables")
    too_high = problem.xl is not None and np.any(problem.xl > 0)
    too_low = problem.xu is not None and np.any(problem.xu < space.n_options)
    if too_high or too_low:
        raise InputError(f"{made_for}, but the bounds of {name} are narrower")


class OnPlans:
    """An operator that works on plans. `operators_for` sets its `sites`."""

    sites: KnownSites | None = None
