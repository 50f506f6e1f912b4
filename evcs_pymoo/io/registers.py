"""What each public register of charging stations says about its rows."""

import json
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.columns import split_name
from evcs_pymoo.io.numbers import readings
from evcs_pymoo.io.sheet import NO, YES, Column, Sheet
from evcs_pymoo.io.statuses import Status, letters, meanings, status_of

# Open Charge Map's reference data. 30 is "temporarily unavailable".
_OCM_NOT_OPEN = {"30", "100", "150", "200", "210"}
_OCM_PRIVATE = {"2", "3", "6"}
_OCM_PUBLIC = {"1", "4", "5", "7"}
# The AFDC gives levels and no power. These are the powers that each level is taken to reach.
_AFDC_LEVELS = {"evlevel1evsenum": 1.9, "evlevel2evsenum": 19.2, "evdcfast(count|num)": np.inf}
_UK = "the UK National Chargepoint Registry"
_MOST_KW = 2000  # beyond any charger, so the IRVE row is in watts


class Chargers(NamedTuple):
    """Chargers of one kind in one row. NaN where the register does not say."""

    number: float
    kw: float  # of them all together
    peak_kw: float  # the most that one car can draw


class Register(NamedTuple):
    title: str
    chargers: list[list[Chargers]]  # by row
    is_repeat: Bools | None = None


def register_of(sheet: Sheet) -> Register:
    """A format is known by a column that only it has. The user's own mapping comes first."""
    formats: dict[str, Callable[[Sheet], Register]] = {
        "|".join(_AFDC_LEVELS): _afdc,
        "nbrepdc|idpdcitinerance": _irve,
        r"connector\d+ratedoutputkw": _uk,
        "chargedevicelocationlatitude": _uk_as_json,
        "addressinfolatitude": _open_charge_map,
        "anzahl(der)?ladepunkte": _german,
    }
    if not sheet.columns.mapped.keys() & {"chargers", "power", "charger_kw"}:
        for sign, read in formats.items():
            if sheet.matching(sign):
                sheet.settled |= {"chargers", "power"}
                return read(sheet)
    return _plain(sheet)


def is_electric(sheet: Sheet) -> Bools:
    if "fuel" not in sheet:
        return np.ones(len(sheet), dtype=bool)
    fuels = map(letters, sheet.texts("fuel"))
    return np.array([bool(re.search("^$|^b?ev|ele[ck]|strom", fuel)) for fuel in fuels])


def is_open(sheet: Sheet, among: Bools) -> Bools:
    """A row with no status, or an unknown one, stands like the rest of its register."""
    if "status" not in sheet:
        return np.ones(len(sheet), dtype=bool)
    texts = sheet.texts("status")
    if split_name(sheet.name("status"))[0] == "statustypeid":
        return np.array([text not in _OCM_NOT_OPEN for text in texts])
    meaning = meanings(texts, in_register=True)
    if split_name(sheet.name("status"))[0] == "statuscode" and "T" in meaning:
        meaning["T"] = Status.CLOSED
    stated = (texts[row] for row in np.flatnonzero(among) if texts[row])
    unknown = Counter(t for t in stated if meaning[t] is None and letters(t) != "unknown")
    if unknown:
        word = unknown.most_common(1)[0][0]
        warn(
            f"{sheet.at(texts.index(word))}: the status {word!r} is not known, so it is taken as "
            f"open ({counted(unknown.total(), 'row')} with {counted(len(unknown), 'such word')}); "
            f'pick the rows with where = {{"{sheet.name("status")}" = [...]}}'
        )
    return np.array([meaning.get(text) in (None, Status.STANDING) for text in texts])


def is_public(sheet: Sheet) -> list[bool | None]:
    """None where the register does not say."""
    if "access" not in sheet:  # the German register lists public chargers alone
        return [True if sheet.matching("anzahl(der)?ladepunkte") else None] * len(sheet)
    name, texts = split_name(sheet.name("access"))[0], sheet.texts("access")

    def meaning(text: str) -> bool | None:
        if name == "usagetypeid":
            return text in _OCM_PUBLIC if text in _OCM_PUBLIC | _OCM_PRIVATE else None
        if text.casefold() in YES | NO:
            return (text.casefold() in YES) != ("restrict" in name or "private" in name)
        word = letters(text)
        if re.search("^(priv|non|not|nicht|semi|restrict|customer|staff|resident)|reserv", word):
            return False
        return True if re.search("publi|libre|offentlich|open|permissive", word) else None

    known = {text: meaning(text) for text in set(texts)}
    return [known[text] for text in texts]


def _number(text: Any) -> float:
    """Many hands fill in a register: either decimal mark, a unit, or a list to choose from."""
    parts = re.split(r"[;/|]", re.sub(r"(?i)\s*kw", "", str(text)))
    values = [min(readings(part.strip()).values(), default=np.nan) for part in parts]
    return max((value for value in values if 0 <= value < 1e9), default=np.nan)


def _amounts(sheet: Sheet, column: Column, use: str) -> Floats:
    if isinstance(column, str) and column not in sheet:
        return np.full(len(sheet), np.nan)
    texts = sheet.peek(column)
    sheet.serves(column, use)
    values = {text: _number(text) for text in set(texts)}
    return np.array([values[text] for text in texts])


def _plain(sheet: Sheet) -> Register:
    number = _amounts(sheet, "chargers", "chargers")
    at_least_one = np.where(number > 0, number, 1)
    if "charger_kw" in sheet:
        kw = _kw(sheet, "charger_kw", "of each charger") * at_least_one
    else:
        kw = _kw(sheet, "power", "of the whole row")
    rows = zip(number.tolist(), kw.tolist(), (kw / at_least_one).tolist(), strict=True)
    return Register("a table of stations", [[Chargers(*row)] for row in rows])


def _kw(sheet: Sheet, role: str, of_what: str) -> Floats:
    if role not in sheet:
        return np.full(len(sheet), np.nan)
    in_watts = re.search(r"[ _]w$", sheet.name(role), re.IGNORECASE)
    unit = "w" if in_watts else sheet.unit(role) or ""
    name, size = {"mw": ("MW", 1000), "w": ("W", 0.001)}.get(unit, ("kW", 1))
    try:  # by the column's own decimal mark, if it has one
        values = sheet.numbers(role)
    except ValueError:
        values = _amounts(sheet, role, "")
    sheet.serves(role, f"power {of_what} in {name}")
    return np.where(np.isfinite(values), values * size, np.nan)


def _afdc(sheet: Sheet) -> Register:
    rows: list[list[Chargers]] = [[] for _ in range(len(sheet))]
    for pattern, peak_kw in _AFDC_LEVELS.items():
        for column in sheet.matching(pattern):
            for chargers, number in zip(rows, _amounts(sheet, column, "chargers"), strict=True):
                chargers += [Chargers(number, np.nan, peak_kw)] * bool(number > 0)
    return Register("the US AFDC export", rows)


def _german(sheet: Sheet) -> Register:
    plain = _plain(sheet).chargers
    plugs = [
        _amounts(sheet, c, "plug power in kW") for c in sheet.matching(r"nennleistungstecker\d|p\d")
    ]
    peak_kw = np.fmax.reduce(plugs) if plugs else np.full(len(sheet), np.nan)
    for column in sheet.matching("artderladeeinrich?t?ung"):  # once misspelt in the register
        sheet.serves(column, "kind of charger")
        is_fast = np.array(["schnell" in text.casefold() for text in sheet.peek(column)])
        whole_kw = np.array([row[0].kw for row in plain])
        peak_kw = np.where(np.isnan(peak_kw) & is_fast, whole_kw, peak_kw)
    rows = [
        [one._replace(peak_kw=peak) if peak > 0 else one]
        for (one,), peak in zip(plain, peak_kw.tolist(), strict=True)
    ]
    return Register("the German Ladesäulenregister", rows)


def _irve(sheet: Sheet) -> Register:
    """A row is one charge point, and repeats how many its station has."""
    kw = _amounts(sheet, "charger_kw", "power of each charger in kW")
    if n_in_watts := np.count_nonzero(kw > _MOST_KW):
        sheet.notes.append(f"{counted(n_in_watts, 'power')} above {_MOST_KW:,} taken as watts.")
    kw = np.where(kw > _MOST_KW, kw / 1000, kw)
    is_repeat, seen = np.zeros(len(sheet), dtype=bool), set()
    for column in sheet.matching("idpdcitinerance"):
        sheet.serves(column, "id of the charger")
        for row, text in enumerate(sheet.peek(column)):
            is_repeat[row] = text in seen and any(map(str.isdigit, text))  # not "Non concerné"
            seen.add(text)
    where = [
        sheet.peek(role) for role in ("point", "longitude", "latitude", "node") if role in sheet
    ]
    where = where or [sheet.peek(c) for c in sheet.matching("idstationitinerance|nomstation")]
    places = list(zip(*where, strict=True)) if where else [(str(r),) for r in range(len(sheet))]
    n_rows = Counter(place for place, repeat in zip(places, is_repeat, strict=True) if not repeat)
    stated = _amounts(sheet, "chargers", "chargers at the station")
    # Some operators give one row for a whole station.
    numbers = [
        n if n_rows[at] == 1 and n > 1 else 1.0 for n, at in zip(stated, places, strict=True)
    ]
    rows = [[Chargers(n, n * each, each)] for n, each in zip(numbers, kw.tolist(), strict=True)]
    return Register("the French IRVE schema", rows, is_repeat)


def _uk(sheet: Sheet) -> Register:
    rows: list[list[Chargers]] = [[] for _ in range(len(sheet))]
    for column in sheet.matching(r"connector\d+ratedoutputkw"):
        slot = split_name(sheet.header[column])[0].removesuffix("ratedoutputkw")
        kw = _amounts(sheet, column, "power of a connector in kW")
        is_there = np.isfinite(kw)
        for other in sheet.matching(f"{slot}(id|type)"):
            is_there |= np.array([text not in ("", "NULL") for text in sheet.peek(other)])
        for other in sheet.matching(f"{slot}status"):
            sheet.serves(other, "status of a connector")
            closed = {text for text in set(sheet.peek(other)) if status_of(text) is Status.CLOSED}
            is_there &= np.array([text not in closed for text in sheet.peek(other)])
        for row in np.flatnonzero(is_there):
            rows[row].append(Chargers(1, kw[row], kw[row]))
    return Register(_UK, rows)


def _uk_as_json(sheet: Sheet) -> Register:
    rows = []
    for listed in _lists(sheet, "connector"):
        working = [
            c for c in listed if status_of(str(c.get("ChargePointStatus"))) is not Status.CLOSED
        ]
        rows.append([Chargers(1, kw := _number(c.get("RatedOutputkW")), kw) for c in working])
    return Register(_UK, rows)


def _lists(sheet: Sheet, bare_name: str) -> list[list[dict[str, Any]]]:
    """The records within each row's record."""
    rows: list[list[dict[str, Any]]] = [[] for _ in range(len(sheet))]
    for column in sheet.matching(bare_name):
        sheet.serves(column, "chargers and their power in kW")
        for records, text in zip(rows, sheet.peek(column), strict=True):
            with suppress(ValueError, TypeError, RecursionError):
                records += [item for item in json.loads(text) if isinstance(item, dict)]
    return rows


def _open_charge_map(sheet: Sheet) -> Register:
    points = _amounts(sheet, "chargers", "chargers").tolist()
    pairs = zip(_lists(sheet, "connections"), points, strict=True)
    return Register("Open Charge Map", [_connections(listed, n) for listed, n in pairs])


def _connections(listed: list[dict[str, Any]], n_points: float) -> list[Chargers]:
    """A point may offer several plugs, so the strongest are counted, up to the number of points."""
    plugs = [
        (_number(item.get("PowerKW")), _number(item.get("Quantity") or 1))
        for item in listed
        if str(item.get("StatusTypeID")) not in _OCM_NOT_OPEN
    ]
    room = n_points if n_points > 0 else np.inf
    chargers = []
    for kw, quantity in sorted(plugs, key=lambda plug: -np.nan_to_num(plug[0])):
        if (number := min(quantity if quantity > 0 else 1, room)) > 0:
            chargers.append(Chargers(number, number * kw, kw))
            room -= number
    if 0 < room < np.inf and len(plugs) == len(listed):  # more points, like the weakest listed
        kw = chargers[-1].peak_kw if chargers else np.nan
        chargers.append(Chargers(room, room * kw, kw))
    return chargers
