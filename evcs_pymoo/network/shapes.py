"""The course of a link on the map: (x, y) points from its source to its target."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.network.geometry import LON_LAT, points_km

Shape = tuple[tuple[float, float], ...]

_LINE = re.compile(r"(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*Z?M?\s*\((.*)\)\s*", re.I | re.S)


def is_shape(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) >= 2


def as_shape(points: Any) -> Shape:
    return tuple((x, y) for x, y, *_ in np.asarray(points, dtype=float).tolist())


def turned(shape: Any) -> Any:
    """The shape of the link that runs the other way."""
    return shape[::-1] if is_shape(shape) else shape


def line_points(line: Any) -> Floats | None:
    """The points of a line given as WKT or by shapely; None for anything else."""
    text = getattr(line, "wkt", line)
    if not (isinstance(text, str) and (match := _LINE.fullmatch(text))):
        return None
    corners = re.sub(r"[()]", " ", match[1]).split(",")
    try:
        points = np.array([corner.split()[:2] for corner in corners], dtype=float)
    except ValueError:
        return None
    return (
        points if points.shape[1] == 2 and len(points) > 1 and np.isfinite(points).all() else None
    )


def shape_between(points: Floats | None, start: Any, end: Any) -> Shape | None:
    """`points` from `start` to `end`, whichever way they were drawn.

    None if they are straight, or so far from both ends that they must be in another crs.
    """
    if points is None or len(points) < 3:
        return None
    ends = np.array([start, end], dtype=float)
    as_drawn, reverse = (np.abs(points[order] - ends).sum() for order in ([0, -1], [-1, 0]))
    extent = np.abs(np.diff(points, axis=0)).sum()
    if not min(as_drawn, reverse) <= extent:
        return None
    return as_shape(points[::-1] if reverse < as_drawn else points)


def cut(line: Any, n_parts: int, crs: str | None) -> list[Shape]:
    """The line in pieces of equal length."""
    points = np.array(line, dtype=float)
    in_space = points if crs is None else points_km(points, crs)
    along = np.append(0, np.linalg.norm(np.diff(in_space, axis=0), axis=1).cumsum())
    steps = np.linspace(0, along[-1], n_parts + 1)
    x = np.unwrap(points[:, 0], period=360) if crs == LON_LAT else points[:, 0]
    cuts = np.column_stack([np.interp(steps, along, axis) for axis in (x, points[:, 1])])
    if (x != points[:, 0]).any():  # across the date line
        cuts[:, 0] = (cuts[:, 0] + 180) % 360 - 180
    return [
        as_shape([cuts[part], *points[(along > begin) & (along < finish)], cuts[part + 1]])
        for part, (begin, finish) in enumerate(pairwise(steps))
    ]
