"""pandapower's own model of a solved network, laid out for the batch solver."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.grid.power_flow import BRANCH_TABLES

Complexes = NDArray[np.complex128]

_CONTROLLED = ("xward", "dcline", "svc", "tcsc", "ssc", "vsc")


class Unsupported(Exception):
    """The network has something that only `runpp` reproduces."""


class Eliminations(NamedTuple):
    """A triangular solve as steps: work[row] -= factor * work[column]."""

    row: Ints
    column: Ints
    factor: Complexes


class GridMatrices(NamedTuple):
    """Per unit throughout. The load buses come first, and then the supply points."""

    voltage: Complexes  # with no stations
    injection: Complexes  # at each load bus, with no stations
    no_load_voltage: Complexes
    right_side_row: Ints  # where each load bus enters the factored system
    solution_row: Ints  # and where it leaves it
    lower: Eliminations
    inverse_pivot: Complexes
    upper: Eliminations
    site_bus: Ints
    station_injection: complex  # per MW of station
    bus_count: Floats  # how many of pandapower's buses each stands for
    branch_ends: Ints
    branch_admittance: Complexes  # [branch, end of the current, end of the voltage]
    percent_per_current: Floats  # [branch, end]
    base_mva: float


def grid_matrices(net: Any, buses: Ints, mvar_per_mw: float) -> GridMatrices:
    """`net` must hold the result of `runpp` with no stations."""
    _refuse_controls(net)
    model = net._ppc["internal"]
    if "Ybus" not in model or not len(model["pq"]):
        raise Unsupported("it has no load buses")
    if len(model["pv"]):
        raise Unsupported("it has voltage-controlled generators")
    loads, supplies = model["pq"], model["ref"]
    order = np.concatenate([loads, supplies])
    position, voltage = np.argsort(order), model["V"]
    from_loads = sparse.csr_array(model["Ybus"])[loads]
    factors = splu(from_loads[:, loads].tocsc(), permc_spec="MMD_AT_PLUS_A")
    inverse_pivot = 1 / factors.U.diagonal()
    lookup = net._pd2ppc_lookups["bus"]
    supplied = lookup[net.res_bus["vm_pu"].dropna().index]
    ends, admittance, percent_per_current = _branches(net, model)
    return GridMatrices(
        voltage=voltage[order],
        injection=model["Sbus"][loads].astype(complex),
        no_load_voltage=factors.solve(-(from_loads[:, supplies] @ voltage[supplies])),
        right_side_row=factors.perm_r.astype(np.int64),
        solution_row=factors.perm_c.astype(np.int64),
        lower=_eliminations(sparse.tril(factors.L, -1), step=1),
        inverse_pivot=inverse_pivot,
        upper=_eliminations(sparse.diags_array(inverse_pivot) @ sparse.triu(factors.U, 1), step=-1),
        site_bus=position[lookup[buses]],
        station_injection=-complex(1, mvar_per_mw) / model["baseMVA"],
        bus_count=np.bincount(position[supplied], minlength=len(order)).astype(float),
        branch_ends=np.ascontiguousarray(position[ends]),
        branch_admittance=admittance,
        percent_per_current=percent_per_current,
        base_mva=float(model["baseMVA"]),
    )


def _refuse_controls(net: Any) -> None:
    loads = net.load[net.load["in_service"]]
    if loads.filter(regex="^const_[zi]").fillna(0).to_numpy().any():
        raise Unsupported("it has voltage-dependent loads")
    for table in _CONTROLLED:
        if table in net and net[table]["in_service"].any():
            raise Unsupported(f"it has voltage-controlled elements ({table})")


def _eliminations(triangle: Any, step: int) -> Eliminations:
    entries = sparse.coo_array(triangle)
    order = np.argsort(entries.row, kind="stable")[::step]
    rows, columns = (index[order].astype(np.int64) for index in (entries.row, entries.col))
    return Eliminations(rows, columns, entries.data[order].astype(complex))


def _branches(net: Any, model: dict[str, Any]) -> tuple[Ints, Complexes, Floats]:
    """The ends, admittances and loading factors of the lines and transformers in service."""
    from pandapower.pypower.idx_brch import F_BUS, T_BUS
    from pandapower.pypower.idx_bus import BASE_KV

    in_service = model["branch_is"]
    rated_ka = np.full((len(in_service), 2), np.nan)
    for table, (first, last) in net._pd2ppc_lookups["branch"].items():
        if table in BRANCH_TABLES:
            rated_ka[first:last] = _rated_ka(table, net[table])
    rated_ka = rated_ka[in_service]
    counted = np.flatnonzero(~np.isnan(rated_ka[:, 0]))
    ends = model["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64)[counted]
    admittance = np.zeros((len(counted), 2, 2), complex)
    for side, name in enumerate(("Yf", "Yt")):
        for end in (0, 1) if len(counted) else ():
            admittance[:, side, end] = sparse.csr_array(model[name])[counted, ends[:, end]]
    base_ka = model["baseMVA"] / (np.sqrt(3) * model["bus"][ends, BASE_KV].real)
    return ends, admittance, np.ascontiguousarray(100 * base_ka / rated_ka[counted])


def _rated_ka(table: str, rows: Any) -> Floats:
    """The rated current at both ends of each branch; inf where there is no rating."""

    def winding_ka(side: str, power: str) -> Floats:
        return (rows[power] / (np.sqrt(3) * rows[f"vn_{side}_kv"])).to_numpy(dtype=float)

    if table == "trafo3w":  # three branches that meet in a star point
        high, middle, low = (winding_ka(side, f"sn_{side}_mva") for side in ("hv", "mv", "lv"))
        star = np.full(len(rows), np.inf)
        rated = np.column_stack([np.r_[high, star, star], np.r_[star, middle, low]])
    else:
        if table == "line":
            rated = rows[["max_i_ka", "max_i_ka"]].to_numpy(dtype=float)
        else:
            rated = np.column_stack([winding_ka(side, "sn_mva") for side in ("hv", "lv")])
        rated = rated * (rows["df"] * rows["parallel"]).to_numpy(dtype=float)[:, None]
    return np.where(np.isnan(rated), np.inf, rated)
