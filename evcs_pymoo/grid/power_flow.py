"""The reference power flow: pandapower's `runpp`, with stations as added loads."""

import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.memo import Memo

BRANCH_TABLES = ("line", "trafo", "trafo3w")


class GridState(NamedTuple):
    """One value per plan; NaN where the power flow diverges."""

    loss_mw: Floats
    voltage_deviation_pu: Floats
    min_voltage_pu: Floats
    max_voltage_pu: Floats
    max_loading_percent: Floats


class ReferencePowerFlow:
    effort_us = 20_000.0

    def __init__(self, net: Any, buses: Ints, mvar_per_mw: float) -> None:
        import pandapower

        self._net = copy.deepcopy(net)
        self.buses, self.mvar_per_mw = buses, mvar_per_mw
        distinct, self._load_of_site = np.unique(buses, return_inverse=True)
        self._loads = pandapower.create_loads(self._net, distinct, p_mw=0.0, in_service=False)
        self._memo: Memo[list[float]] = Memo()

    def solve(self, load_mw: Floats) -> GridState:
        """`load_mw` has a row per plan and a column per entry of `buses`."""
        rows = [self._memo.recall(row, self._summary) for row in load_mw]
        return GridState(*np.reshape(rows, (-1, len(GridState._fields))).T)

    def voltages_pu(self, load_mw: Floats) -> pd.Series:
        """Each bus's voltage under one plan; NaN where unsupplied, or if the flow diverges."""
        net = self.solved(load_mw)
        if net is None:
            return pd.Series(np.nan, index=self._net.bus.index, name="vm_pu")
        return net.res_bus["vm_pu"].copy()

    def solved(self, load_mw: Floats) -> Any:
        """The network with one plan's results in it, until the next call; None if it diverges."""
        import pandapower

        net = self._net
        p_mw = np.bincount(self._load_of_site, load_mw, len(self._loads))
        net.load.loc[self._loads, "p_mw"] = p_mw
        net.load.loc[self._loads, "q_mvar"] = p_mw * self.mvar_per_mw
        net.load.loc[self._loads, "in_service"] = p_mw > 0
        try:
            # pandapower's own numba code takes seconds to compile in every process.
            with np.errstate(all="ignore"):
                pandapower.runpp(net, numba=False, max_iteration=30)
        except pandapower.LoadflowNotConverged:
            return None
        except (UserWarning, ValueError, KeyError, IndexError, NotImplementedError) as error:
            raise InputError(f"feeder: pandapower cannot run a power flow: {error}") from error
        return net

    def _summary(self, load_mw: Floats) -> list[float]:
        net = self.solved(load_mw)
        if net is None:
            return [np.nan] * len(GridState._fields)
        voltage = net.res_bus["vm_pu"].dropna()
        results = [net[f"res_{table}"] for table in BRANCH_TABLES if len(net[table])]
        return [
            sum(result["pl_mw"].sum() for result in results),
            (voltage - 1).abs().sum(),
            voltage.min(),
            voltage.max(),
            max((result["loading_percent"].fillna(0).max() for result in results), default=0.0),
        ]
