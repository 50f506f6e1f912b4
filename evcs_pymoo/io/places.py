"""Where the rows of a table or a layer are, and the nodes that they snap to."""

import re
from typing import NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.io.columns import split_name
from evcs_pymoo.io.layers import from_extra
from evcs_pymoo.io.sheet import Sheet
from evcs_pymoo.network import geometry
from evcs_pymoo.network.geometry import LON_LAT
from evcs_pymoo.network.graph import is_road, largest_strong_part
from evcs_pymoo.network.labels import label_from_text
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.network.units import find_unit

# The roles that can place a row, each list enough by itself.
PLACED_BY = ["node"], ["longitude", "latitude"], ["x", "y"], ["point"], ["geometry"]

_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"
_PAIR = re.compile(
    rf"(?:POINT ?Z?)?[\s(\[]*{_NUMBER}\s*[,; ]\s*{_NUMBER}(?:[, ]+[\d.]+)?[\s)\]]*", re.I
)


class Points(NamedTuple):
    xy: Floats  # NaN where a row has none
    crs: str | None
    is_order_known: bool = True  # one column may hold x then y, or latitude then longitude


class Snapped(NamedTuple):
    positions: Ints  # -1 where a row says nowhere
    km: Floats  # NaN unless the row was placed by coordinates
    max_km: float
    fits_swapped: bool = False

    @property
    def is_far(self) -> Bools:
        return self.km > self.max_km

    @property
    def is_placed(self) -> Bools:
        return (self.positions >= 0) & ~self.is_far

    def too_far(self, sheet: Sheet, row: int, what: str) -> InputError:
        hint = "are its coordinates swapped, or in another crs?"
        hint = "the coordinates fit if they are swapped" if self.fits_swapped else hint
        return InputError(
            f"{sheet.at(row)}: {what} is {self.km[row]:,.1f} km from the nearest node, beyond "
            f"max_snap_km ({self.max_km:.3g}); {hint}"
        )


def coordinates(sheet: Sheet, crs: str | None, end: str = "") -> Points:
    """Each row's coordinates. `crs` is that of x and y, and `end` comes before the roles."""
    x, y, longitude, latitude = roles = [end + r for r in ("x", "y", "longitude", "latitude")]
    if sheet.geometry is not None and not end and not sheet.columns.mapped.keys() & set(roles):
        return _of_geometry(sheet, crs)
    has_degrees = longitude in sheet and latitude in sheet
    if x in sheet and y in sheet and (crs or not has_degrees):
        return _on_a_plane(sheet, x, y, crs)
    if has_degrees:
        angles = [sheet.angles(longitude, "EW"), sheet.angles(latitude, "NS")]
        return Points(np.column_stack(angles), LON_LAT)
    if not end and (points := sheet.optional("point", lambda _: _in_one_column(sheet, crs))):
        return points
    for role in roles:
        if role in sheet and not sheet.is_guess(role):
            raise InputError(
                f"{sheet.at_header}: {sheet.name(role)!r} is there but the other coordinate is "
                "not; name it in columns"
            )
    return Points(np.full((len(sheet), 2), np.nan), crs)


def _of_geometry(sheet: Sheet, crs: str | None) -> Points:
    """A point is itself, and an area or a line is its centre."""
    assert sheet.geometry is not None
    shapely = from_extra("shapely", sheet.place)
    with np.errstate(all="ignore"):
        centres = shapely.centroid(sheet.geometry.shapes)
    found, rows = shapely.get_coordinates(centres, return_index=True)
    xy = np.full((len(sheet), 2), np.nan)
    xy[rows] = found
    stated = sheet.geometry.crs
    sheet.other_uses.append(f"the geometry as place, in {stated or crs or 'no stated crs'}")
    if stated is None:
        sheet.notes.append("the layer states no crs, so it is taken to have that of the roads.")
    # GeoJSON has no way to say that it lies on a plain plane.
    return Points(xy, stated if stated and (crs is None or geometry.is_on_earth(crs)) else crs)


def _on_a_plane(sheet: Sheet, x: str, y: str, crs: str | None) -> Points:
    stated = [u if u and find_unit("length", u) else None for u in map(sheet.unit, (x, y))]
    if crs is None and all(stated):
        crs = stated[0]
    axes = []
    for role, unit in zip((x, y), stated, strict=True):
        scale = 1.0
        if unit and crs:
            if (crs_km := geometry.unit_km(crs)) is None:
                raise InputError(
                    f"{sheet.at_header}: {sheet.name(role)!r} is in {unit}, but the crs {crs} is "
                    "in degrees"
                )
            scale = (find_unit("length", unit) or 1) / crs_km
        # The survey foot and the foot go by one name.
        axes.append(sheet.numbers(role, signed=True) * (1 if abs(scale - 1) < 1e-4 else scale))
        sheet.serves(role, f"{role} in {unit or crs or 'no stated crs'}")
    return Points(np.column_stack(axes), crs)


def _in_one_column(sheet: Sheet, crs: str | None) -> Points:
    texts = sheet.texts("point")
    xy = np.full((len(sheet), 2), np.nan)
    for row, text in enumerate(texts):
        if pair := _PAIR.fullmatch(text):
            xy[row] = float(pair[1]), float(pair[2])
        elif text and not sheet.is_lenient:
            raise sheet.error(row, "point", f"{text!r} is not a pair of coordinates")
    if np.isnan(xy).all():
        raise sheet.error(0, "point", "no row has a pair of coordinates")
    name = split_name(sheet.name("point"))[0] + (sheet.unit("point") or "")
    x_first = bool(re.search("xy|lo?ng?.*lat", name)) or any(t[:1] in ("P", "p") for t in texts)
    y_first = not x_first and bool(re.search("lat.*l|geopoint", name))
    in_degrees = np.nanmedian(np.abs(xy)) <= 180 and (crs is None or geometry.is_on_earth(crs))
    return Points(
        xy[:, ::-1] if y_first else xy, LON_LAT if in_degrees else crs, x_first or y_first
    )


def snap_rows(
    roads: RoadNetwork, sheet: Sheet, max_snap_km: float | None, end: str = ""
) -> Snapped:
    """Each row's node: the one that it names, or else the nearest well-connected one.

    By default a row may snap as far as the longest road is long, or 1 km.
    """
    graph = roads.indexed.graph
    if max_snap_km is None:
        max_snap_km = graph.length_km[is_road(graph)].max(initial=1.0)
    max_km = checks.number("max_snap_km", max_snap_km, above=0)
    positions, km = np.full(len(sheet), -1), np.full(len(sheet), np.nan)
    for row, text in enumerate(sheet.texts("node") if "node" in sheet else ()):
        if text:
            positions[row] = roads.indexed.labels.position(label_from_text(text), sheet.at(row))
    if (positions >= 0).all():
        return Snapped(positions, km, max_km)
    points = coordinates(sheet, roads.crs, end)
    loose = np.flatnonzero((positions < 0) & np.isfinite(points.xy).all(axis=1))
    if not len(loose):
        return Snapped(positions, km, max_km)
    _check_can_snap(roads, sheet.at(loose[0]))
    with blame(sheet.place):
        found = _nearest(roads, points.xy[loose], points.crs)
        fits_swapped = False
        if not points.is_order_known or (found[1] > max_km).all():
            swapped = _nearest(roads, points.xy[loose, ::-1], points.crs)
            fits_swapped = bool((swapped[1] <= max_km).any())
            if not points.is_order_known:
                is_y_first = np.quantile(swapped[1], 0.1) < np.quantile(found[1], 0.1)
                found, fits_swapped = swapped if is_y_first else found, False
                order = "y or latitude" if is_y_first else "x or longitude"
                sheet.serves("point", f"point with {order} first, which fits the roads")
    positions[loose], km[loose] = found
    return Snapped(positions, km, max_km, fits_swapped)


def _check_can_snap(roads: RoadNetwork, place: str) -> None:
    if roads.indexed.xy() is not None and roads.crs is not None:
        return
    lacks = roads.indexed.nodes.reindex(columns=["x", "y"]).isna().any(axis=1)
    some_lack = lacks.any() and not lacks.all()
    cause = f"; node {checks.some(lacks.index[lacks], 3)} has none" if some_lack else ""
    raise InputError(
        f"{place}: to snap a site, the roads need a crs and coordinates at every node{cause}"
    )


def _nearest(roads: RoadNetwork, xy: Floats, crs: str | None) -> tuple[Ints, Floats]:
    """A point that the roads' crs cannot hold is half the globe away."""
    node_xy = roads.indexed.xy()
    assert node_xy is not None and roads.crs is not None
    hosts = np.flatnonzero(largest_strong_part(roads.indexed.graph))
    xy = geometry.reprojected(xy, crs, roads.crs)
    with np.errstate(invalid="ignore"):
        is_held = (np.abs(geometry.points_km(xy, roads.crs)) < 1e15).all(axis=1)
    if roads.crs == LON_LAT:
        is_held &= (np.abs(xy) <= [360, 90]).all(axis=1)
    nearest, km = np.zeros(len(xy), dtype=int), np.full(len(xy), 20_000.0)
    if is_held.any():
        nearest[is_held], km[is_held] = geometry.nearest(xy[is_held], node_xy[hosts], roads.crs)
    return hosts[nearest], km
