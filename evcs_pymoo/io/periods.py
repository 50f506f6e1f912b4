"""The period that a header states for trips or for capacity. The models take both as hourly."""

import re

from evcs_pymoo.errors import EvcsWarning
from evcs_pymoo.io.accounting import warn
from evcs_pymoo.io.sheet import Sheet

_PER = r"(per ?|\b(pro|par|por|a|each) |/ ?)"
_PERIODS = {
    "day": (24, rf"{_PER}((week|work(ing)? ?)?day|d|(werk)?tag|jour|d[ií]a)\b|daily|täglich|24 ?h"
                r"|\b(a?a[dw]t|vpd|dtv|weekday)\b"),
    "week": (168, rf"{_PER}(week|woche|semaine)\b|weekly"),
    "month": (730, rf"{_PER}(month|monat|mois)\b|monthly"),
    "year": (8760, rf"{_PER}(year|yr|annum|jahr|an|año)\b|annual|yearly|jährlich|^year\b"),
}  # fmt: skip


class PeriodWarning(EvcsWarning):
    """The trips are not per hour. A study that sets `demand_scale` has seen to that."""


def period_of(text: str) -> tuple[str, int] | None:
    """The period and its hours, unless none is stated or it is an hour."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]", " ", text).casefold()
    if re.search(rf"{_PER}(hour|hr?)\b|hourly|peak hour", words):
        return None
    for period, (hours, pattern) in _PERIODS.items():
        if re.search(rf"{pattern}|[(\[]{period}[)\]]|(trips|flow|volume) {period}\b", words):
            return period, hours
    return None


def check_demand_period(place: str, texts: list[str]) -> None:
    for text in texts:
        if found := period_of(text):
            period, hours = found
            warn(
                f"{place}: {text!r} says that the trips are per {period}, but the models take them "
                f"as per hour. Set demand_scale to the share of a {period}'s trips in the hour to "
                f"plan for: {1 / hours:.3g} is the mean hour",
                PeriodWarning,
            )
            return


def check_capacity_period(sheet: Sheet) -> None:
    if found := period_of(name := sheet.name("capacity")):
        warn(
            f"{sheet.place}: {name!r} says that the capacity is per {found[0]}; the trips must be "
            "for the same period, and the models of queues take both as per hour"
        )
