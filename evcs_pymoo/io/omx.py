"""Demand from an Open Matrix (OMX) file: HDF5 with matrices in /data and labels in /lookup."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.layers import from_extra
from evcs_pymoo.io.matrices import check_order, pairs_of
from evcs_pymoo.io.periods import check_demand_period
from evcs_pymoo.io.text import PathLike, file_name, read_bytes, split_part
from evcs_pymoo.network.account import Account, TableAccount
from evcs_pymoo.network.labels import Label, Labels, label_from_text, plain_label


def is_omx(path: PathLike) -> bool:
    return str(split_part(path)[0]).casefold().endswith((".omx", ".h5"))


def read_omx(
    path: PathLike, known: Labels, order: Sequence[Label], wanted: str | None
) -> tuple[pd.DataFrame, Account]:
    """A path such as "trips.omx#cars" names a matrix, and so does `wanted`."""
    file, part = split_part(path)
    data, place = read_bytes(file), str(file)
    h5py = from_extra("h5py", place)
    try:
        with h5py.File(io.BytesIO(data)) as stored:
            matrices, lookups = (_arrays(h5py, stored, group) for group in ("data", "lookup"))
            name = _matrix_name(list(matrices), part or wanted, place)
            shape = matrices[name].shape
            if len(shape) != 2 or shape[0] != shape[1]:
                raise InputError(f"{place}: the matrix {name!r} is not square, but {shape}")
            checks.within_size_limit("origin-destination pairs", shape[0] ** 2, place)
            trips = np.asarray(matrices[name][()], dtype=float)
            no_value = matrices[name].attrs.get("NA")
            if isinstance(no_value, np.number | float | int) and no_value != 0:
                trips[trips == no_value] = np.nan
            listed = {key: _labels(v[()]) for key, v in lookups.items() if v.shape == shape[:1]}
    except InputError:
        raise
    except Exception as error:  # HDF5 raises many kinds
        raise InputError(f"{place}: not a readable OMX file ({error})") from None
    lookup, labels = _zones(listed, len(trips), known, order, place)
    for row, column in np.argwhere(~(np.isfinite(trips) & (trips >= 0)))[:1]:
        raise InputError(
            f"{place}, matrix {name!r}: from {labels[row]!r} to {labels[column]!r}, "
            f"{trips[row, column]} is not a number of trips"
        )
    check_demand_period(place, [name])
    # Models keep spare zones, which no link reaches and no trip uses.
    used = np.flatnonzero(trips.any(axis=0) | trips.any(axis=1))
    nodes = known.at(known.positions([labels[i] for i in used], f"{place}, {lookup}"))
    unused = tuple(key for key in [*matrices, *lookups] if key != name and repr(key) not in lookup)
    table = TableAccount(file_name(file), "demand", (f"{name!r} as trips", lookup), unused)
    return pairs_of(trips[np.ix_(used, used)], nodes, nodes), Account((table,))


def _arrays(h5py: Any, stored: Any, group: str) -> dict[str, Any]:
    """The arrays in the file itself. HDF5 can also point into other files."""

    def is_inside(parent: Any, name: str) -> bool:
        return isinstance(parent.get(name, getlink=True), h5py.HardLink)

    if not is_inside(stored, group):
        return {}
    found = {name: stored[group][name] for name in stored[group] if is_inside(stored[group], name)}
    arrays = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}
    return {name: item for name, item in arrays.items() if not (item.external or item.is_virtual)}


def _matrix_name(names: list[str], wanted: str | None, place: str) -> str:
    if not names:
        raise InputError(f"{place}: not an OMX file, since it has no matrix in /data")
    if wanted:
        if wanted not in names:
            raise InputError(f"{place}: no matrix {wanted!r}; {checks.suggestion(wanted, names)}")
        return wanted
    if len(names) > 1:
        raise InputError(
            f"{place}: holds the matrices {checks.some(names, 12)}; name one, as in "
            f"'{place}#{names[0]}'"
        )
    return names[0]


def _labels(values: Any) -> list[Label]:
    texts = (v.decode() if isinstance(v, bytes) else str(plain_label(v)) for v in values.tolist())
    return [label_from_text(text) for text in texts]


def _zones(
    lookups: dict[str, list[Label]], size: int, known: Labels, order: Sequence[Label], place: str
) -> tuple[str, list[Label]]:
    """Where the labels came from, and the labels."""
    distinct = {name: labels for name, labels in lookups.items() if len(set(labels)) == size}
    n_known = {name: sum(known.find(z) is not None for z in zs) for name, zs in distinct.items()}
    if distinct:
        best, *others = sorted(distinct, key=lambda name: -n_known[name])
        if rivals := [
            n for n in others if n_known[n] == n_known[best] and distinct[n] != distinct[best]
        ]:
            warn(f"{place}: the zones are those of the lookup {best!r}, not {checks.some(rivals)}")
        return f"the lookup {best!r} as zones", distinct[best]
    if lookups:
        raise InputError(f"{place}: the lookup {next(iter(lookups))!r} lists a zone twice")
    numbers: list[Label] = list(range(1, size + 1))
    if size == len(order) and not all(number in known for number in numbers):
        check_order(place, order)
        return "the nodes in their order as zones, for want of a lookup", list(order)
    return f"1 to {size:,} as zones, for want of a lookup", numbers
