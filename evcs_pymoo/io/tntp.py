"""The TNTP format of the Transportation Networks for Research collection."""

import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning, InputError, blame
from evcs_pymoo.io.columns import Columns
from evcs_pymoo.io.links import mend_endless_times
from evcs_pymoo.io.text import PathLike, file_name, read_text
from evcs_pymoo.network.account import Account, TableAccount
from evcs_pymoo.network.geometry import LON_LAT
from evcs_pymoo.network.roads import RoadNetwork, with_account
from evcs_pymoo.network.units import unit_size

_FIELDS = ("source", "target", "capacity", "length", "time", "b", "power", "speed", "toll", "type")
_TAG = re.compile(r"<([^>]*)>(.*)")
_ORIGIN = re.compile(r"origin\s*:?\s*([^\s;:]*)", re.IGNORECASE)
_DATA_LINE = re.compile(r"\n[ \t]*\d")
_ENTRY = re.compile(r"([^\s:;]+)\s*:\s*([^\s:;]+)")


class _File(NamedTuple):
    path: PathLike
    tags: dict[str, str]
    header: str  # the last comment before the data
    lines: list[tuple[str, str]]  # each line's place, and its text

    def tag(self, name: str) -> float | None:
        words = self.tags.get(name, "").split()
        return _number(words[0], str(self.path), f"<{name}>") if words else None


def read_tntp(
    net: PathLike,
    trips: PathLike | None = None,
    nodes: PathLike | None = None,
    *,
    length_unit: str | None = None,
    time_unit: str | None = None,
    flows: PathLike | None = None,
    cost_per_length: float | None = None,
    cost_per_toll: float | None = None,
    crs: str | int | None = None,
) -> RoadNetwork:
    """A network from TNTP files. Nodes below FIRST THRU NODE are zones.

    Args:
        nodes: A TNTP node file, or GeoJSON points with an `id`.
        length_unit: Required, as is `time_unit`: the format does not state them.
        flows: A TNTP flow file, read into the links' `flow` column.
        cost_per_length: A link's fixed cost, in the file's time unit per length unit. By default
            the file's DISTANCE FACTOR, or none; so too `cost_per_toll` and TOLL FACTOR.
        crs: What the coordinates in a TNTP node file mean.
    """
    length_km = unit_size("length", length_unit, str(net))
    time_min = unit_size("time", time_unit, str(net))
    file = _read(net, "links")
    links = _links(file)
    fixed_cost = 0 * links["length"]
    for name, factor, tag, column in (
        ("cost_per_length", cost_per_length, "DISTANCE FACTOR", "length"),
        ("cost_per_toll", cost_per_toll, "TOLL FACTOR", "toll"),
    ):
        if factor := file.tag(tag) if factor is None else checks.number(name, factor, at_least=0):
            fixed_cost += factor * links[column].fillna(0)
    links["length_km"] = links.pop("length") * length_km
    links["time_min"] = links.pop("time") * time_min
    links["fixed_cost_min"] = fixed_cost * time_min
    notes = mend_endless_times(links)
    if flows is not None:
        links["flow"] = _flows(_read(flows), links)
    used = {*links["source"].tolist(), *links["target"].tolist()}
    demand = None if trips is None else _trips(_read(trips), used)
    node_table = None
    if nodes is not None:
        places, is_geojson = _places(nodes)
        crs = LON_LAT if is_geojson and crs is None else crs
        node_table = pd.DataFrame.from_dict(places, "index", columns=["x", "y"]).reindex(list(used))
        if lacking := sorted(used - places.keys()):
            message = f"{nodes}: no coordinates for node {checks.some(lacking)}, so none are used"
            warnings.warn(message, EvcsWarning, stacklevel=2)
    first_thru = file.tag("FIRST THRU NODE") or 0
    zones = [node for node in used if node < first_thru]
    with blame(net):
        roads = RoadNetwork(links, nodes=node_table, demand=demand, zones=zones, crs=crs)
    units = {"length": f" in {length_unit}", "time": f" in {time_unit}"}
    unused = ("speed", "type") if fixed_cost.any() else ("speed", "toll", "type")
    used_fields = tuple(name + units.get(name, "") for name in _FIELDS if name not in unused)
    table = TableAccount(file_name(net), "links", used_fields, unused)
    return with_account(roads, Account((table,), tuple(f"{table.file}: {n}" for n in notes)))


def _read(path: PathLike, limit: str | None = None) -> _File:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EvcsWarning)  # only comments can hold accents
        text = read_text(path)
    tags, header, lines = {}, "", []
    end = re.search(r"<\s*END OF METADATA\s*>", text, re.IGNORECASE)
    last_tag_line = text.count("\n", 0, end.start()) + 1 if end else 0
    if limit and text.count("\n") > checks.SIZE_LIMITS[limit]:
        body = text[end.end() :] if end else text
        checks.within_size_limit(limit, sum(1 for _ in _DATA_LINE.finditer(body)), str(path))
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, _, comment = whole_line.partition("~")
        if tag := _TAG.match(line.strip()):
            tags[" ".join(tag[1].upper().split())] = tag[2]
        elif line.strip().strip(";") and number > last_tag_line:
            lines.append((f"{path}, line {number}", line))
        elif comment and not lines:
            header = comment
    if not lines:
        raise InputError(f"{path}: the file holds no data")
    return _File(path, tags, header, lines)


def _number(text: str, place: str, what: str, *, may_be_inf: bool = False) -> float:
    try:
        value = float(text.replace("_", "?"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or (math.isinf(value) and not may_be_inf):
        raise InputError(f"{place}: {what} is {f'not a number: {text!r}' if text else 'missing'}")
    if value < 0 and what not in ("x", "y", "toll", "speed", "type"):
        raise InputError(f"{place}: {what} is negative: {text}")
    return value


def _node(text: str, place: str) -> int:
    value = _number(text, place, "a node")
    if not value.is_integer() or value > 2**53:
        raise InputError(f"{place}: {text!r} is not a node number")
    return int(value)


def _fields(line: str) -> list[str]:
    return line.replace(";", " ").split()


def _data_lines(file: _File) -> list[tuple[str, str]]:
    """The lines from the first that starts with a number; those before are titles and headers."""
    for index, (_, line) in enumerate(file.lines):
        if sum(bool(re.fullmatch(r"[-+.\de]+", field)) for field in _fields(line)) >= 2:
            return file.lines[index:]
    raise InputError(f"{file.lines[0][0]}: expected numbers apart by spaces or tabs")


def _header(file: _File) -> list[str]:
    """The names in the line before the data, whether or not it is marked as a comment."""
    n_titles = len(file.lines) - len(_data_lines(file))
    words = (file.header or (file.lines[n_titles - 1][1] if n_titles else "")).replace(";", " ")
    cells = (cell.strip() for cell in words.split("\t" if "\t" in words.strip() else None))
    return [cell for cell in cells if cell]


def _links(file: _File) -> pd.DataFrame:
    lines = _data_lines(file)
    checks.within_size_limit("links", len(lines), str(file.path))
    declared = file.tag("NUMBER OF LINKS")
    if declared not in (None, len(lines)):
        raise InputError(
            f"{file.path}: <NUMBER OF LINKS> is {declared:g}, but {len(lines)} follow; is the "
            "file cut short?"
        )
    split = [_link_fields(line) for _, line in lines]
    n_fields = Counter(map(len, split)).most_common(1)[0][0]
    names = _field_names(_header(file), n_fields)
    rows = []
    for (place, _), fields in zip(lines, split, strict=True):
        if len(fields) != n_fields or n_fields < 5:
            raise InputError(f"{place}: {len(fields)} values, where a link has {max(n_fields, 5)}")
        row: dict[str, float] = {}
        for name, text in zip(names, fields, strict=False):
            if name in ("source", "target"):
                row[name] = _node(text, place)
            elif name in ("capacity", "time", "speed") and text:
                row[name] = _number(text, place, name, may_be_inf=True)
            elif name == "length" or (name in ("b", "power", "toll") and text):
                row[name] = _number(text, place, name)
        rows.append(row)
    return pd.DataFrame(rows, columns=_FIELDS[:-1])


def _link_fields(line: str) -> list[str]:
    """Split at blanks, unless tabs show that one of the usual fields is empty."""
    fields = _fields(line)
    # Only a gap between values counts: one at the end could be a value dropped anywhere.
    by_tab = [field.strip() for field in line.partition(";")[0].strip().split("\t")]
    is_gapped = len(by_tab) == len(_FIELDS) and by_tab[1] and list(filter(None, by_tab)) == fields
    return by_tab if is_gapped else fields


def _field_names(cells: list[str], n_fields: int) -> list[str]:
    """The usual order, unless the header plainly gives another."""
    roles = Columns("links").find(cells)
    if len(cells) != n_fields or not roles.keys() >= set(_FIELDS[:5]):
        return list(_FIELDS)
    role_of = {columns[0]: role for role, columns in roles.items()}
    return [
        "toll" if cell.lower().startswith("toll") else role_of.get(column, "")
        for column, cell in enumerate(cells)
    ]


def _trips(file: _File, used: Collection[int]) -> pd.DataFrame:
    rows, origin, total = [], None, 0.0
    for place, line in file.lines:
        if match := _ORIGIN.match(line.strip()):
            origin, line = _node(match[1], place), line.strip()[match.end() :]
        if origin is None and not re.search(r"\d\s*:\s*\d+\.?\d*\s*;", line):
            continue  # a title
        if origin is None or _fields(_ENTRY.sub("", line)):
            raise InputError(f"{place}: expected 'Origin N', then 'destination : trips;'")
        for node, amount in _ENTRY.findall(line):
            destination, volume = _node(node, place), _number(amount, place, "a trip count")
            total += volume
            if volume and origin in used and destination in used:
                rows.append((origin, destination, volume))
            elif volume and origin != destination:
                unknown = destination if origin in used else origin
                raise InputError(f"{place}: unknown node {unknown}, which no link reaches")
    if origin is None:
        raise InputError(f"{file.path}: no 'Origin' line; is this a TNTP trips file?")
    declared = file.tag("TOTAL OD FLOW")
    if declared and not math.isclose(total, declared, rel_tol=1e-3):
        message = f"{file.path}: <TOTAL OD FLOW> is {declared:g}, but the trips add up to {total:g}"
        warnings.warn(message, EvcsWarning, stacklevel=3)
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def _flows(file: _File, links: pd.DataFrame) -> list[float]:
    waiting: dict[tuple[int, int], list[float]] = {}
    for place, line in _data_lines(file):
        source, target, volume, *_ = *_fields(line.replace(":", " ")), "", "", ""
        pair = _node(source, place), _node(target, place)
        waiting.setdefault(pair, []).append(_number(volume, place, "the flow"))
    flows = []
    for pair in zip(links["source"].tolist(), links["target"].tolist(), strict=True):
        if not waiting.get(pair):
            raise InputError(f"{file.path}: no flow for link {pair[0]} -> {pair[1]}")
        flows.append(waiting[pair].pop(0))
    return flows


def _places(path: PathLike) -> tuple[dict[int, tuple[float, float]], bool]:
    """Each node's coordinates, and whether the file is GeoJSON."""
    file = _read(path, "nodes")
    is_geojson = file.lines[0][1].lstrip().startswith("{")
    if is_geojson:
        try:
            rows = [
                (
                    f"{path}, feature {number}",
                    [f["properties"]["id"], *f["geometry"]["coordinates"]],
                )
                for number, f in enumerate(json.loads(read_text(path))["features"], 1)
            ]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise InputError(f"{path}: not GeoJSON points with an id each ({error})") from None
    else:
        rows = [(place, _fields(line)) for place, line in _data_lines(file)]
        roles = Columns("nodes").find(_header(file))
        if [1] in (roles.get("latitude"), roles.get("y")):
            rows = [(place, [*fields[:1], *fields[2:0:-1]]) for place, fields in rows]
    places = {}
    for place, fields in rows:
        label, x, y, *_ = *map(str, fields), "", "", ""
        if (node := _node(label, place)) in places:
            raise InputError(f"{place}: node {node} is listed twice")
        places[node] = _number(x, place, "x"), _number(y, place, "y")
    return places, is_geojson
