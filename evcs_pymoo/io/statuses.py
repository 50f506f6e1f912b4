"""Whether a station stands, in the words that tables and registers use."""

import re
import unicodedata
from enum import Enum

from evcs_pymoo.io.sheet import NO, YES, Sheet


class Status(Enum):
    STANDING = "standing"
    PLANNED = "planned"
    CANDIDATE = "a candidate"
    CLOSED = "closed"


# Over lower-case letters alone. The single letters are the AFDC's codes.
_WORDS = {
    Status.CLOSED: (
        "(temporarily|permanently|currently)?(closed|unavailable|inactive|offline|outof(service|order|use))"
        "|(not|non)(operational|inservice|inuse|available|working|open)|inoperative|broken|faulted"
        "|(removed|decommissioned|retired|under(repair|maintenance)|maintenance).*"
        "|ausserbetrieb|inwartung|stillgelegt|defekt|horsservice|fermee?|fueradeservicio|cerrad[oa]"
    ),
    Status.PLANNED: (
        "p|planned.*|proposed|future|underconstruction|construction|comingsoon|pending|approved"
        "|notbuilt|geplant|inplanung|imbau|prevue?|enprojet|planifiee?|previst[oa]|gepland"
    ),
    Status.CANDIDATE: "candidate.*|new|potential|possible|option|kandidat|candidat|neu",
    Status.STANDING: (
        "e|existing.*|exists|built|open|(partly|fully)?operational.*|operating|operative|active|live"
        "|in(service|operation|use)|(currently)?(available|inuse).*|installed|commissioned|online"
        "|working|inbetrieb|betriebsbereit|bestand|bestehend|vorhanden|aktiv|enservice|ouverte?"
        "|existante?|actif|enservicio|operativ[oa]|existente|inbedrijf|bestaand"
    ),
}


def letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def status_of(text: str, *, is_coded: bool = False) -> Status | None:
    """None if the word is unknown. Among the AFDC's codes, T is "temporarily unavailable"."""
    word = re.sub(r"^([01])[.,]0+$", r"\1", text.casefold())
    if is_coded and word == "t":
        return Status.CLOSED
    if word in YES | NO:
        return Status.STANDING if word in YES else Status.CANDIDATE
    return next((s for s, words in _WORDS.items() if re.fullmatch(words, letters(text))), None)


def meanings(texts: list[str], *, in_register: bool = False) -> dict[str, Status | None]:
    distinct = set(texts) - {""}
    is_coded = bool(distinct & {"E", "P"})
    # Outside a register, it may be the land that is available.
    unclear = set() if in_register else {text for text in distinct if letters(text) == "available"}
    return {t: None if t in unclear else status_of(t, is_coded=is_coded) for t in distinct}


def statuses(sheet: Sheet, role: str) -> list[Status]:
    """A blank is a candidate, and an unknown word is refused."""
    texts = sheet.texts(role)
    meaning = meanings(texts) | {"": Status.CANDIDATE}
    result = []
    for row, text in enumerate(texts):
        if (status := meaning[text]) is None:
            raise sheet.error(
                row,
                role,
                f"{text!r} is neither yes nor no, nor a known status. Write existing, planned or "
                f'closed; or set columns.{sheet.columns.table}.{role} = "" to pass over the '
                "column; or give the file as stations, and pick its rows with where",
            )
        result.append(status)
    return result
