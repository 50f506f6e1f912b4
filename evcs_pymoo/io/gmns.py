"""Networks in the General Modeling Network Specification."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from evcs_pymoo.errors import EvcsWarning, InputError
from evcs_pymoo.io.columns import split_name
from evcs_pymoo.io.demand import read_demand
from evcs_pymoo.io.links import LINK_ROLES, Units, link_table
from evcs_pymoo.io.nodes import node_table
from evcs_pymoo.io.sheet import Dialect, read_sheet
from evcs_pymoo.io.text import PathLike, blame
from evcs_pymoo.network.audit import doubts_about_lengths
from evcs_pymoo.network.labels import Label, Labels, label_from_text, plain_label
from evcs_pymoo.network.roads import RoadNetwork

_NOT_FOR_CARS = re.compile(r"(\W*(walk|ped\w*|bike|bicycle|bus|truck|rail\w*))+\W*", re.IGNORECASE)


def read_gmns(
    folder: PathLike,
    demand: PathLike | None = None,
    *,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    two_way: bool | None = None,
    crs: str | int | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from a folder with node.csv, link.csv and, optionally, config.csv and demand.csv.

    Units and the crs come from config.csv unless they are given here. Capacity is per lane, links
    closed to cars are left out, and nodes of type "centroid" are zones. The other arguments are
    those of `read_tables`.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder; a GMNS network is a folder of CSV files")
    files = {path.name.casefold(): path for path in Path(folder).iterdir()}
    node_file, link_file = (
        files.get(name, Path(folder, name)) for name in ("node.csv", "link.csv")
    )
    dialect = Dialect(columns, decimal, encoding)
    config: dict[str, str | None] = {}
    if "config.csv" in files:
        roles = ("length_unit", "speed_unit", "crs")
        sheet = read_sheet(files["config.csv"], "config", dialect, *([role] for role in roles))
        config = {role: sheet.texts(role)[0] or None for role in roles if role in sheet}
    if crs is None and (stated := config.get("crs")):
        crs = label_from_text(stated)
    sheet = read_sheet(node_file, "nodes", dialect, ["node"])
    with blame(folder):
        nodes, crs = node_table(sheet, crs, for_gravity=demand == "gravity")
    if (node_type := _column(nodes, "nodetype")) is not None:
        nodes["is_zone"] = node_type.astype(str).str.casefold() == "centroid"
    units = Units(
        length_unit or config.get("length_unit"), "min", speed_unit or config.get("speed_unit")
    )
    sheet = read_sheet(link_file, "links", dialect, LINK_ROLES)
    links = link_table(sheet, Labels(nodes.index.tolist()), units, two_way)
    if "capacity" in links and "lanes" in links:
        links["capacity"] *= links["lanes"].fillna(1)
    direction = _column(links, "dirflag")
    if direction is not None and "one_way" not in sheet and two_way is None:
        links["two_way"] |= direction == 0  # before `directed`, this marked a two-way link
    if (uses := _column(links, "alloweduses")) is not None:
        links = links[[not _NOT_FOR_CARS.fullmatch(str(use)) for use in uses]]
    with blame(folder):
        roads = RoadNetwork(links, nodes=nodes, crs=crs)
    for doubt in doubts_about_lengths(roads):
        warnings.warn(doubt, EvcsWarning, stacklevel=2)
    demand = demand or files.get("demand.csv")
    if demand is None or demand == "gravity":
        return roads.replace(demand=demand)
    node_of = _node_of_zone(roads)
    trips = read_demand(demand, Labels(node_of), dialect)
    for end in ("origin", "destination"):
        for zone in {zone for zone in trips[end] if node_of[zone] is None}:
            raise InputError(
                f"{demand}: zone {zone!r} has several nodes; give one the node_type 'centroid'"
            )
        trips[end] = pd.Series([node_of[zone] for zone in trips[end]], dtype=object)
    return roads.replace(demand=trips)


def _column(table: pd.DataFrame, bare_name: str) -> pd.Series | None:
    return next((table[name] for name in table if split_name(name)[0] == bare_name), None)


def _node_of_zone(roads: RoadNetwork) -> dict[Label, Label | None]:
    """Where each zone's trips start and end; None if that is unclear."""
    nodes, zone_ids = roads.indexed.nodes, _column(roads.indexed.nodes, "zoneid")
    itself: dict[Label, Label | None] = {label: label for label in roads.indexed.labels.all}
    if zone_ids is None:
        return itself
    members: dict[Label, list[Label]] = {}
    for node, zone in zone_ids.dropna().items():
        members.setdefault(label_from_text(str(plain_label(zone))), []).append(node)
    # Where zones are numbered after their nodes, a number that is no zone's is a node too.
    by_number = sum(zone in inside for zone, inside in members.items()) > len(members) / 2
    node_of = itself if by_number else {}
    centroids = set(nodes.index[nodes["is_zone"]])
    for zone, inside in members.items():
        if marked := [node for node in inside if node in centroids]:
            node_of[zone] = marked[0] if len(marked) == 1 else None
        elif len(inside) == 1:
            node_of[zone] = inside[0]
        elif zone not in node_of:
            node_of[zone] = None
    return node_of
