"""Refuses a feeder file that names anything but network data.

pandapower stores an object as {"_module": ..., "_class": ..., "_object": ...}, and imports the
module as it reads. Tables and controllers are JSON text within JSON, to any depth.
"""

import enum
import importlib
import json
import re
from typing import Any

from evcs_pymoo.errors import InputError

# Patterns of modules, and of their classes that hold nothing but data.
_PLAIN = {
    r"pandapower\.auxiliary": "pandapowerNet",
    r"pandas(\.core\.frame)?": "DataFrame",
    r"pandas(\.core\.series)?": "Series",
    "pandas": "(Range|Multi|Datetime|Timedelta|Categorical|Int64|Float64)?Index",
    "numpy": r"array|bool_?|str_|u?(int(c|\d+)|long|longlong)|float\d+|complex\d+",
    "builtins": "complex|tuple|set|frozenset",
    "networkx": "MultiGraph",
    "shapely": "Point|LineString|Polygon",
    r"geopandas\.geodataframe": "GeoDataFrame",
    r"<class 'pandapower\.[\w.]+'>": "method",  # read as its name alone
}
_CONTROLLER_MODULES = r"pandapower\.(control|timeseries|protection)(\.[A-Za-z]\w*)*"
# pandas is handed every other key of a table as an argument.
_TABLE_KEYS = r"_module|_class|_object|orient|dtype|typ|(index|column)_names?|is_multi\w+"
# Parsers differ on these, so pandas could see a key that is not seen here.
_BROKEN_CHARACTER = re.compile("[\ud800-\udfff\0]")


def check_text(text: str, *, is_json: bool = False) -> None:
    """Raise an `InputError` if the text, read as JSON, names code. Other text passes."""
    if text == "_module" or _BROKEN_CHARACTER.search(text):
        raise InputError(f"it holds the text {text[:40]!a}, which could disguise the name of code")
    if "_module" not in text and "\\u" not in text:
        return
    try:
        # Each object is checked as it closes, as pandapower would act on it before a later error.
        _check_value(json.loads(text, object_pairs_hook=_check_object))
    except json.JSONDecodeError as error:
        if is_json:
            raise InputError(f"it is not valid JSON: {error}") from None
    except RecursionError:
        raise InputError("it is nested too deeply") from None


def _check_value(value: Any) -> None:
    if isinstance(value, str):
        check_text(value)
    elif isinstance(value, list):
        for item in value:
            _check_value(item)


def _check_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if "_module" in fields:
        if len(fields) < len(pairs):
            raise InputError("one of its objects has a key twice")
        _check_class(fields)
    for key, value in pairs:
        if key != "_module":
            check_text(key)
        if key == "_object" and isinstance(value, str):
            check_text(value, is_json=True)
        else:
            _check_value(value)
    return fields


def _check_class(fields: dict[str, Any]) -> None:
    module, name = str(fields["_module"]), str(fields.get("_class"))
    is_plain = any(re.fullmatch(m, module) and re.fullmatch(c, name) for m, c in _PLAIN.items())
    if not (is_plain or _is_pandapowers_own(module, name)):
        raise InputError(
            f"it names {f'{module}.{name}'[:200]!r}, which is neither network data nor one of "
            "pandapower's own controllers, and reading it could run code. If you trust the file, "
            "open it with pandapower, and save it without that object or pass the network itself"
        )
    if name in ("DataFrame", "Series"):
        for key in fields:
            if not re.fullmatch(_TABLE_KEYS, key):
                raise InputError(f"one of its tables has the unknown option {key!r}")
        content = fields.get("_object")
        if not (isinstance(content, str) and content.lstrip().startswith(("{", "["))):
            raise InputError(f"one of its tables is not in the file: {str(content)[:200]!r}")


def _is_pandapowers_own(module: str, name: str) -> bool:
    from pandapower.io_utils import JSONSerializableClass

    if not re.fullmatch(_CONTROLLER_MODULES, module):
        return False
    try:
        found = getattr(importlib.import_module(module), name, None)
    except ImportError:
        return False
    is_own_class = isinstance(found, type) and found.__module__.startswith("pandapower.")
    return is_own_class and issubclass(found, JSONSerializableClass | enum.Enum)  # type: ignore[arg-type]
