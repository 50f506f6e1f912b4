"""The roads and the feeder that a study names."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from evcs_pymoo import checks, io
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.io.periods import PeriodWarning
from evcs_pymoo.network.indexed import NoWeightsError
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.study import schema
from evcs_pymoo.study.roads_table import Roads

_READERS: dict[str, Callable[..., RoadNetwork]] = {
    "tntp": io.read_tntp,
    "tables": io.read_tables,
    "gmns": io.read_gmns,
    "graphml": io.read_graphml,
    "gis": io.read_gis,
}
_DIALECT = ("columns", "decimal", "encoding", "max_snap_km")

Locate = Callable[[str], Path]


def read_roads(table: Roads, locate: Locate) -> RoadNetwork:
    """The network as its files have it."""
    reader, keywords = _READERS[table.format], table.keywords
    schema.check_keywords(reader, keywords, also=Roads.model_fields)
    accepted = inspect.signature(reader).parameters
    keywords |= {name: getattr(table, name) for name in _DIALECT if name in accepted}
    for key in ("nodes", "demand", "flows"):
        name = getattr(table, key)
        if name is None:
            continue
        argument = "trips" if (key, table.format) == ("demand", "tntp") else key
        if argument not in accepted:
            raise InputError(f"the {table.format} format takes no {key!r}")
        if name == "gravity" and table.format == "tntp":
            raise InputError("gravity demand needs node weights, which TNTP files do not have")
        keywords[argument] = name if name == "gravity" else locate(name)
    with warnings.catch_warnings():
        if "demand_scale" in table.model_fields_set:
            warnings.simplefilter("ignore", PeriodWarning)
        try:
            return reader(locate(table.links), **keywords)
        except NoWeightsError:
            if table.sites is None:
                raise
            return reader(locate(table.links), **keywords | {"demand": None})  # the sites may have


def prepare_roads(roads: RoadNetwork, table: Roads, locate: Locate) -> RoadNetwork:
    """Apply what the study asks for beyond reading."""
    if table.largest_connected_part:
        roads = roads.largest_connected_part()
    if table.speed_kmh or table.capacity:
        links = roads.links
        if table.speed_kmh:
            links["time_min"] = links["time_min"].fillna(60 * links["length_km"] / table.speed_kmh)
        if table.capacity:
            links["capacity"] = links["capacity"].fillna(table.capacity)
        roads = roads.replace(links=links)
    if table.split_links_km is not None:
        roads = roads.split_links(table.split_links_km)
    dialect = {name: getattr(table, name) for name in _DIALECT}
    if table.sites is not None:
        roads = io.read_sites(roads, locate(table.sites), **dialect)
    if table.stations is not None:
        roads = _with_stations(roads, table.stations, dialect, locate)
    if table.demand == "gravity" and not roads.indexed.is_gravity:
        roads = roads.replace(demand="gravity")
    if table.demand_scale != 1:
        demand = roads.demand
        roads = roads.replace(demand=demand.assign(trips=demand["trips"] * table.demand_scale))
    return roads


def _with_stations(
    roads: RoadNetwork, stations: Any, dialect: dict[str, Any], locate: Locate
) -> RoadNetwork:
    """`stations` is a file, a table of `file` and keywords, or a list of those."""
    for entry in stations if isinstance(stations, list) else [stations]:
        keywords = dict(entry) if isinstance(entry, dict) else {"file": entry}
        if not isinstance(file := keywords.pop("file", None), str):
            raise InputError(
                'stations must be a file, or a table such as {file = "a.csv", min_kw = 50}'
            )
        with blame("stations"):
            schema.check_keywords(io.read_stations, keywords, also=["file"])
        roads = io.read_stations(roads, locate(file), **dialect | keywords)
    return roads


def read_feeder(table: schema.Feeder, roads: RoadNetwork, locate: Locate) -> Feeder:
    keywords = table.keywords
    schema.check_keywords(Feeder, keywords, also=schema.Feeder.model_fields)
    if "bus" in roads.indexed.nodes:
        keywords.setdefault("bus_of", roads.indexed.nodes["bus"].dropna())
    if table.file is not None and table.network is None:
        return Feeder(locate(table.file), **keywords)
    if table.network is not None and table.file is None:
        return Feeder(_example_network(table.network), **keywords)
    raise InputError("give either file, or the name of one of pandapower's networks as network")


def _example_network(name: str) -> Any:
    import pandapower.networks

    makers = {
        key: maker
        for key, maker in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if maker.__module__.startswith("pandapower.networks") and not key.startswith("_")
    }
    try:
        return makers[checks.one_of("pandapower network", name, makers)]()
    except TypeError:
        raise InputError(
            f"{name} needs arguments; save the network as JSON, and give file"
        ) from None
