"""The hours in which a feeder is studied: what its loads, generators and stations do in each."""

import re
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import EvcsWarning, InputError

Setting = tuple[str, str]  # pandapower's table and column

_PHASES = [f"{p}_{phase}_{unit}" for p, unit in (("p", "mw"), ("q", "mvar")) for phase in "abc"]
_POWER = ["p_mw", "q_mvar"]
# What each profile scales. A table by element is about the first.
_SCALED = {
    "load_profile": {"load": _POWER, "asymmetric_load": _PHASES},
    "generation_profile": {"sgen": _POWER, "gen": ["p_mw"], "asymmetric_sgen": _PHASES},
}
_OWN_COLUMN = {
    "load_profile": "loads?",
    "station_profile": "stations?|charging",
    "generation_profile": "generation",
}
CLOCK_COLUMNS = ("hour", "time")


class Day(NamedTuple):
    """
    Attributes:
        hours: What each hour is called: as in a table's `hour` column, or else from 0.
        station_share: Of its rating, what a station draws in each hour.
        settings: The values that change, as `[hour, row of the table]`.
    """

    hours: Ints
    station_share: Floats
    settings: dict[Setting, Floats]
    notes: list[str]

    def when(self, hour: int | np.integer[Any]) -> str:
        return f" in hour {self.hours[hour]}" if len(self.hours) > 1 else ""


def day_of(
    net: Any, load_profile: Any = None, station_profile: Any = None, generation_profile: Any = None
) -> Day:
    given = dict(zip(_OWN_COLUMN, (load_profile, station_profile, generation_profile), strict=True))
    settings: dict[Setting, Floats] = {}
    lengths: dict[str, int] = {}
    notes: list[str] = []
    station_share, clocks = np.ones(1), {}
    for name, profile in given.items():
        if profile is None:
            continue
        if isinstance(profile, Mapping) and any(isinstance(key, tuple) for key in profile):
            settings |= _absolute(net, name, profile, lengths)
            continue
        factors, clock = _factors(name, profile)
        if not isinstance(profile, Real):
            lengths[name] = len(factors)
        if clock is not None:
            clocks[name] = clock
        if name == "station_profile":
            station_share = _station_share(factors)
        elif isinstance(factors, pd.DataFrame):
            settings |= _by_element(net, name, factors, notes)
        else:
            settings |= {key: np.outer(factors, _values(net, key)) for key in _settings(net, name)}
    if len(set(lengths.values())) > 1:
        counts = " and ".join(f"{name} has {n:,}" for name, n in lengths.items())
        raise InputError(f"the profiles must have the same number of hours, but {counts}")
    if len({tuple(clock) for clock in clocks.values()}) > 1:
        raise InputError(f"the hour columns of {' and '.join(clocks)} differ")
    n_hours = max(lengths.values(), default=1)
    if settings:
        notes += _unscaled(net, settings)
    return Day(
        next(iter(clocks.values()), np.arange(n_hours)),
        np.broadcast_to(station_share, n_hours).copy(),
        {key: np.broadcast_to(v, (n_hours, v.shape[1])) for key, v in settings.items()},
        notes,
    )


def _factors(name: str, profile: Any) -> tuple[Floats | pd.DataFrame, Ints | None]:
    """One factor an hour, or a table of them; and the hours' names, if it has any."""
    if isinstance(profile, Real):
        return np.array([checks.number(name, profile, at_least=0)]), None
    if not isinstance(profile, pd.DataFrame | Mapping) and getattr(profile, "ndim", 1) != 2:
        if isinstance(profile, pd.Series):
            _check_steps(name, profile.index)
        return _series(name, checks.listed(name, profile)), None
    try:
        table = pd.DataFrame(profile)
    except ValueError:
        raise InputError(f"{name}: each entry must be a list, with a value for each hour") from None
    _check_steps(name, table.index)
    clock = None
    for column in [c for c in table if str(c).strip().casefold() in CLOCK_COLUMNS]:
        _check_steps(name, table[column])
        clock, table = _clock(table[column]), table.drop(columns=column)
    pattern = rf"({_OWN_COLUMN[name]})([ _]profile)?"
    own = [column for column in table if re.fullmatch(pattern, str(column).strip().casefold())]
    if not own and name == "station_profile" and table.shape[1] != 1:
        raise InputError(
            f"station_profile: the table needs a column called 'station', or only one; it has "
            f"{checks.some(table.columns)}"
        )
    if own or name == "station_profile":
        column = (own or table.columns)[0]
        return _series(f"{name}, column {column!r}", table[column].tolist()), clock
    return table, clock


def _series(name: str, values: list[Any]) -> Floats:
    if not values:
        raise InputError(f"{name} is empty; it needs a value for each hour")
    return np.array(
        [checks.number(f"{name}: hour {n}", v, at_least=0) for n, v in enumerate(values)]
    )


def _station_share(factors: Any) -> Floats:
    if factors.max() > 2:
        raise InputError(
            f"station_profile is the share of its rating that a station draws, such as 0.8, but "
            f"it reaches {factors.max():g}"
        )
    return np.asarray(factors)


def _clock(column: pd.Series) -> Ints | None:
    hours = column.astype(str).str.extract(r"^(\d+)(?:\.0|:00|:00:00)?$")[0]
    return hours.to_numpy(np.int64) if hours.notna().all() else None


def _check_steps(name: str, times: Any) -> None:
    stamps = [re.search(r"(\d\d?):(\d\d)", str(time)) for time in list(times[:2])]
    minutes = [60 * int(stamp[1]) + int(stamp[2]) for stamp in stamps if stamp]
    if len(minutes) == 2 and (step := (minutes[1] - minutes[0]) % 1440) != 60:
        warnings.warn(
            f"{name} has steps of {step or 1440} minutes, but each row counts as one hour, so "
            "energy_loss_mwh and the hours named will be off; give one row an hour",
            EvcsWarning,
            stacklevel=2,
        )


def _by_element(
    net: Any, name: str, table: pd.DataFrame, notes: list[str]
) -> dict[Setting, Floats]:
    """Columns are the elements' indices or names, or SimBench's names for their profiles."""
    main = next(iter(_SCALED[name]))
    column_of = {str(column).strip(): column for column in table}
    if len(column_of) < table.shape[1]:
        raise InputError(f"{name}: two columns have the same name")
    chosen = {
        key: _columns_for(net, key, column_of, key[0] == main) for key in _settings(net, name)
    }
    used = {column for columns in chosen.values() for column in columns if column}
    if not used and table.shape[1] == 1 and not str(table.columns[0]).isdigit():
        factors = _series(name, table.iloc[:, 0].tolist())
        return {key: np.outer(factors, _values(net, key)) for key in chosen}
    unused = [column for text, column in column_of.items() if text not in used]
    is_library = "profile" in net[main] and used.isdisjoint(map(str, net[main].index))
    if not used or (unused and not is_library):
        raise InputError(
            f"{name}: no {main} has the index, name or profile {checks.some(unused)}. For one "
            f"profile for all, call its column {name.removesuffix('_profile')!r}"
        )
    numbers = {text: _numbers(f"{name}, column {text!r}", table[column_of[text]]) for text in used}
    settings, ones = {}, np.ones(len(table))
    for key, columns in chosen.items():
        if any(columns):
            factors = np.column_stack([numbers[column] if column else ones for column in columns])
            settings[key] = factors * _values(net, key)
            if key == (main, "p_mw"):
                _check_are_factors(name, factors[:, [c is not None for c in columns]], net[main])
        if key[1] == "p_mw" and (n_left := columns.count(None)):
            notes.append(f"{name} has no column for {n_left:,} of the {key[0]}s; they stay fixed.")
    return settings


def _columns_for(
    net: Any, setting: Setting, columns: Mapping[str, Any], by_index: bool
) -> list[str | None]:
    rows = net[setting[0]].reindex(columns=["name", "profile"])
    suffix = "_pload" if setting[1].startswith("p") else "_qload"
    found = []
    for index, name, profile in rows.itertuples():
        texts = [str(index)] * by_index + [t for t in (name, profile) if isinstance(t, str)]
        texts.append(f"{profile}{suffix}")
        found.append(next((text for text in texts if text in columns), None))
    return found


def _check_are_factors(name: str, factors: Floats, rows: pd.DataFrame) -> None:
    peaks = np.abs(factors).max(axis=0, initial=0)
    are_small = len(peaks) == len(rows) > 2 and peaks.max() < 0.5 and np.ptp(peaks) > 0
    if are_small and (peaks <= 1.01 * rows["p_mw"].abs()).all():
        warnings.warn(
            f"{name} is taken as factors on each element's power, but it looks like MW. Give "
            f"MW as {{({next(iter(_SCALED[name]))!r}, 'p_mw'): table}}",
            EvcsWarning,
            stacklevel=2,
        )


def _absolute(
    net: Any, name: str, tables: Mapping[Any, Any], lengths: dict[str, int]
) -> dict[Setting, Floats]:
    """`{(table, column): MW or Mvar by hour and index}`, as simbench.get_absolute_values gives."""
    known = {"load_profile": ("load", "storage"), "generation_profile": ("sgen", "gen")}
    if name not in known:
        raise InputError(f"{name} must be a list with a share for each hour")
    allowed = [(table, column) for pair in known.values() for table in pair for column in _POWER]
    settings = {}
    for key, given in tables.items():
        if key not in allowed or key[1] not in net[key[0]]:
            raise InputError(f"{name}: unknown key {key!r}; expected one like ('load', 'p_mw')")
        table, place = pd.DataFrame(given), f"{name}[{key!r}]"
        if key[0] not in known[name] or not table.shape[1]:
            continue
        rows = net[key[0]].index.get_indexer(table.columns)
        if (rows < 0).any():
            raise InputError(
                f"{place}: there is no {key[0]} {checks.some(table.columns[rows < 0])}"
            )
        _check_steps(name, table.index)
        lengths[place] = len(table)
        settings[key] = np.tile(_values(net, key), (len(table), 1))
        for row, (column, values) in zip(rows, table.items(), strict=True):
            settings[key][:, row] = _numbers(f"{place}, column {column!r}", values)
    return settings


def _numbers(name: str, values: pd.Series) -> Floats:
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float)
    if not len(numbers):
        raise InputError(f"{name} is empty; it needs a value for each hour")
    for hour in np.flatnonzero(~np.isfinite(numbers))[:1]:
        raise InputError(f"{name}: hour {hour} must be a number, not {values.tolist()[hour]!r}")
    return numbers


def _settings(net: Any, name: str) -> list[Setting]:
    return [
        (t, column) for t, columns in _SCALED[name].items() if len(net[t]) for column in columns
    ]


def _values(net: Any, setting: Setting) -> Floats:
    return net[setting[0]][setting[1]].to_numpy(float)


def _unscaled(net: Any, settings: Mapping[Setting, Floats]) -> list[str]:
    changed = {table for table, _ in settings}
    tables = ("load", "sgen", "gen", "storage", "motor", "ward", "xward")
    fixed = [table for table in tables if table not in changed and net[table]["in_service"].any()]
    if not fixed:
        return []
    return [f"No profile changes these, which keep their power in every hour: {', '.join(fixed)}."]
