"""Accounts for every column of the tables that were read, and warns of those that may matter."""

import re
import warnings
from collections.abc import Collection, Mapping

from evcs_pymoo import checks
from evcs_pymoo.errors import EvcsWarning
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.columns import lookalikes
from evcs_pymoo.io.sheet import Sheet
from evcs_pymoo.io.text import file_name
from evcs_pymoo.network.account import Account, TableAccount
from evcs_pymoo.network.roads import RoadNetwork, with_account


def warn(message: str, kind: type[EvcsWarning] = EvcsWarning) -> None:
    warnings.warn(message, kind, stacklevel=4)


def accounted(roads: RoadNetwork, *sheets: Sheet, unwanted: Collection[str] = ()) -> RoadNetwork:
    """The roads, knowing what became of the sheets. `unwanted` roles may stay empty."""
    for sheet in sheets:
        roads = with_account(roads, account_of(sheet, unwanted))
    return roads


def account_of(sheet: Sheet, unwanted: Collection[str] = ()) -> Account:
    unused = [
        column
        for column, name in enumerate(sheet.header)
        if not sheet.is_whole and column not in sheet.served and (name or any(sheet.peek(column)))
    ]
    filled = {sheet.header[c]: cells for c in unused if (cells := set(sheet.peek(c)) - {""})}
    settled = {*sheet.filled_roles(), *sheet.settled, *sheet.columns.mapped, *unwanted}
    warn_of_lookalikes(sheet.place, sheet.columns.table, filled, settled)
    _warn_of_short_rows(sheet)
    names: dict[str, list[str]] = {}
    for column, use in sorted(sheet.served.items()):
        names.setdefault(use, []).append(sheet.header[column])
    used = [f"{checks.some(columns, 8)} as {use}" for use, columns in names.items()]
    file = file_name(sheet.place)
    table = TableAccount(
        file,
        sheet.columns.table,
        (*sheet.other_uses, *used),
        tuple(sheet.header[column] or f"column {column + 1}" for column in unused),
    )
    notes = tuple(f"{file}: {note}" for note in [*sheet.notes, *_multiples(sheet)])
    return Account((table,), notes, frozenset(sheet.repeats))


def _multiples(sheet: Sheet) -> list[str]:
    names = [
        sheet.name(role)
        for role in ("cost", "weight")
        if role in sheet.filled_roles() and len(sheet.choices(role)) == 1
    ]
    return [
        f"the figures in {name!r} are taken as written, and not multiplied out."
        for name in names
        if states_multiple(name)
    ]


def states_multiple(header: str) -> bool:
    return bool(
        re.search(
            r"thousand|million|\b1?[,']?000s?\b|\b[km] ?[€$£]|[€$£] ?[km]\b|\b[kmt]eur",
            header,
            re.I,
        )
    )


def warn_of_lookalikes(
    place: str, table: str, unused: Mapping[str, Collection[str]], settled: set[str]
) -> None:
    hints = []
    for role, (name, *more) in lookalikes(table, unused, settled).items():
        nor = f" (nor {checks.some(more, 3)})" * bool(more)
        meaning = _MEANINGS.get(role, f"is the {role}")
        line = mapping_line(table, role, name)
        hints.append(f"the column {name!r} is not used{nor}; if it {meaning}, set {line}")
    if hints:
        warn(f'{place}: {". And ".join(hints)} (or to "" if not)')


_MEANINGS = {
    "one_way": "marks one-way links",
    "two_way": "marks two-way links",
    "existing": "marks existing stations",
    "is_existing": "marks existing stations",
    "is_candidate": "marks the candidates",
    "is_zone": "marks zones",
    "uses": "lists the allowed uses",
    "weight": "is the population",
    "trips": "counts the trips",
    "chargers": "counts the chargers",
}


def mapping_line(table: str, role: str, name: str) -> str:
    """The line for a study's [roads] that gives a column its role."""
    escaped = re.sub(r'(["\\])', r"\\\1", name).replace("\n", r"\n")
    return f'columns.{table}.{role} = "{escaped}"'


def _warn_of_short_rows(sheet: Sheet) -> None:
    """A row that has lost a cell has its later values in the wrong columns."""
    short = sheet.short_rows()
    if not short or not sheet.served or len(short) > len(sheet) / 2:
        return
    last = max(sheet.served)
    short = [row for row in short if sheet.widths[row] <= last]
    if short and sum(not text for text in sheet.peek(last)) == len(short):
        warn(
            f"{sheet.at(short[0])}: fewer values than the header has names "
            f"({counted(len(short), 'row')}); if one is lost, those after it are shifted"
        )
