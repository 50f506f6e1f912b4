"""Networks in the General Modeling Network Specification."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import accounted, warn
from evcs_pymoo.io.demand import read_demand, with_zone_trips
from evcs_pymoo.io.links import Units, add_shapes, link_rows, marked_ways, unparsed_links, with_ways
from evcs_pymoo.io.nodes import node_table
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.io.ways import Way, open_to_cars
from evcs_pymoo.io.zones import Members, members_of
from evcs_pymoo.network.audit import doubts_about_lengths
from evcs_pymoo.network.graph import largest_strong_part
from evcs_pymoo.network.labels import Labels, label_from_text
from evcs_pymoo.network.roads import RoadNetwork, with_account

# The volume-delay columns of DTALite and path4gmns, for their first period.
_VDF = {"time_min": "fftt", "capacity": "cap", "b": "alpha", "power": "beta"}


def read_gmns(
    folder: PathLike,
    demand: PathLike | None = None,
    *,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    two_way: bool | None = None,
    centroids: bool | None = None,
    crs: str | int | None = None,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from a folder with node.csv, link.csv and, optionally, config.csv, demand.csv,
    use_group.csv and geometry.csv.

    Units and the crs come from config.csv unless they are given here. Capacity is per lane, links
    closed to cars are left out, and nodes of type "centroid" are zones. The other arguments are
    those of `read_tables`.

    Args:
        centroids: Whether a node that is the only one with its `zone_id` is a centroid, which no
            route passes through. By default it is if such nodes hang on the roads by connectors.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder; a GMNS network is a folder of CSV files")
    files = {
        path.name.casefold().removesuffix(".gz"): path
        for path in sorted(Path(folder).iterdir())[::-1]
    }
    node_file, link_file = (
        files.get(name, Path(folder, name)) for name in ("node.csv", "link.csv")
    )
    dialect = Dialect(columns, decimal, encoding, max_snap_km)
    config = _config(files.get("config.csv"), dialect)
    if crs is None and (stated := config.get("crs")):
        crs = label_from_text(stated)
    parse_links = unparsed_links(link_file, dialect, two_way)
    node_sheet = read_sheet(node_file, "nodes", dialect, ["node"])
    with blame(folder):
        nodes, crs = node_table(node_sheet, crs, for_gravity=demand == "gravity")
    if (node_types := _texts(node_sheet, "nodetype", "mark of centroids")) is not None:
        nodes["is_zone"] = [kind.casefold() == "centroid" for kind in node_types]
    units = Units(
        length_unit or config.get("length_unit"), "min", speed_unit or config.get("speed_unit")
    )
    link_sheet = parse_links()
    members = (
        members_of(nodes.index.tolist(), node_sheet.texts("zone")) if "zone" in node_sheet else {}
    )
    links = _links(link_sheet, nodes, units, two_way, files, dialect)
    with blame(folder):
        roads = RoadNetwork(links, nodes=nodes, crs=crs)
        roads = _with_centroids(roads, members, centroids, node_sheet)
    for doubt in doubts_about_lengths(roads):
        warn(doubt)
    demand = demand or files.get("demand.csv")
    unwanted = ["flow"] * (demand is not None)
    roads = accounted(roads, link_sheet, node_sheet, unwanted=unwanted)
    if demand is None or demand == "gravity":
        return roads.replace(demand=demand)
    nodes_of = _nodes_of_zones(roads, members)
    order = list(members) or nodes.index.tolist()
    trips, account = read_demand(demand, roads, Labels(nodes_of), order, dialect)
    if "is_snapped" in trips.attrs:
        return with_account(roads.replace(demand=trips), account)
    return with_zone_trips(roads, trips, account, nodes_of, demand)


def _config(path: Path | None, dialect: Dialect) -> dict[str, str | None]:
    if path is None:
        return {}
    roles = ("length_unit", "speed_unit", "crs")
    sheet = read_sheet(path, "config", dialect, *([role] for role in roles))
    return {role: sheet.texts(role)[0] or None for role in roles if role in sheet}


def _texts(sheet: Sheet, bare_name: str, use: str) -> list[str] | None:
    for column in sheet.matching(bare_name):
        sheet.serves(column, use)
        return sheet.peek(column)
    return None


def _lookup(
    path: Path | None, table: str, dialect: Dialect, key: str, value: str
) -> dict[str, str]:
    try:
        sheet = read_sheet(path, table, dialect, [key, value]) if path else None
    except InputError as error:
        if "no rows" not in str(error):  # an unused table is often there with its header alone
            raise
        return {}
    return dict(zip(sheet.texts(key), sheet.texts(value), strict=True)) if sheet else {}


def _links(
    sheet: Sheet,
    nodes: pd.DataFrame,
    units: Units,
    two_way: bool | None,
    files: dict[str, Path],
    dialect: Dialect,
) -> pd.DataFrame:
    links = link_rows(sheet, nodes, units)
    groups = _lookup(files.get("use_group.csv"), "use groups", dialect, "group", "uses")
    is_open = open_to_cars(sheet, groups)
    is_open &= _has_lanes(links, sheet, nodes, is_open)
    if "capacity" in links and "lanes" in links:
        links["capacity"] *= links["lanes"].replace(0, np.nan).fillna(1)
        sheet.serves("capacity", "capacity of one lane")
    _apply_vdf(links, sheet)
    lines = sheet.peek("shape") if "shape" in sheet else [""] * len(sheet)
    if "geometry.csv" in files and (ids := _texts(sheet, "geometryid", "key to geometry.csv")):
        stored = _lookup(files["geometry.csv"], "geometry", dialect, "id", "shape")
        lines = [line or stored.get(key, "") for line, key in zip(lines, ids, strict=True)]
    add_shapes(links, sheet, nodes, lines)
    marks = marked_ways(sheet)
    if marks is None and two_way is None and (flags := _texts(sheet, "dirflag", "direction")):
        # Before `directed`, 0 marked a two-way link.
        marks = [Way.BOTH if label_from_text(flag) == 0 else Way.FORWARD for flag in flags]
    # Two undirected links are two roads, unless one only repeats the other backwards.
    return with_ways(links[is_open], sheet, marks, two_way, links["length_km"].round(3).tolist())


def _has_lanes(links: pd.DataFrame, sheet: Sheet, nodes: pd.DataFrame, among: Bools) -> Bools:
    """`lanes` counts those for cars. Connectors, and links that name cars, may have none."""
    if "lanes" not in links or not (links["lanes"] > 0).any():
        return np.ones(len(links), dtype=bool)
    has_lanes: Bools = (links["lanes"] != 0).to_numpy()
    if "uses" in sheet:
        has_lanes |= np.array(list(map(bool, sheet.peek("uses"))))
    if "is_zone" in nodes:
        zones = nodes.index[nodes["is_zone"]]
        has_lanes |= (links["source"].isin(zones) | links["target"].isin(zones)).to_numpy()
    has_lanes |= _is_called_connector(links)
    if n_without := np.count_nonzero(among & ~has_lanes):
        sheet.notes.append(f"left out {counted(n_without, 'row')} with 0 lanes for cars.")
    return has_lanes


def _is_called_connector(links: pd.DataFrame) -> Bools:
    is_called = np.zeros(len(links), dtype=bool)
    for name in (name for name in links if "type" in name.casefold()):
        is_called |= links[name].astype(str).str.contains("connector|centroid", case=False)
    return is_called


def _apply_vdf(links: pd.DataFrame, sheet: Sheet) -> None:
    """Where they are given, these override the rest. Their capacity is that of all lanes."""
    for name, short in _VDF.items():
        for column in (sheet.matching(f"vdf{short}0?1") or sheet.matching(f"vdf{short}"))[:1]:
            values = pd.Series(sheet.numbers(column))
            is_given = values > 0 if name in ("time_min", "capacity") else values.notna()
            links[name] = values.where(is_given, links.get(name, np.nan))
            sheet.serves(column, {"time_min": "time in min"}.get(name, name))
            sheet.settled.add(name.removesuffix("_min"))


def _with_centroids(
    roads: RoadNetwork, members: Members, centroids: bool | None, sheet: Sheet
) -> RoadNetwork:
    lone = [inside[0] for inside in members.values() if len(inside) == 1]
    if centroids is not None:
        if not (checks.flag("centroids", centroids) and lone):
            return roads
    elif roads.indexed.graph.is_zone.any() or not 0 < len(lone) == len(members) < len(sheet):
        return roads
    nodes = roads.nodes
    marked = roads.replace(nodes=nodes.assign(is_zone=nodes["is_zone"] | nodes.index.isin(lone)))
    if centroids is None and not _hang_on_the_roads(roads, marked):
        return roads
    if centroids is None and not _have_connectors(marked):
        warn(
            f"{sheet.place}: routes may pass through the {counted(len(lone), 'node')} with a "
            "zone_id, whose links look like roads. If they are centroids, set centroids = true; "
            "if not, false"
        )
        return roads
    sheet.notes.append(
        f"the {counted(len(lone), 'node')} with a zone_id of their own are taken as centroids, "
        "which no route passes through; centroids = false makes them junctions."
    )
    return marked


def _hang_on_the_roads(roads: RoadNetwork, marked: RoadNetwork) -> bool:
    """Whether the zones are linked to roads alone, which stay connected without them."""
    graph = marked.indexed.graph
    if (graph.is_zone[graph.tail] & graph.is_zone[graph.head]).any():
        return False
    core, before = largest_strong_part(graph), largest_strong_part(roads.indexed.graph)
    return bool(core.sum() > 1 and (core | graph.is_zone)[before].all())


def _have_connectors(marked: RoadNetwork) -> bool:
    """Whether the zones' links are called connectors, or are far shorter, quicker or wider."""
    links, zones = marked.indexed.links, marked.nodes.query("is_zone").index
    at_zone = (links["source"].isin(zones) | links["target"].isin(zones)).to_numpy()
    if _is_called_connector(links[at_zone]).any():
        return True
    sizes = links[["length_km", "time_min", "capacity"]].fillna(0)
    own, other = sizes[at_zone].median(), sizes[~at_zone].median()
    is_smaller = own[["length_km", "time_min"]] < other[["length_km", "time_min"]] / 2
    return bool(is_smaller.any() or own["capacity"] > 3 * other["capacity"])


def _nodes_of_zones(roads: RoadNetwork, members: Members) -> Members:
    """Where each zone's trips may start and end."""
    itself: Members = {label: [label] for label in roads.indexed.labels.all}
    # Where zones are numbered after their nodes, a number that is no zone's is a node too.
    by_number = sum(zone in inside for zone, inside in members.items()) > len(members) / 2
    nodes_of = itself if by_number or not members else {}
    centroids = set(roads.nodes.query("is_zone").index)
    for zone, inside in members.items():
        if len(inside) == 1 or zone not in nodes_of or centroids.intersection(inside):
            nodes_of[zone] = inside
    return nodes_of
