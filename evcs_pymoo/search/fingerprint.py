"""Digests that tell one problem from another. They are part of the checkpoint format."""

import hashlib
import inspect
import itertools
import json
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.grid.feeder import Feeder
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import SitingProblem

Fingerprint = dict[str, str]
_Parts = dict[str, Any]  # a digest each, or the parts of a problem that this one wraps

_COLUMNS_ALWAYS_THERE = "source target length_km time_min capacity b power fixed_cost_min is_zone"
_MOST_COLUMN_SETS = 300
_FEEDER_COLUMNS = {
    "bus": "vn_kv in_service",
    "line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km max_i_ka parallel in_service",
    "trafo": "hv_bus lv_bus sn_mva vk_percent vkr_percent tap_pos in_service",
    "switch": "bus element closed",
    "load": "bus p_mw q_mvar scaling in_service",
    "sgen": "bus p_mw q_mvar scaling in_service",
    "gen": "bus p_mw vm_pu in_service",
    "shunt": "bus p_mw q_mvar step in_service",
    "ext_grid": "bus vm_pu in_service",
}


def fingerprint(problem: SitingProblem) -> Fingerprint:
    """A digest of the model, of the sites, and of each argument that is not at its default."""
    return _flat(_parts(problem))


def differences(ours: Fingerprint, theirs: Fingerprint) -> list[str]:
    return sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))


def sites_in_another_release(problem: SitingProblem, theirs: Fingerprint) -> list[Label] | None:
    """The sites that this problem had in the release that took the fingerprint.

    Since then the readers may keep more columns, and the model may choose other sites. The list
    is empty if the problem is the same but its sites cannot be told; None if it is another problem.
    """
    parts = _parts(problem)
    if set(differences(_flat(parts), theirs)) - {"roads", "sites", "problem"}:
        return None
    site_lists = {_digest(_plain(sites)): sites for sites in _likely_sites(problem)}
    for roads in _digests_with_fewer_columns(problem.roads):
        for digest, sites in site_lists.items():
            if _flat(parts, roads=roads, sites=digest) == theirs:
                return sites
        if differences(_flat(parts, roads=roads), theirs) == ["sites"]:
            return []
    return None


def _likely_sites(problem: SitingProblem) -> Iterator[list[Label]]:
    is_zone = problem.roads.nodes["is_zone"]
    yield problem.sites
    for labels in (problem.sites, is_zone.index[~is_zone].tolist(), is_zone.index.tolist()):
        yield [label for label in labels if label not in problem.existing]


def _digests_with_fewer_columns(roads: RoadNetwork) -> Iterator[str]:
    """Of the roads as they are, then without one column, then without two, and so on."""
    links, nodes, *trips = _plain(roads)
    tables, needed = (links, nodes), ("_", *_COLUMNS_ALWAYS_THERE.split())
    spare = [(n, name) for n, table in enumerate(tables) for name, _ in table if name not in needed]
    spare.sort(key=lambda column: column[1] not in ("name", "shape"))  # the likeliest first
    column_sets = itertools.chain.from_iterable(
        itertools.combinations(spare, count) for count in range(len(spare) + 1)
    )
    for dropped in itertools.islice(column_sets, _MOST_COLUMN_SETS):
        kept = [[c for c in table if (n, c[0]) not in dropped] for n, table in enumerate(tables)]
        yield _digest([*kept, *trips])


def _parts(problem: SitingProblem) -> _Parts:
    scorer = problem.scorer
    inner = {n: value for n, value in scorer.arguments.items() if isinstance(value, SitingProblem)}
    others = {name: value for name, value in scorer.arguments.items() if name not in inner}
    plain = _without_defaults(others, scorer.parameters())
    plain |= {"model": scorer.name, "sites": _plain(problem.sites)}
    digests: _Parts = {name: _digest(value) for name, value in plain.items()}
    return digests | {name: _parts(wrapped) for name, wrapped in inner.items()}


def _flat(parts: _Parts, **stand_ins: str) -> Fingerprint:
    return {
        name: _digest(sorted(_flat(part, **stand_ins).items()))
        if isinstance(part, dict)
        else str(stand_ins.get(name, part))
        for name, part in parts.items()
    }


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain).encode()).hexdigest()[:16]


def _without_defaults(
    arguments: Mapping[str, Any], parameters: Mapping[str, inspect.Parameter]
) -> dict[str, Any]:
    """So that a keyword added later leaves the digest as it was."""
    defaults = {name: _plain(parameter.default) for name, parameter in parameters.items()}
    given = {name: _plain(value) for name, value in arguments.items()}
    return {name: value for name, value in given.items() if value != defaults.get(name)}


def _plain(value: Any) -> Any:
    """The value as JSON that is the same on any machine."""
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return f"{value:.12g}"
    if isinstance(value, SitingProblem):
        return sorted(fingerprint(value).items())
    if isinstance(value, RoadNetwork):
        links, nodes = value.indexed.defining_tables()
        return _plain([links, nodes.reset_index(names="_"), *value.indexed.all_trips])
    if isinstance(value, Feeder):
        return _plain(_feeder_data(value))
    if isinstance(value, pd.DataFrame | pd.Series | Mapping):
        return sorted([str(key), _plain(item)] for key, item in value.items())
    if isinstance(value, np.ndarray | list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset) and any(isinstance(item, str) for item in value):
        return sorted(map(str, value))  # its own order changes from run to run
    return _plain_object(value)


def _plain_object(value: Any) -> Any:
    if hasattr(value, "ppf") or hasattr(value, "icdf"):
        quantile = getattr(value, "ppf", None) or value.icdf
        return _plain(quantile(np.array([0.001, 0.05, 0.5, 0.95])))
    if isinstance(value, partial):
        return _plain([value.func, value.args, value.keywords])
    if isinstance(getattr(value, "keywords", None), Mapping):  # a measure
        parameters = inspect.signature(type(value).__init__).parameters
        return [type(value).__name__, sorted(_without_defaults(value.keywords, parameters).items())]
    text = getattr(value, "__qualname__", None) or str(value)
    return type(value).__qualname__ if " at 0x" in text else text


def _feeder_data(feeder: Feeder) -> list[Any]:
    tables = {name: feeder.net[name][columns.split()] for name, columns in _FEEDER_COLUMNS.items()}
    joining = [feeder.bus_of, feeder.crs, feeder.stretch, feeder.bus_kv]
    return [tables, joining, feeder.voltage_limits, feeder.max_loading_percent]
