"""One plan looked at closely: its stations, those it leaves out, and the feeder under it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Floats
from evcs_pymoo.measures import Access, FlowCapture
from evcs_pymoo.measures.capture.cover import covered_items
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.network.graph import distances_km, reverse
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.routes import TOLERANCE_KM
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report.absence import lost_without
from evcs_pymoo.report.plain import cell, guessed, table_of
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.scene import Detail, Table

_MOST_UNSERVED_DRAWN, _MOST_LISTED = 40, 10
_NEAR_SHARE = 0.8  # with no radius given, the others are those who live far away
_COLUMNS_OF_NODES = ("origin", "destination", "start", "end", "site", "node")
_TITLES = {"groups": "By group", "gaps": "Gaps along the corridors"}
_COLUMNS = {
    quantity.name: quantity
    for quantity in (
        Quantity("people", "People"),
        Quantity("start", "From"),
        Quantity("end", "To"),
        Quantity("origin", "Between"),
        Quantity("destination", "And"),
        Quantity("start_km", "Starts at", "km"),
        Quantity("loading_percent", "Loading", "%"),
        Quantity("limit_percent", "Limit", "%"),
    )
}
_BRANCH_KINDS = {"trafo": "transformer", "trafo3w": "transformer"}


def detail_of(
    problem: SitingProblem,
    roads: RoadMap,
    plan: Mapping[Label, Any],
    far_km: float | None,
    seconds: float,
    *,
    recheck: bool,
) -> Detail:
    """`seconds` is the most to spend on what is lost without each station."""
    scorer, x = problem.scorer, problem.encode(plan)
    built = scorer.evaluated(x[None], recheck=recheck)
    frames = {name: t for m in scorer.chain.measures for name, t in m.tables(built).items()}
    unserved = _unserved(problem, built, frames)
    branches, buses, tables = _feeder(frames, roads)
    if len(unserved):
        busiest = _named(unserved[:_MOST_LISTED], roads, are_positions=True)
        tables.append(table_of("The busiest trips left unserved", busiest, _COLUMNS))
    quantities = {**scorer.chain.columns, **scorer.chain.quantities, **_COLUMNS}
    others = [
        table_of(_TITLES.get(name) or guessed(str(name)).label, _named(frame, roads), quantities)
        for name, frame in frames.items()
        if len(frame)
    ]
    return Detail(
        _stations(problem, built, lost_without(problem, x, seconds)),
        [*others, *tables],
        [list(map(cell, row)) for row in unserved[:_MOST_UNSERVED_DRAWN].itertuples(index=False)],
        [] if far_km is None else _far_nodes(problem, built, far_km),
        branches,
        buses,
    )


def residents(problem: SitingProblem, plan: Mapping[Label, Any]) -> tuple[list[float], Any]:
    """The people at each node, and how far from a station counts as far; nothing if it has none."""
    access = problem.scorer.chain.sites.measure(Access)
    if access is None:
        return [], None
    people, far_km = access.people_at, access.radius_km
    if far_km == np.inf:
        km = _node_km(problem, problem.scorer.encoding.plans(problem.encode(plan)[None]))
        km = np.nan_to_num(km, posinf=0)
        usual_km = np.quantile(km, _NEAR_SHARE, weights=people, method="inverted_cdf")
        far_km = float(f"{usual_km:.2g}")
    return [cell(count) for count in people], float(far_km)


def _stations(
    problem: SitingProblem, built: Plans, lost: Mapping[Quantity, Mapping[Label, Any]]
) -> Table:
    chain = problem.scorer.chain
    frame = chain.station_table(built).drop(columns=["name", "is_new"], errors="ignore")
    # The size has a column of its own, and one charger each is only the default.
    repeats = {"power_mw" if chain.sites.sized_in_mw else "chargers"}
    if problem.sizes == (1,):
        is_default = "chargers" in frame and (frame["chargers"].dropna() == 1).all()
        repeats = {"chargers", "power_mw"} if is_default else set()
    if "cost" in frame and (frame["cost"] == built.is_new).all():  # the default price of 1
        repeats.add("cost")
    names = sorted(frame.columns, key=lambda name: name not in ("chargers", "power_mw", "cost"))
    columns = [chain.columns.get(name) or guessed(name) for name in names]
    columns = [replace(q, shown=False) if q.name in repeats else q for q in columns]
    known = frame[names].astype(object).itertuples(index=False, name=None)
    rows = [
        [cell(value) for value in (node, *values, *(by.get(site) for by in lost.values()))]
        for node, site, values in zip(
            chain.sites.nodes[built.site], built.labels, known, strict=True
        )
    ]
    return Table("Stations", [Quantity("node", "Node"), *columns, *lost], rows)


def _unserved(
    problem: SitingProblem, built: Plans, frames: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """Both directions together, the busiest first, by node position. It uses up "trips"."""
    roads, capture = problem.roads.indexed, problem.scorer.chain.sites.measure(FlowCapture)
    if {"origin", "destination", "trips", "served"} <= set(frames.get("trips", ())):
        failed = frames["trips"][~frames.pop("trips")["served"].astype(bool)]
        ends = [roads.nodes.index.get_indexer(failed[end]) for end in ("origin", "destination")]
        volume = failed["trips"].to_numpy()
    elif capture is not None:
        *ends, volume = roads.trips.where(~covered_items(capture.cover, built.is_open[0]))
    else:
        return pd.DataFrame()
    pairs = {"origin": np.min(ends, axis=0), "destination": np.max(ends, axis=0), "trips": volume}
    summed = pd.DataFrame(pairs).groupby(["origin", "destination"], as_index=False).sum()
    return summed.sort_values("trips", ascending=False, kind="stable", ignore_index=True)


def _node_km(problem: SitingProblem, built: Plans) -> Floats:
    return distances_km(reverse(problem.roads.indexed.graph), built.sites.nodes[built.site])


def _far_nodes(problem: SitingProblem, built: Plans, far_km: float) -> list[int]:
    access = built.sites.measure(Access)
    if access is None:
        return []
    is_far = (_node_km(problem, built) > far_km + TOLERANCE_KM) & (access.people_at > 0)
    return np.flatnonzero(is_far).tolist()


def _feeder(
    frames: dict[str, pd.DataFrame], roads: RoadMap
) -> tuple[list[list[float]], list[list[float]], list[Table]]:
    """Its branches and buses for the map, and a table. It uses up "buses" and "branches"."""
    has_buses = {"x", "y", "headroom_mw"} <= set(frames.get("buses", ()))
    has_branches = {"from_bus", "to_bus", "loading_percent"} <= set(frames.get("branches", ()))
    if not (has_buses and has_branches):
        return [], [], []
    buses, branches = frames.pop("buses"), frames.pop("branches")
    busiest = branches.dropna(subset="loading_percent").nlargest(_MOST_LISTED, "loading_percent")
    shown = busiest.filter(["name", "loading_percent", "limit_percent", "hour"])
    if {"kind", "index"} <= set(busiest):
        kinds = busiest["kind"].replace(_BRANCH_KINDS)
        shown.insert(0, "branch", kinds + " " + busiest["index"].astype(str))
    if "hour" in branches and branches["hour"].nunique() < 2 and not branches["hour"].any():
        shown = shown.drop(columns="hour")
    tables = [table_of("The feeder's most loaded branches", shown.reset_index(drop=True), _COLUMNS)]
    if roads.xy is None:
        return [], [], tables
    ends = [buses[["x", "y"]].reindex(branches[end]) for end in ("from_bus", "to_bus")]
    lines = np.column_stack([*ends, branches["loading_percent"]])
    return _finite_rows(lines), _finite_rows(buses[["x", "y", "headroom_mw"]].to_numpy()), tables


def _finite_rows(rows: Any) -> list[list[float]]:
    rows = np.asarray(rows, dtype=float)
    return [list(map(cell, row)) for row in rows[np.isfinite(rows).all(axis=1)]]


def _named(frame: pd.DataFrame, roads: RoadMap, *, are_positions: bool = False) -> pd.DataFrame:
    """With the nodes in it by name."""
    columns = [column for column in _COLUMNS_OF_NODES if column in frame]
    if are_positions:
        return frame.assign(**{column: frame[column].map(roads.name) for column in columns})
    names = {roads.labels[node]: name for node, name in roads.names.items()}
    return frame.assign(**{c: [str(names.get(node, node)) for node in frame[c]] for c in columns})
