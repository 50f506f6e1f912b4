"""From lines on a map to links between junctions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.network.geometry import LON_LAT, is_on_earth, points_km, reprojected


class Lines(NamedTuple):
    """All the lines' vertices, one line after another."""

    xy: Floats
    line: Ints  # the line that each vertex is on, ascending
    crs: str

    def is_end(self) -> Bools:
        changes = np.diff(self.line, prepend=-1, append=-1) != 0
        return changes[:-1] | changes[1:]

    def along_km(self) -> Floats:
        """A running length; between two vertices of one line, the difference is their distance."""
        if is_on_earth(self.crs):  # on the ellipsoid, since a projection may stretch the map
            import pyproj

            lon, lat = reprojected(self.xy, self.crs, LON_LAT).T
            starts_and_ends = (a.tolist() for a in (lon[:-1], lat[:-1], lon[1:], lat[1:]))
            steps = np.array(pyproj.Geod(ellps="WGS84").inv(*starts_and_ends)[2]) / 1000
        else:
            steps = np.linalg.norm(np.diff(points_km(self.xy, self.crs), axis=0), axis=1)
        return np.append(0, np.where(np.diff(self.line) == 0, steps, 0).cumsum())


def spots(lines: Lines, tolerance_km: float) -> Ints:
    """A number for each vertex. Equal vertices share one, and so does an end with what is near it.

    The numbers ascend from west to east, whatever the order of the lines.
    """
    distinct, spot = np.unique(lines.xy, axis=0, return_inverse=True)
    spot, points = spot.ravel(), points_km(distinct, lines.crs)
    ends = np.unique(spot[lines.is_end()])
    near = KDTree(points[ends]).query_pairs(tolerance_km, output_type="ndarray")
    first, second = ends[near[:, 0]], ends[near[:, 1]]
    # An end that meets nothing may fall just short of a vertex within another line.
    is_loose = (np.bincount(spot)[ends] == 1) & ~np.isin(ends, [first, second])
    loose, own_line = ends[is_loose], np.empty(len(distinct), dtype=int)
    own_line[spot] = lines.line
    distance, found = KDTree(points).query(points[loose], k=[2], distance_upper_bound=tolerance_km)
    loose, found = loose[np.isfinite(distance[:, 0])], found[np.isfinite(distance)]
    is_other = own_line[loose] != own_line[found]
    first, second = np.append(first, loose[is_other]), np.append(second, found[is_other])
    joins = coo_array((np.ones(len(first)), (first, second)), shape=(len(distinct),) * 2)
    merged: Ints = connected_components(joins, directed=False)[1]
    return merged[spot]


def junctions(lines: Lines, spot: Ints, join: str) -> Bools:
    """Which vertices are nodes: "ends", those "touching" an end too, or all shared "vertices"."""
    is_end = lines.is_end()
    if join == "ends":
        return is_end
    is_junction = np.isin(spot, spot[is_end])
    if join == "vertices":
        is_junction |= crossings(lines, spot)
    repeats = np.append(False, np.diff(spot) == 0) | np.append(
        (np.diff(spot) == 0) & is_end[1:], False
    )
    return is_end | (is_junction & ~repeats)


def crossings(lines: Lines, spot: Ints) -> Bools:
    """Which vertices are shared by lines that do not run side by side from there."""
    inner = np.flatnonzero(~lines.is_end())
    before, after = spot[inner - 1], spot[inner + 1]
    passes = np.column_stack([spot[inner], np.minimum(before, after), np.maximum(before, after)])
    passes = passes[(before != spot[inner]) & (after != spot[inner])]
    n_ways_through = np.bincount(np.unique(passes, axis=0)[:, 0], minlength=spot.max() + 1)
    return n_ways_through[spot] > 1


def pieces(lines: Lines, is_junction: Bools) -> tuple[Ints, Ints]:
    """The first and the last vertex of each link."""
    vertices = np.flatnonzero(is_junction)
    on_one_line = np.diff(lines.line[vertices]) == 0
    return vertices[:-1][on_one_line], vertices[1:][on_one_line]
