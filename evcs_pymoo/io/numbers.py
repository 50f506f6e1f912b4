"""Numbers and angles as people write them."""

import re
import unicodedata

_GROUP_MARKS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_PLAIN_DECIMAL = re.compile(r"-?\d+\.(?:\d{1,2}|\d{4,})", re.ASCII)
_EXPONENT = r"(?:e[+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        rf"|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?:[{mark}]\d*)?|inf(?:inity)?)",
        re.IGNORECASE | re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*(?:\"|″|”|''))?)?)?"
    r"\s*([NSEW]?)",
    re.IGNORECASE,
)


class StoredNumber(str):
    """The text of a number that a workbook holds as one, and so is not open to two readings."""


def as_text(value: object) -> str:
    """A value from a workbook or a layer, as a cell."""
    if isinstance(value, float):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() else StoredNumber(value)
    return "" if value is None else str(value).strip()


def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark that makes it a number.

    "2,5" has one reading; "1,234" has two that differ; "12" has two that agree.
    """
    if isinstance(text, StoredNumber):
        return {".": float(text)}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(".,", float(text))
    if _PLAIN_DECIMAL.fullmatch(text):  # the usual case, which cannot be thousands
        return {".": float(text)}
    text = _GROUP_MARKS.sub("", unicodedata.normalize("NFKC", text).replace("−", "-"))
    return {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, group in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }


def degrees(text: str, hemispheres: str) -> float | None:
    """An angle such as 54°57'01"N or 8.5 W. `hemispheres` is "NS" or "EW"."""
    match = _ANGLE.fullmatch(text)
    if not match or (match[1] and match[5]):
        return None
    side = (match[1] or match[5] or "+").upper()
    whole, minutes, seconds = (float((p or "0").replace(",", ".")) for p in match.groups()[1:4])
    if side not in f"+-{hemispheres}" or minutes > 60 or seconds > 60:
        return None
    return (-1 if side in "-SW" else 1) * (whole + minutes / 60 + seconds / 3600)
