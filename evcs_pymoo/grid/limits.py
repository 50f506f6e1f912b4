"""What each bus, line, transformer and switch of a feeder is allowed."""

from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats

DEFAULT_VOLTAGE_LIMITS = (0.9, 1.1)
DEFAULT_LOADING_PERCENT = 100.0

# pandapower's table, our word for its rows, and the columns of their two ends.
BRANCH_TABLES = {
    "line": ("line", "from_bus", "to_bus"),
    "trafo": ("transformer", "hv_bus", "lv_bus"),
    "trafo3w": ("three-winding transformer", "hv_bus", "lv_bus"),
    "switch": ("switch", "bus", "element"),
}


class GridLimits:
    """The user's limits where they are given, else the file's, else the defaults.

    Attributes:
        lowest_pu, highest_pu: For each row of the network's bus table.
        branches: All that has a loading: `kind` (pandapower's table), `index`, `name`, `from_bus`,
            `to_bus` and `limit_percent`.
    """

    def __init__(
        self, net: Any, voltage_limits: tuple[float, float] | None, loading_percent: float | None
    ) -> None:
        self._buses, self._given = net.bus, (voltage_limits, loading_percent)
        self.branches = pd.concat([_branches(net, t) for t in BRANCH_TABLES], ignore_index=True)
        stated_percent = self.branches["limit_percent"].where(lambda percent: percent > 0)
        self.branches["limit_percent"] = loading_percent or stated_percent.fillna(
            DEFAULT_LOADING_PERCENT
        )
        self.limit_percent: Floats = self.branches["limit_percent"].to_numpy(float, copy=True)
        stated_pu = _stated_voltages(net)
        self.lowest_pu, self.highest_pu = _voltage_limits(net, stated_pu, voltage_limits)
        self._n_stated = stated_pu.notna().any(axis=1).sum(), stated_percent.count()
        self._n_unknown = np.count_nonzero(_is_rated(net.switch) & ~_has_current(net.switch))

    def bus_name(self, position: int) -> str:
        return _named("bus", self._buses.index[position], self._buses["name"].iloc[position])

    def branch_name(self, position: int) -> str:
        kind, index, name = (self.branches.at[position, c] for c in ("kind", "index", "name"))
        return _named(BRANCH_TABLES[kind][0], index, name)

    def notes(self) -> list[str]:
        voltage = _source(self._given[0], self._n_stated[0], len(self._buses))
        is_switch = self.branches["kind"] == "switch"
        loading = _source(self._given[1], self._n_stated[1], (~is_switch).sum())
        note = (
            f"Voltage limits: at least {_span(self.lowest_pu)} and at most "
            f"{_span(self.highest_pu)} pu ({voltage})."
        )
        if len(self.branches):
            note += f" Loading limit: {_span(self.limit_percent)} % ({loading})"
            note += f", also on the in_ka of switches ({is_switch.sum():,})" * bool(is_switch.any())
            note += "."
        unknown = (
            f"The in_ka of some switches ({self._n_unknown:,}) is not checked: pandapower finds no "
            "current in a bus switch without z_ohm, or in one at a three-winding transformer."
        )
        return [note] + [unknown] * bool(self._n_unknown)


def _stated_voltages(net: Any) -> pd.DataFrame:
    """pandapower fills in 0 and 2 for a bus that has no limits."""
    stated = net.bus.reindex(columns=["min_vm_pu", "max_vm_pu"]).astype(float)
    return stated.where((stated > 0) & (stated < 2))


def _voltage_limits(
    net: Any, stated: pd.DataFrame, given: tuple[float, float] | None
) -> tuple[Floats, Floats]:
    if given is not None:
        return np.full(len(stated), given[0]), np.full(len(stated), given[1])
    defaults = dict(zip(stated.columns, DEFAULT_VOLTAGE_LIMITS, strict=True))
    lowest, highest = stated.fillna(defaults).to_numpy().T.copy()
    # Files pin a supply point to its set point, such as 1 to 1 pu. No plan moves that voltage, so
    # the point gets the widest limits of any bus.
    held = [net[table].loc[net[table]["in_service"], "bus"] for table in ("ext_grid", "gen")]
    is_held = stated.index.isin(np.concatenate(held))
    lowest[is_held], highest[is_held] = lowest.min(initial=2), highest.max(initial=0)
    return lowest, highest


def _branches(net: Any, table: str) -> pd.DataFrame:
    rows, (_, start, end) = net[table], BRANCH_TABLES[table]
    if table == "switch":
        rows = rows[_is_rated(rows) & _has_current(rows)]
        rows = rows.assign(element=rows["element"].where(rows["et"] == "b", rows["bus"]))
    else:
        rows = rows[rows["in_service"].astype(bool)]
    stated = rows.reindex(columns=["max_loading_percent"]).to_numpy(float)[:, 0]
    return pd.DataFrame(
        {
            "kind": np.full(len(rows), table, object),
            "index": rows.index.to_numpy(np.int64),
            "name": rows["name"].to_numpy(object),
            "from_bus": rows[start].to_numpy(np.int64),
            "to_bus": rows[end].to_numpy(np.int64),
            "limit_percent": stated,
        }
    )


def _is_rated(switches: pd.DataFrame) -> pd.Series:
    rated_ka = switches.reindex(columns=["in_ka"])["in_ka"].astype(float)
    return switches["closed"].astype(bool) & (rated_ka > 0)


def _has_current(switches: pd.DataFrame) -> pd.Series:
    kind = switches["et"]
    return kind.isin(["l", "t"]) | ((kind == "b") & (switches["z_ohm"] > 0))


def _source(given: Any, n_stated: int, n_all: int) -> str:
    if given is not None:
        return "as given" + ", in place of the feeder's own" * bool(n_stated)
    if not n_stated:
        return "the default"
    return "the feeder's own" + ", or the default where it has none" * bool(n_stated < n_all)


def _span(limits: Floats) -> str:
    least, most = limits.min(), limits.max()
    return f"{least:g}" if least == most else f"{least:g} to {most:g}"


def _named(word: str, index: Any, name: Any) -> str:
    has_name = isinstance(name, str) and name.strip() not in ("", str(index))
    return f"{word} {index}" + f" ({name})" * has_name
