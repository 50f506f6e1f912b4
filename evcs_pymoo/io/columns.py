"""Which column holds what, going by the names that people give them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.synonyms import LIKELY, POSSIBLE, STAND_INS, TELLING
from evcs_pymoo.network.units import find_unit

_FROM = "from fromnode fromnodeid fromid origin originnode orig start startnode source sourcenode"
_TO = "to tonode tonodeid toid destination destinationnode dest end endnode target targetnode"
_COORDINATES = {
    "x": "x xcoord xcoordinate easting",
    "y": "y ycoord ycoordinate northing",
    "longitude": "longitude lon lng long longtitude",
    "latitude": "latitude lat",
    "point": "",
}
_AXES = ("x", "y", "longitude", "latitude")
_AT_NODE = {
    "region": "region regionid district substation",
    "cost": "cost sitecost stationcost investment",
    "bus": "bus busid busindex",
    "name": "",
}

# For each table, its roles and their names, in lower case and without spaces or accents.
# synonyms.py has looser ones, also for the roles with none here.
ROLES = {
    "links": {
        "source": f"{_FROM} u a anode tail tailnode initnode node1",
        "target": f"{_TO} v bnode head headnode termnode node2",
        "length": "length len distance dist linklength",
        "time": "time traveltime freeflowtime fftt fft freeflowtraveltime",
        "speed": "speed freespeed freeflowspeed speedlimit maxspeed",
        "capacity": "capacity cap",
        "lanes": "lanes",
        "b": "b alpha bpralpha vdfalpha",
        "power": "power beta bprbeta vdfbeta",
        "fixed_cost": "fixedcost",
        "flow": "flow volume aadt",
        "one_way": "oneway directed",
        "two_way": "twoway bidirectional",
        "uses": "",
        "shape": "",
    },
    "nodes": {
        "node": "node nodes nodeid id label",
        **_COORDINATES,
        "weight": "weight population pop",
        "is_zone": "iszone centroid iscentroid",
        "is_candidate": "iscandidate",
        "is_existing": "isexisting",
        "zone": "",
        **_AT_NODE,
    },
    "demand": {
        "origin": f"{_FROM} o originid originzone fromzone ozoneid origtaz onodeid",
        "destination": f"{_TO} d destinationid destinationzone tozone dzoneid desttaz dnodeid",
        "trips": "trips demand flow volume total count vehicles",
        **{f"{end}_{axis}": "" for end in ("origin", "destination") for axis in _AXES},
        "rows": "",  # not a column: whether a matrix has "origin" or "destination" down its side
    },
    "sites": {
        "node": "node nodes nodeid roadnode",
        **_COORDINATES,
        **_AT_NODE,
        "existing": "existing isexisting existingstation built status",
        "size": "size chargers rating",
        "weight": "",
    },
    "stations": {
        "node": "node nodes nodeid roadnode",
        **_COORDINATES,
        "status": "status",
        "chargers": "chargers",
        **dict.fromkeys(["power", "charger_kw", "fuel", "access", "name"], ""),
    },
    "people": {
        "node": "node nodes nodeid roadnode",
        **_COORDINATES,
        "people": "people population pop weight",
    },
    "use groups": {"group": "usegroup", "uses": "uses"},
    "geometry": {"id": "geometryid", "shape": "geometry"},
    "config": {"length_unit": "longlength", "speed_unit": "speed", "crs": "crs"},
}

_BRACKETED = re.compile(r"(.*?)[(\[](?:in )?([^)\]]*)[)\]]\s*", re.DOTALL)
_SUFFIXED = re.compile(r"(.*?)(?:[ _,-]+in)?[ _,-]+([a-z/]+)", re.DOTALL)
_USERS_TABLES = ("links", "nodes", "demand", "sites", "stations", "people")
_FEW_WORDS = 12  # more, and a column is of names or notes
_SHAPEFILE_NAME_LENGTH = 10
_QUANTITIES = ("length", "time", "speed")


@lru_cache(maxsize=4096)
def split_name(header: str) -> tuple[str, str | None]:
    """A header's bare name, and the unit that it states: "Length (km)" or "length_km"."""
    text = unicodedata.normalize("NFKD", header).casefold().strip()
    unit = None
    if match := _BRACKETED.fullmatch(text):
        text, unit = match[1], match[2].strip()
    elif (match := _SUFFIXED.fullmatch(text)) and (
        match[2] in ("mw", "kw") or any(find_unit(q, match[2]) for q in _QUANTITIES)
    ):
        text, unit = match[1], match[2]
    for quantity in _QUANTITIES:  # a column called just "km" or "minutes"
        if unit is None and len(text) > 1 and find_unit(quantity, text):
            return quantity, text
    return "".join(filter(str.isalnum, text)), unit


@dataclass(frozen=True)
class Columns:
    """The roles of one kind of table, with the user's own names for some of them."""

    table: str
    mapped: Mapping[str, str] = field(default_factory=dict)

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role, the columns that could play it."""
        names = [split_name(cell)[0] for cell in header]
        found: dict[str, list[int]] = {}
        for role, wanted in self.mapped.items():
            if not wanted or role == "rows":
                continue
            exact = [i for i, cell in enumerate(header) if cell.casefold() == wanted.casefold()]
            bare = split_name(wanted)[0]
            found[role] = exact or [i for i, name in enumerate(names) if name and name == bare]
        taken = {column for columns in found.values() for column in columns}
        for role, aliases in ROLES[self.table].items():
            if role not in self.mapped:
                known = aliases.split()
                found[role] = [i for i, n in enumerate(names) if n in known and i not in taken]
        if (
            self.table == "links"
            and header
            and any(names[i] == "a" for i in found.get("source", ()))
        ):
            # Beside an A node, B is the other end and not the BPR coefficient.
            found["target"], found["b"] = found.get("target") or found.get("b", []), []
        if len(found.get("node", ())) > 1:  # a row id or a label beside the node itself
            found["node"] = [i for i in found["node"] if "node" in names[i]] or found["node"]
        return {role: columns for role, columns in found.items() if columns}

    def guess(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role that `find` leaves empty, the one column that is likely to play it."""
        found = self.find(header)
        taken = {column for columns in found.values() for column in columns}
        free = {i: split_name(cell)[0] for i, cell in enumerate(header) if i not in taken}
        guessed = {}
        for role, aliases in ROLES[self.table].items():
            if role in found or role in self.mapped:
                continue
            patterns = LIKELY.get(self.table, {}).get(role, ())
            choices = [[i for i, n in free.items() if re.fullmatch(p, n)] for p in patterns]
            cut_short = [i for i in free if len(header[i]) == _SHAPEFILE_NAME_LENGTH]
            choices.append(
                [i for i in cut_short if len(free[i]) > 6 and f" {free[i]}" in f" {aliases}"]
            )
            best = next(filter(None, choices), [])
            # JSON may hold one value twice, as "StatusTypeID" and "StatusType.ID".
            if len(best) == 1 or (len(best) == 2 and sum("." in header[i] for i in best) == 1):
                best.sort(key=lambda i: "." in header[i])
                guessed[role] = best[:1]
                del free[best[0]]
        return guessed


def lookalikes(
    table: str, unused: Mapping[str, Collection[str]], settled: Collection[str]
) -> dict[str, list[str]]:
    """The roles that are not settled, each with the unused columns that look like it, by their
    names or by the words in their cells."""
    found: dict[str, list[str]] = {}
    empty = [
        role
        for role in ROLES[table]
        if not any(other in settled for other in (role, *STAND_INS.get(role, ())))
    ]
    for header, cells in unused.items():
        name, unit = split_name(header)
        if re.search(r"[€$£¥]|\b(eur|usd|gbp)\b", header, re.IGNORECASE):
            name += "cost"
        elif unit and find_unit("speed", unit):
            name += "speed"
        elif unit in ("kw", "mw"):
            name += "kw"
        patterns = POSSIBLE.get(table, {})
        fitting = [role for role in empty if role in patterns and re.search(patterns[role], name)]
        for role in (role for role in empty if role in TELLING and len(cells) <= _FEW_WORDS):
            fitting += [role] * any(re.fullmatch(TELLING[role], c, re.IGNORECASE) for c in cells)
        if fitting:  # "bidirectional" fits one_way too
            found.setdefault("two_way" if "two_way" in fitting else fitting[0], []).append(header)
    return found


def columns_for(table: str, columns: Mapping[str, Mapping[str, str]] | None) -> Columns:
    """From the readers' `columns` argument: {table: {role: the column's name}}."""
    if columns is None:
        return Columns(table)
    if not isinstance(columns, Mapping) or not all(
        isinstance(v, Mapping) for v in columns.values()
    ):
        raise InputError('columns must have the form {"links": {"source": "its name", ...}, ...}')
    for name, roles in columns.items():
        checks.one_of("table in columns", name, _USERS_TABLES)
        for role in roles:
            checks.one_of(f"role in columns.{name}", role, ROLES[name])
    return Columns(table, {role: str(name) for role, name in columns.get(table, {}).items()})
