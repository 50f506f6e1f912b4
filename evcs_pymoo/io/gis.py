"""Roads from a GIS layer of lines."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.formatting import counted
from evcs_pymoo.io import junctions
from evcs_pymoo.io.accounting import accounted, mapping_line, warn
from evcs_pymoo.io.columns import split_name
from evcs_pymoo.io.demand import with_demand
from evcs_pymoo.io.junctions import Lines
from evcs_pymoo.io.layers import from_extra
from evcs_pymoo.io.links import Units, add_traffic_columns, marked_ways, with_ways
from evcs_pymoo.io.sheet import Dialect, Sheet, read_sheet
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.io.ways import open_to_cars
from evcs_pymoo.network import geometry
from evcs_pymoo.network.account import Account
from evcs_pymoo.network.graph import largest_strong_part
from evcs_pymoo.network.labels import Label, label_from_text, label_index
from evcs_pymoo.network.roads import RoadNetwork, with_account
from evcs_pymoo.network.shapes import Shape, as_shape
from evcs_pymoo.network.units import find_unit

# OpenStreetMap's classes of way, as it and Geofabrik name them.
_NOT_FOR_CARS = (
    "footway path cycleway steps pedestrian bridleway corridor platform busway construction "
    "proposed raceway elevator"
)
_SAME_NODE_KM = 0.05


def read_gis(
    path: PathLike,
    demand: PathLike | None = None,
    *,
    two_way: bool | None = None,
    join: str | None = None,
    join_within_m: float = 0.5,
    length_unit: str | None = None,
    time_unit: str | None = None,
    speed_unit: str | None = None,
    crs: str | int | None = None,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from a Shapefile, GeoPackage or GeoJSON layer of lines; "a.gpkg#roads" names one.

    Lengths come from the geometry, and links keep it as `shape`. Nodes take the ids that the lines
    give their ends, or else are numbered from west to east; each weighs 1 for gravity demand.
    The attributes and the other arguments are those of `read_tables`.

    Args:
        two_way: Whether a line that does not say stands for both directions. By default it does.
        join: Where lines meet: at their "ends"; also where an end is "touching" a vertex of another
            line; or at all shared "vertices". By default the last for raw OpenStreetMap data, and
            otherwise "touching".
        join_within_m: How far apart two ends may be and still meet.
        length_unit: Take the lengths from the attribute for them, in this unit.
        crs: What the coordinates mean, if the layer does not say or is wrong.
    """
    dialect = Dialect(columns, decimal, encoding, max_snap_km)
    sheet = _layer(path, dialect)
    ids = _id_columns(sheet)
    is_open = open_to_cars(sheet) & _is_for_cars(sheet, has_ids=bool(ids))
    with blame(sheet.place):
        lines, feature_of_line = _lines(sheet, is_open, crs)
        tolerance_km = checks.number("join_within_m", join_within_m, at_least=0) / 1000
        first, last, ends = _named_links(sheet, lines, feature_of_line, ids, join) or _joined_links(
            sheet, lines, join, tolerance_km
        )
        along_km = lines.along_km()
    features, drawn_km = feature_of_line[lines.line[first]], along_km[last] - along_km[first]
    links = _attributes(sheet, features, drawn_km, Units(length_unit, time_unit, speed_unit))
    links["source"], links["target"] = (pd.Series(labels, dtype=object) for labels in ends)
    courses = [as_shape(lines.xy[a : b + 1]) for a, b in zip(first, last, strict=True)]
    links["shape"] = pd.Series([c if len(c) > 2 else None for c in courses], dtype=object)
    marks = marked_ways(sheet)
    if marks is None and two_way is None:
        two_way = _is_each_road_drawn_once(sheet, courses)
    marks = [marks[feature] if marks else None for feature in features]
    same_road = [frozenset(course[1:-1]) for course in courses]
    links = with_ways(links, sheet, marks, True if two_way is None else two_way, same_road)
    xy = dict(zip([*ends[1], *ends[0]], lines.xy[np.append(last, first)].tolist(), strict=True))
    nodes = pd.DataFrame(list(xy.values()), columns=["x", "y"], index=label_index(xy))
    with blame(sheet.place):
        roads = RoadNetwork(links, nodes=nodes.assign(weight=1.0), crs=lines.crs)
    _warn_if_in_pieces(roads, sheet)
    if demand == "gravity":
        sheet.notes.append("the nodes have no weights, so each weighs 1.")
    roads = accounted(roads, sheet, unwanted=["flow"] * (demand is not None))
    return with_demand(with_account(roads, Account(has_equal_weights=True)), demand, dialect)


def _layer(path: PathLike, dialect: Dialect) -> Sheet:
    try:
        return read_sheet(path, "links", dialect, ["geometry"])
    except InputError as error:
        if "'geometry'" not in str(error):
            raise
        raise InputError(
            f"{path}: not a Shapefile, GeoPackage or GeoJSON layer; for a table, use read_tables "
            'or format = "tables"'
        ) from None


def _is_each_road_drawn_once(sheet: Sheet, courses: list[Shape]) -> bool:
    drawn = set(courses)
    is_once = sum(course[::-1] in drawn for course in courses) <= len(courses) / 2
    how = "each is two-way" if is_once else "most are drawn both ways, so each is one direction"
    sheet.notes.append(f"no attribute gives the lines' directions; {how}.")
    return is_once


def _is_for_cars(sheet: Sheet, *, has_ids: bool) -> Bools:
    """Raw OpenStreetMap data holds every path. Whoever built a graph has chosen already."""
    for column in [] if has_ids else sheet.matching("fclass|highway")[:1]:
        is_path = np.isin(sheet.peek(column), _NOT_FOR_CARS.split())
        if is_path.any():
            sheet.serves(column, "class of road")
            sheet.notes.append(f"left out {counted(is_path.sum(), 'path')} not meant for cars.")
        return ~is_path
    return np.ones(len(sheet), dtype=bool)


def _lines(sheet: Sheet, is_open: Bools, crs: str | int | None) -> tuple[Lines, Ints]:
    """The lines, and the feature that each belongs to."""
    assert sheet.geometry is not None
    shapely = from_extra("shapely", sheet.place)
    parts, features = shapely.get_parts(sheet.geometry.shapes, return_index=True)
    kinds = [shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING]
    with np.errstate(all="ignore"):
        is_line = np.isin(shapely.get_type_id(parts), kinds) & (shapely.length(parts) != 0)
    if not is_line.any():
        found = checks.some({part.geom_type for part in parts}) or "no geometry"
        raise InputError(f"roads need a layer of lines, and this has {found}")
    if len(lacking := np.setdiff1d(np.flatnonzero(is_open), features[is_line])):
        warn(f"{sheet.at(lacking[0])}: left out {counted(len(lacking), 'feature')} with no line")
    kept = is_line & is_open[features]
    if not kept.any():
        raise InputError("no line is open to cars")
    xy, line = shapely.get_coordinates(parts[kept], return_index=True)
    if (stated := geometry.checked_crs(crs) or sheet.geometry.crs) is None:
        raise InputError(
            "the layer does not say what its coordinates mean (a shapefile does so in its .prj "
            "file); set crs, such as 'EPSG:4326' or 'm'"
        )
    on_earth = geometry.is_on_earth(stated)
    plain = geometry.reprojected(xy, stated, geometry.LON_LAT) if on_earth else xy
    is_in_bounds = (np.abs(plain) <= ([360, 90] if on_earth else 1e12)).all(axis=1)
    for vertex in np.flatnonzero(~is_in_bounds)[:1]:
        raise InputError(
            f"{sheet.at(features[kept][line[vertex]])}: {tuple(xy[vertex].tolist())} is no place "
            f"in {stated}; are x and y swapped, or in another crs?"
        )
    return Lines(xy, line, stated), features[kept]


def _id_columns(sheet: Sheet) -> list[tuple[int, int]]:
    """The pairs of columns that may name a line's ends. OSMnx writes two pairs."""
    return list(zip(sheet.choices("source"), sheet.choices("target"), strict=False))


Links = tuple[Ints, Ints, tuple[list[Label], list[Label]]]  # first and last vertices; their nodes


def _named_links(
    sheet: Sheet, lines: Lines, feature_of_line: Ints, ids: list[tuple[int, int]], join: str | None
) -> Links | None:
    """The lines between the nodes that they name, if each node is then in one place."""
    if not ids or join is not None or len(set(feature_of_line)) < len(feature_of_line):
        return None
    first, last = junctions.pieces(lines, lines.is_end())
    points = geometry.points_km(lines.xy[np.append(first, last)], lines.crs)
    n_places = len(np.unique(points, axis=0))
    # In OSMnx's undirected layers, "from" and "to" follow the line where u and v need not.
    for pair in sorted(ids, key=lambda pair: sheet.header[pair[0]] != "from"):
        texts = [np.array(sheet.peek(column))[feature_of_line].tolist() for column in pair]
        labels: list[Label] = [label_from_text(text) for text in texts[0] + texts[1]]
        place_of = dict(zip(labels, points, strict=True))
        apart_km = np.linalg.norm(points - [place_of[label] for label in labels], axis=1)
        is_chosen = "source" in sheet.columns.mapped
        # A few nodes may share a place, one above the other.
        fits = apart_km.max() <= _SAME_NODE_KM and len(place_of) <= 1.2 * n_places
        if "" not in place_of and (is_chosen or fits):
            for role, column in zip(("source", "target"), pair, strict=True):
                sheet.cast(role, column)
                sheet.serves(role, role)
            return first, last, (labels[: len(first)], labels[len(first) :])
    names = " and ".join(repr(sheet.header[column]) for column in ids[0])
    sheet.notes.append(f"{names} do not follow the lines' ends, so the nodes are numbered anew.")
    return None


def _joined_links(sheet: Sheet, lines: Lines, join: str | None, tolerance_km: float) -> Links:
    spot = junctions.spots(lines, tolerance_km)
    if join is None:
        is_raw_osm = sheet.matching("osmid|fclass|id") and sheet.matching("fclass|highway")
        join = "vertices" if is_raw_osm and not _id_columns(sheet) else "touching"
        is_unjoined = junctions.crossings(lines, spot) & ~junctions.junctions(lines, spot, join)
        if n_crossings := len(set(spot[is_unjoined]) - set(spot[lines.is_end()])) * (
            join != "vertices"
        ):
            warn(
                f"{sheet.place}: at {counted(n_crossings, 'place')} lines cross at a shared vertex "
                'where none ends, as at a bridge. If they meet there, set join = "vertices"'
            )
    checks.one_of("join", join, ("ends", "touching", "vertices"))
    first, last = junctions.pieces(lines, junctions.junctions(lines, spot, join))
    numbers = np.unique(spot[np.append(first, last)], return_inverse=True)[1] + 1
    return first, last, (numbers[: len(first)].tolist(), numbers[len(first) :].tolist())


def _attributes(sheet: Sheet, features: Ints, drawn_km: Floats, units: Units) -> pd.DataFrame:
    """One row per link. A feature that became several shares its length and time among them."""
    whole_km = np.bincount(features, drawn_km, len(sheet)).astype(float)
    is_osm = bool(sheet.matching("osmid|fclass|highway"))
    _choose_columns(sheet)
    table = pd.DataFrame(sheet.others(), index=range(len(sheet)))
    table = table.drop(columns=["two_way", "fixed_cost_min", "b", "power"], errors="ignore")
    table["length_km"] = _lengths_km(sheet, whole_km, units.length)
    is_maxspeed = "speed" in sheet and split_name(sheet.name("speed")) == ("maxspeed", None)
    is_seconds = is_osm and "time" in sheet and not sheet.unit("time")
    units = Units(
        None,
        units.time or ("s" if is_seconds else None),
        units.speed or ("km/h" if is_maxspeed else None),
    )
    add_traffic_columns(table, sheet, units)
    links = table.iloc[features].reset_index(drop=True)
    share = np.divide(
        drawn_km, whole_km[features], out=np.ones(len(links)), where=whole_km[features] > 0
    )
    for name in {"length_km", "time_min", "fixed_cost_min"} & set(links.columns):
        links[name] *= share
    return links


def _choose_columns(sheet: Sheet) -> None:
    """A layer has attributes of all kinds, so short names count only when the user maps them."""
    for role in ("lanes", "b", "power"):
        vague = [c for c in sheet.choices(role) if sheet.header[c].casefold() in (role, "lanes")]
        if vague and role not in sheet.columns.mapped:
            sheet.cast(role, None)
    for role in ("speed", "length"):
        with_unit = [c for c in sheet.choices(role) if split_name(sheet.header[c])[1]]
        if len(sheet.choices(role)) > 1 and len(with_unit) == 1:
            sheet.cast(role, with_unit[0])


def _lengths_km(sheet: Sheet, drawn_km: Floats, unit: str | None) -> Any:
    if "length" in sheet and (unit or "length" in sheet.columns.mapped):
        sheet.other_uses.append("the geometry as shape")
        return sheet.amounts("length", "length", unit, required=True)
    sheet.other_uses.append("the geometry as length and shape")
    if len(sheet.choices("length")) == 1 and (
        size := find_unit("length", sheet.unit("length") or "")
    ):
        stated = pd.to_numeric(pd.Series(sheet.peek("length")), errors="coerce") * size
        ratio = stated[drawn_km > 0].sum() / drawn_km[stated.notna()].sum() if stated.any() else 1
        if not 0.9 < ratio < 1.1:
            name = sheet.name("length")
            warn(
                f"{sheet.place}: the lengths come from the geometry, but {name!r} is {ratio:.3g} "
                f"times as long; to use it, set {mapping_line('links', 'length', name)}"
            )
    return drawn_km


def _warn_if_in_pieces(roads: RoadNetwork, sheet: Sheet) -> None:
    graph = roads.indexed.graph
    either_way = graph._replace(
        tail=np.append(graph.tail, graph.head), head=np.append(graph.head, graph.tail)
    )
    if (share := largest_strong_part(either_way).mean()) < 0.5:
        warn(
            f"{sheet.place}: the lines form many pieces, the largest with {share:.0%} of the "
            'nodes. If they should meet, raise join_within_m, or set join = "vertices"'
        )
