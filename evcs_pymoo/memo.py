"""A bounded memory for costly evaluations."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

_Value = TypeVar("_Value")


def plan_key(x: NDArray[Any]) -> bytes:
    """A short, exact key for a plan: its open sites and their sizes."""
    sites = (x != 0).nonzero()[0]
    return sites.astype(np.int32).tobytes() + x[sites].astype(np.float64).tobytes()


class Memo(Generic[_Value]):
    """Remembers the results for the plans used last."""

    def __init__(self, capacity: int = 200_000) -> None:
        self._capacity = capacity
        self._values: OrderedDict[bytes, _Value] = OrderedDict()

    def get(self, key: bytes) -> _Value | None:
        value = self._values.pop(key, None)  # in one step, since another thread may evict it
        if value is not None:
            self._values[key] = value
        return value

    def put(self, key: bytes, value: _Value) -> None:
        self._values[key] = value
        if len(self._values) > self._capacity:
            self._values.popitem(last=False)

    def recall(self, x: NDArray[Any], compute: Callable[[Any], _Value]) -> _Value:
        """`compute(x)`, unless it is remembered."""
        key = plan_key(x)
        value = self.get(key)
        if value is None:
            value = compute(x)
            self.put(key, value)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._capacity,)  # a worker starts with an empty one
