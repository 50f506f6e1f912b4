"""A feeder from pandapower's JSON or Excel file, or from MATPOWER's."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.plain_data import check_text


def read_network(path: Path) -> Any:
    import pandapower

    suffix = path.suffix.lower()
    if suffix == ".m":  # distribution cases convert their ohms and kW in code, below the tables
        raise InputError(
            f"{path}: a MATPOWER .m file is a program. Run it once in MATLAB or Octave, with "
            f"savecase('{path.stem}.mat', loadcase('{path.name}')), and give the .mat file"
        )
    readers = {".json": _from_json, ".xlsx": _from_excel, ".mat": _from_matpower}
    if suffix not in readers:
        raise InputError(
            f"{path}: a feeder must be pandapower's .json or .xlsx, or MATPOWER's .mat; never a "
            "pickle"
        )
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    checks.within_size_limit("bytes in a file", path.stat().st_size, str(path))
    try:
        net = readers[suffix](path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise InputError(f"{path}: pandapower cannot read it: {error}") from error
    if not isinstance(net, pandapower.pandapowerNet) or net.bus.empty:
        raise InputError(f"{path}: this is not a pandapower network")
    return net


def _from_json(path: Path) -> Any:
    import pandapower

    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data))
    check_text(text, is_json=True)
    return pandapower.from_json_string(text, convert=True)


def _from_excel(path: Path) -> Any:
    import pandapower

    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, engine="openpyxl")
    for name, sheet in sheets.items():
        for row, cells in enumerate(sheet.to_numpy(), 1):
            try:
                for text in (cell for cell in cells if isinstance(cell, str)):
                    check_text(text)
            except InputError as error:
                raise InputError(f"sheet {name!r}, row {row}: {error}") from None
    return pandapower.from_excel(str(path))


def _from_matpower(path: Path) -> Any:
    from pandapower.converter.matpower import from_mpc
    from pandapower.toolbox import reindex_buses
    from scipy.io import whosmat

    if "mpc" not in (name for name, _, _ in whosmat(path)):
        raise InputError("it holds no MATPOWER case: no variable is called mpc")
    net = from_mpc(str(path))
    reindex_buses(net, {bus: bus + 1 for bus in net.bus.index})  # back to the file's own numbers
    return net
