"""The reference power flow: pandapower's `runpp`, with stations as added loads."""

import copy
import threading
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.day import Day
from evcs_pymoo.grid.diagnosis import faulty_element
from evcs_pymoo.grid.limits import BRANCH_TABLES, GridLimits
from evcs_pymoo.memo import Memo

# Options saved in a network that say how to solve it. Those that say what to solve are kept.
_SOLVER_OPTIONS = (
    "algorithm ac mode init init_vm_pu init_va_degree init_results max_iteration tolerance_mva "
    "numba lightsim2grid recycle only_v_results"
)
_STUB_PU = 1e-6

_LOCK = threading.RLock()  # a flow rewrites its network, and a cluster's threads share a problem


class Draws(NamedTuple):
    """Plans as loads: the rows from `start[plan]` to `start[plan + 1]`."""

    start: Ints
    bus: Ints  # a row of the network's bus table
    rating_mw: Floats


NO_STATIONS = Draws(np.zeros(2, np.int64), np.empty(0, np.int64), np.empty(0))


class Cases(NamedTuple):
    """One power flow each."""

    plan: Ints
    hour: Ints


class GridState(NamedTuple):
    """One value per case; NaN where the power flow diverges."""

    loss_mw: Floats
    voltage_deviation_pu: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats
    max_loading_percent: Floats
    undervoltage_pu: Floats  # how far the worst bus is below its own limit; negative if within
    overvoltage_pu: Floats
    loading_of_limit_percent: Floats  # the highest, with each branch's own limit as 100


class Flows(NamedTuple):
    """A row per case; NaN where the power flow diverges."""

    voltage_pu: Floats  # by row of the bus table; NaN where unsupplied
    loading_percent: Floats  # by row of `GridLimits.branches`


class ReferencePowerFlow:
    """`buses` are the rows of the bus table at which stations may stand."""

    effort_us = 20_000.0

    def __init__(
        self, net: Any, limits: GridLimits, day: Day, buses: Ints, mvar_per_mw: float
    ) -> None:
        import pandapower

        self._limits, self._day, self._mvar_per_mw = limits, day, mvar_per_mw
        self._source, self._net, self._buses = net, _working_copy(net), np.unique(buses)
        for table, column in (*day.settings, ("load", "p_mw"), ("load", "q_mvar")):
            self._net[table][column] = self._net[table][column].astype(float)
        hosts = _station_buses(self._net, net.bus.index[self._buses])
        self._loads = pandapower.create_loads(self._net, hosts, p_mw=0.0, in_service=False)
        self._states: Memo[Floats] = Memo()
        self._flows: Memo[Floats] = Memo(capacity=200)

    def states(self, draws: Draws, cases: Cases) -> Floats:
        """The fields of `GridState`, one row each."""
        with _LOCK:
            rows = [self._states.recall(key, self._state) for key in self._keys(draws, cases)]
        return np.reshape(rows, (-1, len(GridState._fields))).T.copy()

    def flows(self, draws: Draws, cases: Cases) -> Flows:
        with _LOCK:
            rows = [self._flows.recall(key, self._flow) for key in self._keys(draws, cases)]
        n_buses = len(self._source.bus)
        table = np.reshape(rows, (-1, 1 + n_buses + len(self._limits.branches)))
        return Flows(table[:, 1 : 1 + n_buses], table[:, 1 + n_buses :])

    def bare(self) -> Any:
        """The network solved with no stations in the first hour, until the next call, or None."""
        key = np.zeros(len(self._buses) + 1)
        net = self._solved(key)
        self._flows.recall(key, lambda _: self._results(net))
        return net

    def _keys(self, draws: Draws, cases: Cases) -> list[Floats]:
        """For each case, the MW at each of the buses and then the hour."""
        keys = []
        for plan, hour in zip(*cases, strict=True):
            rows = slice(draws.start[plan], draws.start[plan + 1])
            rating_mw = np.bincount(draws.bus[rows], draws.rating_mw[rows], len(self._source.bus))
            keys.append(np.append(rating_mw[self._buses] * self._day.station_share[hour], hour))
        return keys

    def _solved(self, key: Floats) -> Any:
        import pandapower

        net, p_mw, hour = self._net, key[:-1], int(key[-1])
        for (table, column), values in self._day.settings.items():
            net[table].loc[self._source[table].index, column] = values[hour]
        net.load.loc[self._loads, "p_mw"] = p_mw
        net.load.loc[self._loads, "q_mvar"] = p_mw * self._mvar_per_mw
        net.load.loc[self._loads, "in_service"] = p_mw > 0
        try:
            # pandapower's own numba code takes seconds to compile in every process.
            with np.errstate(all="ignore"):
                pandapower.runpp(net, numba=False, max_iteration=30)
        except pandapower.LoadflowNotConverged:
            return None
        except Exception as error:  # pandapower raises many kinds, UserWarning among them
            cause = faulty_element(self._source) or f"pandapower cannot run a power flow: {error}"
            raise InputError(f"feeder: {cause}") from error
        return net

    def _flow(self, key: Floats) -> Floats:
        return self._results(self._solved(key))

    def _results(self, net: Any) -> Floats:
        """The loss, the voltages and the loadings in one row."""
        buses, branches = self._source.bus.index, self._limits.branches
        if net is None:
            return np.full(1 + len(buses) + len(branches), np.nan)
        loss_mw, loading = 0.0, np.zeros(len(branches))
        kinds, indices = branches["kind"].to_numpy(), branches["index"].to_numpy()
        for table in BRANCH_TABLES:
            if (rows := kinds == table).any():
                result = net[f"res_{table}"]
                loading[rows] = result["loading_percent"].reindex(indices[rows]).fillna(0)
                loss_mw += 0.0 if table == "switch" else result["pl_mw"].sum()
        return np.concatenate([[loss_mw], net.res_bus["vm_pu"].reindex(buses), loading])

    def _state(self, key: Floats) -> Floats:
        row, limits = self._flows.recall(key, self._flow), self._limits
        if np.isnan(row[0]):
            return np.full(len(GridState._fields), np.nan)
        voltage, loading = np.split(row[1:], [len(limits.lowest_pu)])
        return np.array(
            [
                row[0],
                np.nansum(np.abs(voltage - 1)),
                np.nanmin(voltage),
                np.nanmax(voltage),
                loading.max(initial=0),
                np.nanmax(limits.lowest_pu - voltage),
                np.nanmax(voltage - limits.highest_pu),
                (100 * loading / limits.limit_percent).max(initial=0),
            ]
        )


def has_voltage_dependent_loads(net: Any) -> bool:
    shares = net.load[net.load["in_service"]].filter(regex="^const_[zi]")
    return bool(np.nan_to_num(shares.to_numpy(float)).any())


def _working_copy(net: Any) -> Any:
    net = copy.deepcopy(net)
    net.pop("profiles", None)
    options = net.get("user_pf_options") or {}
    net["user_pf_options"] = {k: v for k, v in options.items() if k not in _SOLVER_OPTIONS.split()}
    # pandapower starts from a flow that divides by each reactance.
    is_resistor = (net.line["x_ohm_per_km"] == 0) & (net.line["r_ohm_per_km"] != 0)
    if is_resistor.any():
        net.line["x_ohm_per_km"] = np.where(is_resistor, 1e-9, net.line["x_ohm_per_km"])
    return net


def _station_buses(net: Any, buses: Any) -> Any:
    """pandapower averages the dependence on voltage over all the loads of a bus. Where there is
    any, a station gets a bus of its own, so that it draws constant power and changes no load."""
    import pandapower

    if not (len(buses) and has_voltage_dependent_loads(net)):
        return buses
    levels_kv, in_service = (net.bus.loc[buses, c].to_numpy() for c in ("vn_kv", "in_service"))
    own = pandapower.create_buses(net, len(buses), levels_kv, in_service=in_service)
    pandapower.create_impedances(net, buses, own, rft_pu=0.0, xft_pu=_STUB_PU, sn_mva=net.sn_mva)
    return own
