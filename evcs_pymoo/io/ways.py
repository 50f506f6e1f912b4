"""Which way a link runs, and whether cars may use it."""

import re
from collections.abc import Mapping
from enum import Enum

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools
from evcs_pymoo.formatting import counted
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.sheet import NO, YES, Sheet
from evcs_pymoo.io.statuses import letters


class Way(Enum):
    FORWARD = "from source to target"
    BACKWARD = "from target to source"
    BOTH = "two-way"
    CLOSED = "closed"


_WAYS = {
    Way.FORWARD: "oneway|one|1way|ft|forwards?|with|indirection|einbahn|sensunique|sensdirect|ab",
    Way.BACKWARD: "tf|backwards?|reverse|against|inoppositedirection|sensinverse|ba",
    Way.BOTH: "twoway|two|2|2way|b|both(ways|directions)?|bidirectional|beide|doublesens"
    "|reversible|alternating",
    Way.CLOSED: "closed|neither",
}
_CAR = re.compile(
    r"(auto|car|sov|hov|motor(?!cycle|bike)|driv|vehicle|passenger|pkw).*|all|any|yes|c|b?ev"
)
_NOT_A_CAR = re.compile(
    r"(walk|ped|foot|bike|bicycle|cycl|bus|truck|rail|tram|train|transit|taxi|subway|metro|ferry"
    r"|lightrail|lrt|hgv|lorry|freight|shoulder|parking|horse|scooter|emergency).*|none|no|w"
)


def ways(sheet: Sheet, role: str) -> list[Way | None]:
    """From the column of `role`, "one_way" or "two_way"; None where it is blank."""
    texts = [re.sub(r"^(-?[01])[.,]0+$", r"\1", text.casefold()) for text in sheet.texts(role)]
    yes, no = (Way.FORWARD, Way.BOTH) if role == "one_way" else (Way.BOTH, Way.FORWARD)
    meaning: dict[str, Way | None] = {"": None, "-1": Way.BACKWARD}
    meaning |= dict.fromkeys(YES, yes) | dict.fromkeys(NO, no)
    # Geofabrik and HERE write both, from and to; ArcGIS writes FT, TF and neither.
    if "b" in texts or (sheet.matching("fclass") and set(texts) <= {"f", "t", ""}):
        meaning |= {"f": Way.FORWARD, "t": Way.BACKWARD}
    if {"ft", "tf", "b"} & set(texts):
        meaning["n"] = Way.CLOSED
    for text in dict.fromkeys(texts):
        if text not in meaning:
            found = [way for way, words in _WAYS.items() if re.fullmatch(words, letters(text))]
            if not found:
                row = texts.index(text)
                cause = f"{sheet.texts(role)[row]!r} is neither yes nor no, nor a known direction"
                raise sheet.error(row, role, cause)
            meaning[text] = found[0]
    return [meaning[text] for text in texts]


def open_to_cars(sheet: Sheet, groups: Mapping[str, str] | None = None) -> Bools:
    """By the allowed uses. A group lists uses and other groups. A blank allows all."""
    if "uses" not in sheet:
        return np.ones(len(sheet), dtype=bool)
    texts = sheet.texts("uses")
    uses = {text: _uses(text, groups or {}) for text in set(texts)}
    for_cars = {text for text, listed in uses.items() if any(map(_CAR.fullmatch, listed))}
    unclear = {text for text, listed in uses.items() if not all(map(_NOT_A_CAR.fullmatch, listed))}
    # Where some links name cars, a link that does not is not for them.
    unclear = set() if for_cars else unclear
    if unclear:
        warn(
            f"{sheet.place}: it is not clear whether {checks.some(sorted(unclear))} in "
            f"{sheet.name('uses')!r} allow cars, so those links are kept; write auto where they do"
        )
    is_open = np.array([text in for_cars or text in unclear or not uses[text] for text in texts])
    if closed := [text for text, kept in zip(texts, is_open, strict=True) if not kept]:
        sheet.notes.append(
            f"left out {counted(len(closed), 'row')} closed to cars, for "
            f"{checks.some(dict.fromkeys(closed))}."
        )
    return is_open


def _uses(text: str, groups: Mapping[str, str]) -> set[str]:
    """The uses and groups that are named, and those in each group."""

    def words(listing: str) -> set[str]:
        return set(map(letters, re.split(r"[,;|/&]|\band\b", listing.casefold()))) - {""}

    members = {letters(group): words(listing) for group, listing in groups.items()}
    named = words(text)
    if not named & members.keys():  # "walk bike" is two uses, and "light rail" is one either way
        named = words(re.sub(r"(?i)(?<!light)(?<!motor)\s+", ",", text))
    while more := {use for name in named for use in members.get(name, ())} - named:
        named |= more
    return named - {name for name in members if name not in members[name]}
