"""Stations and links for a GIS, in longitude and latitude."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Floats
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.storage import plain


def geojson_files(record: Record) -> Iterator[tuple[str, str]]:
    """Nothing, if the nodes have no place on the Earth."""
    roads, plans = record._map, record.solution.plans
    if roads.lon_lat is None or not plans:
        return
    places = _within_180(roads.lon_lat).round(7).tolist()
    stations = [
        _feature(
            "Point",
            places[node],
            {"site": site, "size": size, "status": status, "plan": record._name(row)},
        )
        for row in ([record._shown] if record.steps is None else range(len(plans)))
        for status, built in (("new", plans[row]), ("existing", record._existing[row]))
        for (site, size), node in zip(built.items(), roads.nodes_of(built), strict=True)
    ]
    yield "stations.geojson", _collection(stations)
    columns = {
        "source": [roads.labels[node] for node in roads.source],
        "target": [roads.labels[node] for node in roads.target],
        "length_km": roads.length_km.tolist(),
    }
    for chart in record._charts.get(record._shown, []):
        if chart.kind == "links":
            (columns[chart.name],) = chart.series.values()
    links = (
        _feature(*_line(places[tail], places[head]), dict(zip(columns, row, strict=True)))
        for tail, head, *row in zip(roads.source, roads.target, *columns.values(), strict=True)
    )
    yield "links.geojson", _collection(links)


def _within_180(lon_lat: Floats) -> Floats:
    lon, lat = lon_lat.T
    return np.column_stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), lat])


def _line(start: list[float], end: list[float]) -> tuple[str, Any]:
    """The short way round, cut in two where it crosses the antimeridian (RFC 7946, 3.1.9)."""
    (lon, lat), (end_lon, end_lat) = start, end
    if abs(end_lon - lon) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, lon)
    if lon == edge:
        return "LineString", [[-edge, lat], end]
    if end_lon == -edge:
        return "LineString", [start, [edge, end_lat]]
    share = (edge - lon) / (end_lon + 2 * edge - lon)
    crossing = round(lat + share * (end_lat - lat), 7)
    return "MultiLineString", [[start, [edge, crossing]], [[-edge, crossing], end]]


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": plain(properties)})


def _collection(features: Iterable[str]) -> str:
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
