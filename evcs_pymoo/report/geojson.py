"""Stations and links for a GIS, in longitude and latitude."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.report.plain import plain
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.tables import station_rows
from evcs_pymoo.report.view import View


def geojson_files(record: Record) -> Iterator[tuple[str, str]]:
    """Nothing, if the nodes have no place on the Earth."""
    view = View(record)
    roads = view.roads
    if roads.lon_lat is None or not view.n_plans:
        return
    places = _within_180(roads.lon_lat).round(7).tolist()
    stations = (
        _feature("Point", places[station.node], cells | {"plan": view.name(row)})
        for row, station, cells in station_rows(view)
    )
    yield "stations.geojson", _collection(stations)
    columns: dict[str, list[Any]] = {
        "source": [roads.labels[node] for node in roads.source],
        "target": [roads.labels[node] for node in roads.target],
        "length_km": roads.length_km.tolist(),
    }
    if roads.names:
        columns["source_name"] = [roads.name(node) for node in roads.source]
        columns["target_name"] = [roads.name(node) for node in roads.target]
    if roads.flow is not None:
        columns["flow"] = roads.flow.tolist()
    for chart in view.scene.charts.get(view.shown, []):
        if chart.kind == "links":
            (columns[chart.name],) = chart.series.values()
    lines = roads.lines(range(len(roads.source)), in_degrees=True)
    links = (
        _feature(*_line(_within_180(line).round(7).tolist()), dict(zip(columns, row, strict=True)))
        for line, *row in zip(lines, *columns.values(), strict=True)
    )
    yield "links.geojson", _collection(links)


def _within_180(lon_lat: Floats) -> Floats:
    lon, lat = lon_lat.T
    return np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])


def _line(points: list[list[float]]) -> tuple[str, Any]:
    """The short way round, cut in two where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    parts: list[list[list[float]]] = []
    for start, end in pairwise(points):
        for first, second in _pieces(start, end):
            if parts and parts[-1][-1] == first:
                parts[-1].append(second)
            else:
                parts.append([first, second])
    return ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)


def _pieces(start: list[float], end: list[float]) -> list[list[list[float]]]:
    (lon, lat), (end_lon, end_lat) = start, end
    if abs(end_lon - lon) <= 180:
        return [[start, end]]
    edge = math.copysign(180, lon)
    if lon == edge:
        return [[[-edge, lat], end]]
    if end_lon == -edge:
        return [[start, [edge, end_lat]]]
    share = (edge - lon) / (end_lon + 2 * edge - lon)
    crossing = round(lat + share * (end_lat - lat), 7)
    return [[start, [edge, crossing]], [[-edge, crossing], end]]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": plain(properties)})


def _collection(features: Iterable[str]) -> str:
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
