"""Node labels: the user's own names for nodes."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError

Label = Hashable

_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0+)?")


def plain_label(label: Any) -> Any:
    """The label as a built-in type, with 1.0 the same as 1."""
    if isinstance(label, np.generic):
        label = label.item()
    return int(label) if isinstance(label, float) and label.is_integer() else label


def label_from_text(text: str) -> int | str:
    """`1` and `1.0` are the integer 1; `007` and `NA` stay text."""
    text = unicodedata.normalize("NFC", text.strip())
    match = _WHOLE_NUMBER.fullmatch(text)
    return int(match[1]) if match else text


def label_order(label: Any) -> tuple[int, Any]:
    """A sort key for any mix of labels: numbers, then text, then tuples and the rest."""
    if isinstance(label, int | float):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, tuple):
        return 2, [label_order(part) for part in label]
    return 3, repr(label)


def label_index(labels: Iterable[Label]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False, name="node")


def spelling(label: Any) -> str:
    """What is left of a label when its type and letter case are set aside."""
    return str(label_from_text(str(label))).casefold()


class Labels:
    """Labels in a fixed order, and the way from a label to its position."""

    def __init__(self, labels: Iterable[Label]) -> None:
        self.all: tuple[Label, ...] = tuple(labels)
        self._position = {label: position for position, label in enumerate(self.all)}

    def __len__(self) -> int:
        return len(self.all)

    def __contains__(self, label: Label) -> bool:
        return label in self._position

    @cached_property
    def _by_spelling(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for position, word in enumerate(map(spelling, self.all)):
            found[word] = None if word in found else position
        return found

    def find(self, label: Any) -> int | None:
        """The label's position. TOML keys are always text, so "3" finds 3 if nothing else fits."""
        if isinstance(label, bool | np.bool_):  # a mask, which Python would take for nodes 0 and 1
            return None
        try:
            return self._position[label]
        except (KeyError, TypeError):
            return self._by_spelling.get(spelling(label))

    def position(self, label: Any, place: str) -> int:
        found = self.find(label)
        if found is None:
            raise InputError(f"{place}: unknown node {plain_label(label)!r}")
        return found

    def positions(self, labels: Iterable[Any], place: str) -> Ints:
        return np.array([self.position(label, place) for label in labels], dtype=np.int64)

    def at(self, positions: Iterable[Any]) -> list[Label]:
        return [self.all[position] for position in positions]
