"""Coordinates: what they mean, and straight-line distances between them.

A `crs` is anything that pyproj knows ("EPSG:4326", 3735), or a length unit ("km", "ft") for a
plain plane that is nowhere in particular.
"""

import re
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.units import find_unit

LON_LAT = "EPSG:4326"
_EARTH_RADIUS_KM = 6371.0088


def checked_crs(crs: Any) -> str | None:
    if crs is None:
        return None
    text = str(crs).strip()
    if old_form := re.fullmatch(r"\W*init\W+(epsg:\d+)(\W+no_defs\w*\W*\w*)?\W*", text, re.I):
        text = old_form[1]  # as PROJ 4 and early OSMnx wrote it
    if text.upper() == LON_LAT:
        return LON_LAT
    if find_unit("length", text):
        return text
    import pyproj

    try:
        parsed = pyproj.CRS(int(text) if text.isdigit() else text)
    except (pyproj.exceptions.CRSError, ValueError, TypeError):
        parsed = None
    if parsed is None or not (parsed.is_geographic or parsed.is_projected):
        raise InputError(
            f"crs: {text!r} is neither a map's coordinate system (such as 'EPSG:4326') "
            "nor a length unit (such as 'km')"
        )
    return str(parsed.to_string())


def is_on_earth(crs: str | None) -> bool:
    return crs is not None and not find_unit("length", crs)


def unit_km(crs: str) -> float | None:
    """The size of one unit of x or y; None if they are degrees."""
    if size := find_unit("length", crs):
        return size
    import pyproj

    parsed = pyproj.CRS(crs)
    return parsed.axis_info[0].unit_conversion_factor / 1000 if parsed.is_projected else None


def reprojected(xy: Floats, source: str | None, target: str | None) -> Floats:
    if source == target:
        return xy
    if not (is_on_earth(source) and is_on_earth(target)):
        raise InputError(
            f"coordinates in {source or 'an unstated system'} cannot be matched to those in "
            f"{target or 'an unstated system'}; state the crs of both"
        )
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(str(source), str(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"coordinates in {source} cannot be turned into {target}") from None
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def points_km(xy: Floats, crs: str) -> Floats:
    """Points whose Euclidean distances are km. On the globe they are chords, under 0.1 % short
    of the great circle up to 950 km."""
    if size_km := find_unit("length", crs):
        return xy * size_km
    lon, lat = np.radians(reprojected(xy, crs, LON_LAT)).T
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return _EARTH_RADIUS_KM * np.column_stack(directions)


def nearest(xy: Floats, targets_xy: Floats, crs: str | None) -> tuple[Ints, Floats]:
    """Each point's nearest target, and its distance in km (NaN if the crs is unstated)."""
    if crs is not None:
        xy, targets_xy = points_km(xy, crs), points_km(targets_xy, crs)
    if not (np.isfinite(xy).all() and np.isfinite(targets_xy).all()):
        raise InputError(f"some coordinates are missing, or lie outside the crs {crs}")
    distance, index = KDTree(targets_xy).query(xy)
    return index, distance if crs is not None else np.full(len(xy), np.nan)
