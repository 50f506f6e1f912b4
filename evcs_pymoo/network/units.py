"""Units that files come in, and their size in km, minutes and km/h."""

from typing import Any

from evcs_pymoo.errors import InputError

_MILE_KM = 1.609344

_UNITS = {
    "length": {
        "km kms kilometre kilometres kilometer kilometers": 1.0,
        "m metre metres meter meters": 0.001,
        "mi mile miles": _MILE_KM,
        "ft foot feet": 0.0003048,
        "yd yard yards": 0.0009144,
    },
    "time": {
        "min mins minute minutes": 1.0,
        "h hr hrs hour hours": 60.0,
        "s sec secs second seconds": 1 / 60,
    },
    "speed": {"km/h kmh kph kmph km/hr": 1.0, "mph mi/h": _MILE_KM, "m/s mps": 3.6},
}


def find_unit(quantity: str, word: str) -> float | None:
    """The size of the unit called `word`, or None if `quantity` has no such unit."""
    for names, size in _UNITS[quantity].items():
        if word.strip().lower() in names.split():
            return size
    return None


def unit_size(quantity: str, word: Any, place: str) -> float:
    """The size of a unit that the user must state."""
    size = find_unit(quantity, word) if isinstance(word, str) else None
    if size is None:
        known = ", ".join(names.split()[0] for names in _UNITS[quantity])
        cause = f"the {quantity} unit is not stated" if word is None else f"unknown unit {word!r}"
        raise InputError(f"{place}: {cause}; set {quantity}_unit to one of {known}")
    return size
