"""A column that is computed only if some measure reads it."""

from collections.abc import Callable, Mapping
from typing import Any


class WithDeferred(dict[str, Any]):
    """The columns so far, and one more that appears when it is first asked for."""

    def __init__(self, columns: Mapping[str, Any], name: str, compute: Callable[[], Any]) -> None:
        super().__init__({other: value for other, value in columns.items() if other != name})
        self._name, self._compute = name, compute

    def __missing__(self, name: str) -> Any:
        if name != self._name:
            raise KeyError(name)
        return self.setdefault(name, self._compute())

    def __contains__(self, name: object) -> bool:
        return name == self._name or super().__contains__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401
