"""A distribution grid, and where it meets the roads."""

import copy
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.grid.day import day_of
from evcs_pymoo.grid.diagnosis import faulty_element
from evcs_pymoo.grid.files import read_network
from evcs_pymoo.grid.hosting import hosting_capacity
from evcs_pymoo.grid.limits import DEFAULT_LOADING_PERCENT, DEFAULT_VOLTAGE_LIMITS, GridLimits
from evcs_pymoo.grid.simulation import Simulation, mvar_per_mw
from evcs_pymoo.network import geometry
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork


class Feeder:
    """A balanced pandapower network with its limits. It works on its own copy.

    Args:
        net: A pandapower network, or the path of its JSON or Excel file or of a MATPOWER .mat.
        bus_of: `{road node: bus index}`. By default each node takes the nearest bus.
        voltage_limits: The lowest and highest voltage allowed at any bus, in pu. By default each
            bus's `min_vm_pu` and `max_vm_pu`, or else 0.9 and 1.1.
        max_loading_percent: The limit on lines, transformers and switches. By default each one's
            own `max_loading_percent`, or else 100.
        crs: What the buses' coordinates mean; by default the same as the roads'.
        stretch: Stretch the buses over the roads' extent first, for a stand-in feeder.
        bus_kv: The voltage level that stations connect to when the nearest bus is taken;
            by default the level with the most buses.

    Attributes:
        net: The copy. Do not change it; make another feeder.
        voltage_limits, max_loading_percent: As given, or else the defaults.
        limits: Those in force, for each bus and branch.
    """

    def __init__(
        self,
        net: Any,
        *,
        bus_of: Mapping[Any, int] | None = None,
        voltage_limits: tuple[float, float] | None = None,
        max_loading_percent: float | None = None,
        crs: str | int | None = None,
        stretch: bool = False,
        bus_kv: float | None = None,
    ) -> None:
        if voltage_limits is not None:
            voltage_limits = _checked_voltage_limits(voltage_limits)
        if max_loading_percent is not None:
            max_loading_percent = checks.number("max_loading_percent", max_loading_percent, above=0)
        self.voltage_limits = voltage_limits or DEFAULT_VOLTAGE_LIMITS
        self.max_loading_percent = max_loading_percent or DEFAULT_LOADING_PERCENT
        self.crs, self.stretch = geometry.checked_crs(crs), checks.flag("stretch", stretch)
        self.bus_kv = None if bus_kv is None else checks.number("bus_kv", bus_kv, above=0)
        self.net = _own_copy(net)
        try:
            self.limits = GridLimits(self.net, voltage_limits, max_loading_percent)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"feeder: a column is missing or not numeric: {error}") from error
        if not isinstance(bus_of, Mapping | pd.Series | None):
            raise InputError(f"bus_of must be a mapping from road node to bus, not {bus_of!r}")
        self.bus_of = None if bus_of is None else dict(bus_of.items())
        for node, bus in (self.bus_of or {}).items():
            if checks.whole(f"bus_of: the bus of node {node!r}", bus) not in self.net.bus.index:
                raise InputError(f"bus_of: node {node!r} is on bus {bus}, which the feeder lacks")

    def connections(self, roads: RoadNetwork) -> pd.DataFrame:
        """For each road node that has a bus: `bus`, and `distance_km` if it is the nearest."""
        if self.bus_of is not None:
            nodes = roads.indexed.labels.positions(self.bus_of, "bus_of")
            buses = [int(bus) for bus in self.bus_of.values()]
            table = {"bus": buses, "distance_km": np.nan}
            return pd.DataFrame(table, index=roads.indexed.nodes.index[nodes])
        node_xy = roads.indexed.xy()
        if node_xy is None:
            raise InputError("feeder: not every road node has coordinates, so give bus_of")
        rows = _connectable_buses(self)
        bus_xy = bus_places(self, roads)[rows]
        nearest, distance_km = geometry.nearest(node_xy, bus_xy, roads.crs)
        table = {"bus": self.net.bus.index[rows[nearest]], "distance_km": distance_km}
        return pd.DataFrame(table, index=roads.indexed.nodes.index)

    def hosting_capacity(
        self,
        buses: Iterable[int] | None = None,
        *,
        load_profile: Any = None,
        station_profile: Any = None,
        generation_profile: Any = None,
        power_factor: float = 1.0,
    ) -> pd.DataFrame:
        """The largest station that each bus can take, with no other, in every hour.

        The profiles are lists or tables, as for `GridImpact`.

        Returns:
            By bus: `headroom_mw`, the `limit` that binds, the `element` at which it does and, with
            profiles, the `hour`. A supply point has no limit, and a feeder that breaks one with
            no stations has no headroom anywhere.
        """
        index = self.net.bus.index
        wanted = index if buses is None else pd.Index(checks.listed("buses", buses))
        rows = index.get_indexer(wanted)
        if (rows < 0).any():
            raise InputError(f"buses: the feeder has no bus {checks.some(wanted[rows < 0])}")
        day = day_of(self.net, load_profile, station_profile, generation_profile)
        simulation = Simulation(self.net, self.limits, day, rows, mvar_per_mw(power_factor))
        return hosting_capacity(simulation, rows)

    def __repr__(self) -> str:
        return f"<Feeder: {len(self.net.bus):,} buses, {len(self.net.line):,} lines>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Feeder":
        return self


def bus_places(feeder: Feeder, roads: RoadNetwork) -> Floats:
    """Each row of the bus table in the roads' coordinates; NaN for a bus that has none."""
    bus_xy, node_xy = _own_places(feeder.net), roads.indexed.xy()
    if node_xy is None:
        raise InputError("feeder: not every road node has coordinates")
    if feeder.stretch:
        frame = bus_xy[_connectable_buses(feeder)]
        unit = (bus_xy - frame.min(axis=0)) / np.maximum(np.ptp(frame, axis=0), 1e-12)
        return node_xy.min(axis=0) + unit * np.ptp(node_xy, axis=0)
    is_placed = np.isfinite(bus_xy).all(axis=1)
    if is_placed.any():
        source = feeder.crs or roads.crs
        bus_xy[is_placed] = geometry.reprojected(bus_xy[is_placed], source, roads.crs)
        _check_overlap(node_xy, bus_xy)
    return bus_xy


def distances_to_buses_km(feeder: Feeder, roads: RoadNetwork, nodes: list[Label]) -> Floats:
    """In a straight line, also where `bus_of` names the bus."""
    if roads.crs is None:
        raise InputError("roads: their coordinates have no crs, so no length")
    bus_of = feeder.connections(roads)["bus"].to_dict()
    if lacking := [node for node in nodes if node not in bus_of]:
        raise InputError(f"bus_of: no bus for node {checks.some(lacking)}")
    buses = [bus_of[node] for node in nodes]
    bus_xy = bus_places(feeder, roads)[feeder.net.bus.index.get_indexer(buses)]
    for row in np.flatnonzero(~np.isfinite(bus_xy).all(axis=1)):
        raise InputError(f"feeder: bus {buses[row]} has no coordinates")
    node_xy = np.asarray(roads.indexed.xy())[roads.indexed.labels.positions(nodes, "sites")]
    ends_km = (geometry.points_km(xy, roads.crs) for xy in (node_xy, bus_xy))
    return np.linalg.norm(np.subtract(*ends_km), axis=1)


def _connectable_buses(feeder: Feeder) -> Ints:
    from pandapower.topology import unsupplied_buses

    buses = feeder.net.bus
    try:
        is_live = buses["in_service"] & ~buses.index.isin(unsupplied_buses(feeder.net))
    except Exception as error:  # pandapower raises many kinds
        raise InputError(f"feeder: {faulty_element(feeder.net) or error}") from error
    if not is_live.any():
        raise InputError(f"feeder: {faulty_element(feeder.net) or 'no bus has supply'}")
    level_kv = feeder.bus_kv or buses.loc[is_live, "vn_kv"].mode().min()
    is_placed = np.isfinite(_own_places(feeder.net)).all(axis=1)
    rows = np.flatnonzero(is_live & np.isclose(buses["vn_kv"], level_kv) & is_placed)
    if not len(rows):
        raise InputError(f"feeder: no supplied {level_kv:g} kV bus has coordinates; give bus_of")
    return rows


def _own_places(net: Any) -> Floats:
    """A busbar that is drawn as a line stands at the mean of its points."""
    places = np.full((len(net.bus), 2), np.nan)
    for row, geo in enumerate(net.bus.get("geo", ())):
        with suppress(KeyError, TypeError, ValueError, IndexError):
            while isinstance(geo, str):  # pandapower writes a line's points as tuples
                geo = json.loads(geo.replace("(", "[").replace(")", "]"))
            places[row] = np.atleast_2d(np.array(geo["coordinates"], float))[:, [0, 1]].mean(axis=0)
    return places


def _checked_voltage_limits(given: Any) -> tuple[float, float]:
    limits = checks.listed("voltage_limits", given)
    if len(limits) != 2:
        raise InputError(f"voltage_limits must be a (lowest, highest) pair, not {limits}")
    lowest = checks.number("voltage_limits: the lowest, in pu,", limits[0], at_least=0, below=2)
    return lowest, checks.number("voltage_limits: the highest", limits[1], above=lowest)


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
