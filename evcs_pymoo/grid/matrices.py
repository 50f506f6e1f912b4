"""pandapower's own model of a solved network, laid out for the batch solver."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.grid.day import Day
from evcs_pymoo.grid.limits import GridLimits
from evcs_pymoo.grid.power_flow import has_voltage_dependent_loads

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
    """Per unit throughout. A node is a bus, or several that closed switches fuse. The load nodes
    come first, and then the supply points."""

    voltage: Complexes  # [node, hour], with no stations
    injection: Complexes  # [load node, hour], with no stations
    station_share: Floats  # by hour
    station_injection: complex  # per MW of station
    no_load_voltage: Complexes
    right_side_row: Ints  # where each load node enters the factored system
    solution_row: Ints  # and where it leaves it
    inverse_pivot: Complexes  # the three steps of a solve, in their order
    lower: Eliminations
    upper: Eliminations
    node_of_bus: Ints  # by row of the bus table; −1 where unsupplied
    node_terms: Floats  # [node, (how many buses it stands for, lowest voltage, highest voltage)]
    branch_ends: Ints
    branch_admittance: Complexes  # [branch, end of the current, end of the voltage]
    branch_terms: Floats  # [branch, end, (MW per unit of loss; per current, % and % of limit)]


class Gauges(NamedTuple):
    """Each loading is the highest that its gauges read, at the ends of the model's branches."""

    row: Ints  # of `GridLimits.branches`
    branch: Ints
    end: Ints
    percent_per_current: Floats


def grid_matrices(
    net: Any, buses: pd.Index, limits: GridLimits, day: Day, mvar_per_mw: float
) -> tuple[GridMatrices, Gauges]:
    """`net` must hold the result of `runpp` with no stations in the first hour."""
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
    pivots, divided = sparse.diags_array(1 / inverse_pivot), sparse.diags_array(inverse_pivot)
    is_supplied = net.res_bus["vm_pu"].reindex(buses).notna().to_numpy()
    node_of_bus = np.full(len(buses), -1)
    node_of_bus[is_supplied] = position[net._pd2ppc_lookups["bus"][buses[is_supplied]]]
    changes = _changes_mva(net, day, pd.Series(node_of_bus, buses), len(order))
    ends, admittance = _branches(model)
    gauges = _gauges(net, model, ends, limits.branches)
    grid = GridMatrices(
        voltage=np.repeat(voltage[order, None], len(day.hours), axis=1),
        injection=model["Sbus"][loads, None] + changes[: len(loads)] / model["baseMVA"],
        station_share=day.station_share,
        station_injection=-complex(1, mvar_per_mw) / model["baseMVA"],
        no_load_voltage=factors.solve(-(from_loads[:, supplies] @ voltage[supplies])),
        right_side_row=factors.perm_r.astype(np.int64),
        solution_row=factors.perm_c.astype(np.int64),
        lower=_eliminations(divided @ sparse.tril(factors.L, -1) @ pivots, step=1),
        inverse_pivot=inverse_pivot,
        upper=_eliminations(divided @ sparse.triu(factors.U, 1), step=-1),
        node_of_bus=node_of_bus,
        node_terms=_node_terms(node_of_bus, limits, len(order)),
        branch_ends=np.ascontiguousarray(position[ends]),
        branch_admittance=admittance,
        branch_terms=_branch_terms(gauges, limits, len(ends), model["baseMVA"]),
    )
    return grid, gauges


def _refuse_controls(net: Any) -> None:
    if has_voltage_dependent_loads(net):
        raise Unsupported("it has voltage-dependent loads")
    for table in _CONTROLLED:
        if table in net and net[table]["in_service"].any():
            raise Unsupported(f"it has voltage-controlled elements ({table})")


def _eliminations(triangle: Any, step: int) -> Eliminations:
    entries = sparse.coo_array(triangle)
    order = np.argsort(entries.row, kind="stable")[::step]
    rows, columns = (index[order].astype(np.int64) for index in (entries.row, entries.col))
    return Eliminations(rows, columns, entries.data[order].astype(complex))


def _changes_mva(net: Any, day: Day, node_of_bus: pd.Series, n_nodes: int) -> Complexes:
    """How much more each node injects in each hour than in the first."""
    changes = np.zeros((n_nodes, len(day.hours)), complex)
    for (table, column), values in day.settings.items():
        rows = net[table].iloc[: values.shape[1]]  # the stations' loads come after these
        node = node_of_bus[rows["bus"]].to_numpy()
        is_live = rows["in_service"].to_numpy(bool) & (node >= 0)
        direction = (1 if table.endswith("gen") else -1) * (1 if column.startswith("p") else 1j)
        change = (values - values[0]) * rows["scaling"].to_numpy(float)
        np.add.at(changes, node[is_live], direction * change.T[is_live])
    return changes


def _node_terms(node_of_bus: Ints, limits: GridLimits, n_nodes: int) -> Floats:
    is_live = node_of_bus >= 0
    nodes, terms = node_of_bus[is_live], np.tile([0, -np.inf, np.inf], (n_nodes, 1))
    np.add.at(terms[:, 0], nodes, 1)
    np.maximum.at(terms[:, 1], nodes, limits.lowest_pu[is_live])
    np.minimum.at(terms[:, 2], nodes, limits.highest_pu[is_live])
    return terms


def _branch_terms(gauges: Gauges, limits: GridLimits, n_branches: int, base_mva: float) -> Floats:
    terms, places = np.zeros((n_branches, 2, 3)), (gauges.branch, gauges.end)
    has_loss = limits.branches["kind"].to_numpy()[gauges.row] != "switch"
    terms[gauges.branch[has_loss], :, 0] = base_mva
    np.maximum.at(terms[:, :, 1], places, gauges.percent_per_current)
    of_limit = 100 * gauges.percent_per_current / limits.limit_percent[gauges.row]
    np.maximum.at(terms[:, :, 2], places, of_limit)
    return terms


def _branches(model: dict[str, Any]) -> tuple[Ints, Complexes]:
    """The ends and admittances of the branches in service."""
    from pandapower.pypower.idx_brch import F_BUS, T_BUS

    ends = model["branch"][:, [F_BUS, T_BUS]].real.astype(np.int64)
    admittance = np.zeros((len(ends), 2, 2), complex)
    for side, name in enumerate(("Yf", "Yt")):
        for end in (0, 1):
            admittance[:, side, end] = sparse.csr_array(model[name])[
                np.arange(len(ends)), ends[:, end]
            ]
    admittance[ends[:, 0] == ends[:, 1]] /= 2  # between fused buses, both entries hold the sum
    return ends, admittance


def _gauges(net: Any, model: dict[str, Any], ends: Ints, branches: pd.DataFrame) -> Gauges:
    from pandapower.pypower.idx_bus import BASE_KV

    in_service, spans = model["branch_is"], net._pd2ppc_lookups["branch"]
    row_of = pd.MultiIndex.from_frame(branches[["kind", "index"]])
    parts = [np.empty((4, 0))]
    for kind, index, table, offset, end, rated_ka in _ratings(net, branches):
        if len(index) and table in spans:
            row = row_of.get_indexer([(kind, number) for number in index])
            parts.append(
                np.array(np.broadcast_arrays(row, spans[table][0] + offset, end, rated_ka))
            )
    readings = np.hstack(parts)
    readings = readings[:, (readings[0] >= 0) & in_service[readings[1].astype(np.int64)]]
    row, listed, end = readings[:3].astype(np.int64)
    branch = (np.cumsum(in_service) - 1)[listed]
    base_ka = model["baseMVA"] / (np.sqrt(3) * model["bus"][ends[branch, end], BASE_KV].real)
    with np.errstate(divide="ignore"):
        return Gauges(row, branch, end, np.nan_to_num(100 * base_ka / readings[3], posinf=0))


def _ratings(net: Any, branches: pd.DataFrame) -> Iterator[tuple[str, Any, str, Any, Any, Any]]:
    """The elements' table and indices; where in pandapower's list of branches their current flows,
    as a table, a place in it and an end; and their rated kA."""

    def winding_ka(rows: Any, side: str, power: str) -> Floats:
        return (rows[power] / (np.sqrt(3) * rows[f"vn_{side}_kv"])).to_numpy(float)

    def with_derating(rows: Any, rated_ka: Any) -> Floats:
        return (rated_ka * rows["df"] * rows["parallel"]).to_numpy(float)

    lines, trafos, stars = net.line, net.trafo, net.trafo3w
    switches = net.switch.loc[branches.loc[branches["kind"] == "switch", "index"]]
    for end, side in enumerate(("hv", "lv")):
        rated_ka = with_derating(lines, lines["max_i_ka"])
        yield "line", lines.index, "line", np.arange(len(lines)), end, rated_ka
        rated_ka = with_derating(trafos, winding_ka(trafos, side, "sn_mva"))
        yield "trafo", trafos.index, "trafo", np.arange(len(trafos)), end, rated_ka
        for kind, table in (("l", "line"), ("t", "trafo"), ("b", "switch")):
            rows = switches[switches["et"] == kind]
            if kind == "t":  # it reads its own side alone
                own_bus = trafos[f"{side}_bus"].reindex(rows["element"]).to_numpy()
                rows = rows[rows["bus"] == own_bus]
            if len(rows) and table in net._pd2ppc_lookups["branch"]:
                if kind == "b":
                    offset = net.switch.index[net._impedance_bb_switches].get_indexer(rows.index)
                else:
                    offset = net[table].index.get_indexer(rows["element"])
                rows, offset = rows[offset >= 0], offset[offset >= 0]
                yield "switch", rows.index, table, offset, end, rows["in_ka"].to_numpy(float)
    for arm, side in enumerate(("hv", "mv", "lv")):  # three branches that meet in a star point
        offset = arm * len(stars) + np.arange(len(stars))
        rated_ka = winding_ka(stars, side, f"sn_{side}_mva")
        yield "trafo3w", stars.index, "trafo3w", offset, min(arm, 1), rated_ka
