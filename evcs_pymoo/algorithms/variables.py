"""Between the plans that our algorithms think in and the `X` that a problem takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.variable import Binary, Integer

from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.operators.domain import Domain, KnownSites, domain_of, whole_bounds, within_bounds

_MOST_VALUES = 256  # the algorithms hold a number for each value of each variable
_LARGEST_BASE = 16


class Variables:
    """A variable with very many values is split into digits, which are searched one by one.

    The digits are a reflected (Gray) code, so that the next value is always one step away.
    Named variables, as in pymoo's `vars`, travel as one dict for each plan.

    Attributes:
        domain: What the algorithm searches.
    """

    def __init__(self, problem: Any, sites: KnownSites | None) -> None:
        self._named: Mapping[str, Any] = getattr(problem, "vars", None) or {}
        self._whole = _of_named(problem) if self._named else domain_of(problem, sites)
        self.domain = self._whole
        n_values = self._whole.n_options + 1
        if self._whole.sites is None and n_values.max() > _MOST_VALUES:
            needed = np.ceil(np.log2(n_values) / np.log2(_LARGEST_BASE)).astype(int)
            self._n_digits = np.where(n_values > _MOST_VALUES, needed, 1)
            self._bases = np.array(list(map(_base, n_values.tolist(), self._n_digits.tolist())))
            self._first_digit = np.cumsum(self._n_digits) - self._n_digits
            highest = np.repeat(self._bases - 1, self._n_digits)
            self.domain = within_bounds(np.zeros_like(highest), highest)

    def of(self, plans: Ints) -> NDArray[Any]:
        X = self._whole.variables(plans if self.domain is self._whole else self._joined(plans))
        if not self._named:
            return X
        types = [bool if isinstance(kind, Binary) else int for kind in self._named.values()]
        return np.array(
            [{n: t(v) for n, t, v in zip(self._named, types, x, strict=True)} for x in X], object
        )

    def plans(self, X: NDArray[Any]) -> Ints:
        if self.domain.sites is not None:  # spares two passes over long rows
            return X.astype(np.int64, copy=False)
        if self._named:
            X = np.array([[x[name] for name in self._named] for x in X])
        plans = self._whole.plans(X)
        return plans if self.domain is self._whole else self._split(plans)

    def _joined(self, digits: Ints) -> Ints:
        values = np.zeros((len(digits), len(self._bases)), np.int64)
        for place in range(self._n_digits.max()):
            has = self._n_digits > place
            higher, base = values[:, has], self._bases[has]
            digit = digits[:, self._first_digit[has] + place]
            values[:, has] = higher * base + np.where(higher % 2, base - 1 - digit, digit)
        return values

    def _split(self, values: Ints) -> Ints:
        digits = np.zeros((len(values), self._n_digits.sum()), np.int64)
        for place in range(self._n_digits.max()):
            has = self._n_digits > place
            base = self._bases[has]
            leading = values[:, has] // base ** (self._n_digits[has] - 1 - place)
            higher, digit = np.divmod(leading, base)
            digits[:, self._first_digit[has] + place] = np.where(
                higher % 2, base - 1 - digit, digit
            )
        return digits


def _base(n_values: int, n_digits: int) -> int:
    """The smallest in which so many digits tell all values apart."""
    base = int(n_values ** (1 / n_digits))
    while base**n_digits < n_values:
        base += 1
    return base


def _of_named(problem: Any) -> Domain:
    for name, kind in problem.vars.items():
        if not isinstance(kind, Binary | Integer):
            raise InputError(
                f"{type(problem).__name__}: variable {name!r} is {type(kind).__name__}, but this "
                "needs Integer or Binary ones"
            )
    bounds = [(0, 1) if isinstance(kind, Binary) else kind.bounds for kind in problem.vars.values()]
    return within_bounds(*whole_bounds(problem, *zip(*bounds, strict=True)))
