"""The period that a header states for trips or for capacity. The models take both as hourly."""

import re

from evcs_pymoo.errors import EvcsWarning
from evcs_pymoo.io.accounting import states_multiple, warn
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


def period_of(text: str) -> tuple[str, float] | None:
    """The period and its hours, unless none is stated or it is an hour."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]", " ", text).casefold()
    if re.search(rf"{_PER}(hour|hr?)\b|hourly|peak hour", words):
        return None
    if span := re.search(rf"(?:{_PER}|[(\[])(?P<count>[1-9]\d?) ?(?P<unit>min|h)", words):
        hours = int(span["count"]) / (60 if span["unit"] == "min" else 1)
        if hours != 24:
            return None if hours == 1 else (f"{span['count']} {span['unit']}", hours)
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
                f"as per hour. Set demand_scale to what turns them into those of the hour to "
                f"plan for: {1 / hours:.3g} gives the mean hour",
                PeriodWarning,
            )
            return
        if states_multiple(text):
            message = (
                f"{place}: the trips under {text!r} are taken as written; demand_scale scales them"
            )
            warn(message, PeriodWarning)
            return


def check_is_one_period(sheet: Sheet) -> None:
    """A list of trips may hold several hours or days, which then add up."""
    for column in sheet.matching("(time|demand)?period|timeofday|tod|hour|day|year"):
        if (n_periods := len(set(sheet.peek(column)))) > 1:
            warn(
                f"{sheet.place}: the trips of all {n_periods:,} values of {sheet.header[column]!r} "
                "add up, and are taken as one hour's; keep one period's rows, or set demand_scale",
                PeriodWarning,
            )
            return


def check_capacity_period(sheet: Sheet) -> None:
    if found := period_of(name := sheet.name("capacity")):
        warn(
            f"{sheet.place}: {name!r} says that the capacity is per {found[0]}; the trips must be "
            "for the same period, and the models of queues take both as per hour"
        )
