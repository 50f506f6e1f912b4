"""GIS layers and JSON records, as rows of text with a geometry each."""

import importlib
import json
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.counting import within_row_limit
from evcs_pymoo.io.numbers import as_text
from evcs_pymoo.network.geometry import LON_LAT, checked_crs

SHAPEFILE, GEOPACKAGE = b"\0\0\x27\x0a", b"SQLite format 3"


class Geometry(NamedTuple):
    shapes: Any  # an array of shapely's geometries, with None for a feature that has none
    crs: str | None


class Layer(NamedTuple):
    place: str
    fields: list[str]
    rows: list[list[str]]
    geometry: Geometry | None


def from_extra(module: str, place: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{place}: reading this needs {module}, which comes with the gis extra: "
            'pip install "evcs_pymoo[gis]"'
        ) from None


def gis_layer(
    path: Path, place: str, wanted: str | None, table: str, encoding: str | None
) -> Layer:
    """A layer of a Shapefile or a GeoPackage."""
    is_shapefile = path.suffix.casefold() == ".shp"
    beside = {file.suffix.casefold() for file in path.parent.iterdir() if file.stem == path.stem}
    if is_shapefile and (lacking := [end for end in (".shx", ".dbf") if end not in beside]):
        raise InputError(
            f"{place}: this shapefile lacks its other files ({' and '.join(lacking)}); keep the "
            ".shp, .shx, .dbf and .prj together, or name the .zip that holds them"
        )
    pyogrio, shapely = from_extra("pyogrio", place), from_extra("shapely", place)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, about field widths and versions
            layers = dict(pyogrio.list_layers(path.absolute()).tolist())
            name = _layer_name(layers, None if is_shapefile else wanted, table, place)
            place += f"#{name}" * (len(layers) > 1)
            info = pyogrio.read_info(path.absolute(), layer=name)
            within_row_limit(table, info["features"], place)
            n_cells = info["features"] * (len(info["fields"]) + 1)
            checks.within_size_limit("cells in a table", n_cells, place)
            code_page = encoding if is_shapefile and ".cpg" not in beside else None
            meta, _, wkb, columns = pyogrio.raw.read(
                path.absolute(), layer=name, encoding=code_page, force_2d=True
            )
            shapes = None if wkb is None else shapely.from_wkb(wkb)
    except InputError:
        raise
    except Exception as error:  # GDAL, GEOS and the codecs each raise their own kinds
        raise InputError(f"{place}: not a readable GIS layer ({error})") from None
    texts = [[as_text(value) for value in column.tolist()] for column in columns]
    fields = meta["fields"].tolist()
    if is_shapefile and ".cpg" not in beside and encoding is None:
        fields, *texts = map(_as_utf8, [fields, *texts])
    rows = [list(row) for row in zip(*texts, strict=True)] if texts else [[] for _ in wkb]
    geometry = None if shapes is None else Geometry(shapes, _known_crs(meta["crs"]))
    return Layer(place, fields, rows, geometry)


def _layer_name(kinds: dict[str, str | None], wanted: str | None, table: str, place: str) -> str:
    by_name = {name.casefold(): name for name in kinds}
    if wanted and wanted.casefold() not in by_name:
        raise InputError(f"{place}: no layer {wanted!r}; {checks.suggestion(wanted, kinds)}")
    if name := by_name.get((wanted or table).casefold()):
        return name
    drawn = {name: kind for name, kind in kinds.items() if kind}
    fitting = [name for name, kind in drawn.items() if ("Line" in kind) == (table == "links")]
    first, *more = fitting or kinds
    if more:
        raise InputError(
            f"{place}: the layers {checks.some([first, *more])} could each hold the {table}; "
            f"name one, as in '{place}#{first}'"
        )
    return first


def _as_utf8(texts: list[str]) -> list[str]:
    """With no .cpg file GDAL reads Latin-1, which UTF-8 is too unlikely to be by chance."""
    with suppress(UnicodeError):
        return [text if text.isascii() else text.encode("latin-1").decode() for text in texts]
    return texts


def _known_crs(crs: Any) -> str | None:
    if re.search(r"CRS:?84$", str(crs)):
        return LON_LAT
    with suppress(InputError):
        return None if "Undefined" in str(crs) else checked_crs(crs)
    return None


def json_layer(text: str, place: str, table: str) -> Layer:
    """GeoJSON features, or a list of records. A nested key becomes "outer.inner"."""
    within_row_limit(table, text.count('"Feature"'), place)
    try:
        document = json.loads(text)
        records = _records(document)
        geometry = None
        if all(record.get("type") == "Feature" for record in records):
            geometry = _geojson_geometry(document, records, place)
            records = [record.get("properties") or {} for record in records]
        flat = [_flat(record) for record in records]
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{place}: not readable as GeoJSON or JSON records ({error})") from None
    fields = list(dict.fromkeys(key for record in flat for key in record))
    checks.within_size_limit("cells in a table", len(fields) * len(flat), place)
    return Layer(place, fields, [[row.get(key, "") for key in fields] for row in flat], geometry)


def _records(document: Any) -> list[dict[str, Any]]:
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        is_one = document.get("type") == "Feature"
        document = (
            [document] if is_one else document.get("features", max(lists, key=len, default=0))
        )
    if not (document and isinstance(document, list) and all(isinstance(r, dict) for r in document)):
        raise ValueError("it holds no features or records")
    return document


def _flat(record: dict[str, Any]) -> dict[str, str]:
    flat = {}
    for key, value in record.items():
        inner = {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else None
        for name, item in ({key: value} if inner is None else inner).items():
            flat[name] = json.dumps(item) if isinstance(item, list | dict) else as_text(item)
    return flat


def _geojson_geometry(document: Any, features: list[dict[str, Any]], place: str) -> Geometry:
    shapely = from_extra("shapely", place)
    shapes = np.full(len(features), None, dtype=object)
    for index, feature in enumerate(features):
        try:
            if feature.get("geometry"):
                with np.errstate(invalid="ignore"):
                    shapes[index] = shapely.geometry.shape(feature["geometry"])
        except Exception as error:  # shapely passes on whatever the coordinates cause
            raise InputError(f"{place}, feature {index + 1}: a broken geometry ({error})") from None
    stated = document.get("crs") if isinstance(document, dict) else None
    if stated:  # as before RFC 7946
        return Geometry(shapes, _known_crs(stated.get("properties", {}).get("name")))
    in_degrees = not (np.abs(shapely.get_coordinates(shapes)) > 360).any()
    return Geometry(shapes, LON_LAT if in_degrees else None)
