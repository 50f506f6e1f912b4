"""A distribution grid, and where it meets the roads."""

import copy
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.files import read_network
from evcs_pymoo.network import geometry
from evcs_pymoo.network.roads import RoadNetwork


class Feeder:
    """A balanced pandapower network with its limits. It works on its own copy.

    Args:
        net: A pandapower network, or the path of its JSON or Excel file or of a MATPOWER .mat.
        bus_of: `{road node: bus index}`. By default each node takes the nearest bus.
        voltage_limits: The lowest and highest voltage allowed at any bus, in pu.
        max_loading_percent: The limit on lines and transformers.
        crs: What the buses' coordinates mean; by default the same as the roads'.
        stretch: Stretch the buses over the roads' extent first, for a stand-in feeder.
        bus_kv: The voltage level that stations connect to when the nearest bus is taken;
            by default the level with the most buses.
    """

    def __init__(
        self,
        net: Any,
        *,
        bus_of: Mapping[Any, int] | None = None,
        voltage_limits: tuple[float, float] = (0.9, 1.1),
        max_loading_percent: float = 100.0,
        crs: str | int | None = None,
        stretch: bool = False,
        bus_kv: float | None = None,
    ) -> None:
        limits = checks.listed("voltage_limits", voltage_limits)
        if len(limits) != 2:
            raise InputError(f"voltage_limits must be a (lowest, highest) pair, not {limits}")
        lowest = checks.number("voltage_limits: the lowest, in pu,", limits[0], at_least=0, below=2)
        highest = checks.number("voltage_limits: the highest", limits[1], above=lowest)
        self.voltage_limits = lowest, highest
        self.max_loading_percent = checks.number(
            "max_loading_percent", max_loading_percent, above=0
        )
        self._crs, self._stretch = geometry.checked_crs(crs), checks.flag("stretch", stretch)
        self._bus_kv = None if bus_kv is None else checks.number("bus_kv", bus_kv, above=0)
        self._net = _own_copy(net)
        if not isinstance(bus_of, Mapping | pd.Series | None):
            raise InputError(f"bus_of must be a mapping from road node to bus, not {bus_of!r}")
        self._bus_of = None if bus_of is None else dict(bus_of.items())
        for node, bus in (self._bus_of or {}).items():
            if checks.whole(f"bus_of: the bus of node {node!r}", bus) not in self._net.bus.index:
                raise InputError(f"bus_of: node {node!r} is on bus {bus}, which the feeder lacks")

    def connections(self, roads: RoadNetwork) -> pd.DataFrame:
        """For each road node that has a bus: `bus`, and `distance_km` if it is the nearest."""
        if self._bus_of is not None:
            nodes = roads.indexed.labels.positions(self._bus_of, "bus_of")
            buses = [int(bus) for bus in self._bus_of.values()]
            table = {"bus": buses, "distance_km": np.nan}
            return pd.DataFrame(table, index=roads.indexed.nodes.index[nodes])
        node_xy = roads.indexed.xy()
        if node_xy is None:
            raise InputError("feeder: not every road node has coordinates, so give bus_of")
        buses, bus_xy = self._connectable_buses()
        if self._stretch:
            unit = (bus_xy - bus_xy.min(axis=0)) / np.maximum(np.ptp(bus_xy, axis=0), 1e-12)
            bus_xy = node_xy.min(axis=0) + unit * np.ptp(node_xy, axis=0)
        else:
            bus_xy = geometry.reprojected(bus_xy, self._crs or roads.crs, roads.crs)
            _check_overlap(node_xy, bus_xy)
        nearest, distance_km = geometry.nearest(node_xy, bus_xy, roads.crs)
        table = {"bus": np.array(buses)[nearest], "distance_km": distance_km}
        return pd.DataFrame(table, index=roads.indexed.nodes.index)

    def __repr__(self) -> str:
        return f"<Feeder: {len(self._net.bus):,} buses, {len(self._net.line):,} lines>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Feeder":
        return self

    def _connectable_buses(self) -> tuple[list[int], Floats]:
        from pandapower.topology import unsupplied_buses

        buses = self._net.bus[self._net.bus["in_service"]]
        buses = buses[~buses.index.isin(unsupplied_buses(self._net))]
        level_kv = self._bus_kv or buses["vn_kv"].mode().min()
        places = buses.loc[np.isclose(buses["vn_kv"], level_kv), "geo"].dropna()
        if places.empty:
            raise InputError(
                f"feeder: no supplied {level_kv:g} kV bus has coordinates; give bus_of"
            )
        points = [json.loads(place) if isinstance(place, str) else place for place in places]
        return places.index.tolist(), np.array([p["coordinates"][:2] for p in points], dtype=float)


def _check_overlap(node_xy: Floats, bus_xy: Floats) -> None:
    margin = np.ptp(node_xy, axis=0).max()
    near = (bus_xy >= node_xy.min(axis=0) - margin) & (bus_xy <= node_xy.max(axis=0) + margin)
    if not near.all(axis=1).any():
        raise InputError(
            "feeder: its buses lie far from the roads. State the feeder's crs, give bus_of, or "
            "set stretch for a stand-in feeder"
        )


def _own_copy(net: Any) -> Any:
    import pandapower

    if isinstance(net, pandapower.pandapowerNet):
        return copy.deepcopy(net)
    if not isinstance(net, str | os.PathLike):
        raise InputError(f"feeder: expected a pandapower network or a path, not {type(net)}")
    return read_network(Path(net))
