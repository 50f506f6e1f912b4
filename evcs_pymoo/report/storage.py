"""result.json, version 2. Later releases must open every version; docs/files.md has the layout."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.decision import Choice
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Chart, Limit, Objective
from evcs_pymoo.network.labels import Label, label_index
from evcs_pymoo.report.plain import plain
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.scene import Brief, Detail, Scene, Story, Table
from evcs_pymoo.report.version1 import migrated
from evcs_pymoo.search.solution import KnownWarnings, Outline, Solution

FORMAT, VERSION = "evcs-result", 2

_AS_THEY_ARE = ("algorithm", "seed", "exact", "n_evaluations", "seconds", "stopped", "violations")


def to_json(record: Record, files: Mapping[str, str] | None = None) -> str:
    """`files` has the digest of each file that was written beside it, by name."""
    solution, choice, scene = record.solution, record.choice, record.scene
    outline, roads, story = solution.outline, scene.roads, scene.story
    figures = solution.table.drop(columns="plan").to_dict("records")
    chances = solution.site_probabilities
    document = {
        "format": FORMAT,
        "version": VERSION,
        "title": record.title,
        "model": record.model,
        "chosen": None if choice is None else choice.index,
        "plans": [
            {
                "stations": _stations(plan),
                "figures": figures[row],
                "F": solution.F[row],
                "options": solution.X[row][solution.X[row] > 0],
                "existing": _stations(scene.existing[row]),
                "enlarged": _stations(scene.enlarged[row]),
            }
            for row, plan in enumerate(solution.plans)
        ],
        "steps": record.steps,
        "decision": {
            "rule": record.rule,
            "options": record.rule_options,
            "scores": None if choice is None else choice.scores,
            "default_rule": outline.default_rule,
        },
        "objectives": [dataclasses.asdict(objective) for objective in outline.objectives],
        "figures": solution.table.columns.drop("plan").tolist(),
        "quantities": [_quantity(quantity) for quantity in outline.quantities.values()],
        "sites": scene.sites,
        "is_sized": outline.is_sized,
        "size_unit": outline.size_unit,
        "search": {name: getattr(solution, name) for name in _AS_THEY_ARE}
        | {
            "nearest": None if solution.nearest is None else _stations(solution.nearest),
            "weights": solution.weights,
            "bounds": solution.bounds,
            "history": solution.history.to_numpy(dtype=float),
            "probabilities": None if chances is None else chances.to_numpy().round(6),
        }
        | _unless_empty(notes=solution.notes, warnings=solution.warnings),
        "notes": record.notes,
        **_unless_empty(warnings=record.warnings, files=files),
        "inputs": record.inputs,
        "charts": [
            {"plan": row, **vars(chart)} for row, charts in scene.charts.items() for chart in charts
        ],
        "details": [
            {"plan": row, **vars(d), "stations": _table(d.stations), "tables": _tables(d.tables)}
            for row, d in scene.details.items()
        ],
        "briefs": [dataclasses.asdict(brief) for brief in scene.briefs],
        "series": {
            "kind": story.kind,
            "sentences": story.sentences,
            "tables": _tables(story.tables),
        },
        "residents": {"people": scene.people, "far_km": scene.far_km},
        "map": {field.name: getattr(roads, field.name) for field in dataclasses.fields(roads)},
    }
    parts = (f"{json.dumps(key)}: {_dumps(key, value)}" for key, value in document.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _unless_empty(**keys: Any) -> dict[str, Any]:
    """For the keys that a result may lack."""
    return {key: value for key, value in keys.items() if value}


def _dumps(key: str, value: Any) -> str:
    """One line a key, and one a plan, so that the file can be read and compared."""
    if key in ("plans", "details") and value:
        return "[\n" + ",\n".join(f"  {_dumps('', plan)}" for plan in value) + "\n]"
    return json.dumps(plain(value), allow_nan=False)


def _stations(plan: Mapping[Label, Any]) -> list[dict[str, Any]]:
    return [{"site": site, "size": size} for site, size in plan.items()]


def _quantity(quantity: Quantity) -> dict[str, Any]:
    return {name: getattr(quantity, name) for name in ("name", "label", "unit", "shown")}


def _table(table: Table) -> dict[str, Any]:
    return vars(table) | {"columns": [_quantity(column) for column in table.columns]}


def _tables(tables: list[Table]) -> list[dict[str, Any]]:
    return [_table(table) for table in tables]


def from_json(text: str, place: str) -> dict[str, Any]:
    """The fields of a `Record`."""
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["version"] <= VERSION:
            return _fields(migrated(document) if document["version"] == 1 else document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: not an evcs result, or a damaged one ({cause})") from None
    raise InputError(f"{place}: version {document['version']} needs a newer evcs_pymoo")


def _fields(document: Mapping[str, Any]) -> dict[str, Any]:
    decision, chosen, scene = document["decision"], document["chosen"], _scene(document)
    return {
        **{name: document[name] for name in ("title", "model", "steps", "notes", "inputs")},
        "solution": _solution(document, scene),
        "warnings": list(document.get("warnings", [])),
        "choice": None
        if chosen is None
        else Choice(range(len(document["plans"]))[chosen], _floats(decision["scores"])),
        "rule": decision["rule"],
        "rule_options": decision["options"],
        "scene": scene,
    }


def _scene(document: Mapping[str, Any]) -> Scene:
    charts: dict[int, list[Chart]] = {}
    for chart in document["charts"]:
        charts.setdefault(chart.pop("plan"), []).append(Chart(**chart))
    details = {}
    for detail in document["details"]:
        row, stations = detail.pop("plan"), _read_table(detail.pop("stations"))
        details[row] = Detail(stations, **_with_tables_read(detail))
    return Scene(
        roads=_road_map(document["map"]),
        sites=[_label(site) for site in document["sites"]],
        existing=[_plan(plan["existing"]) for plan in document["plans"]],
        enlarged=[_plan(plan["enlarged"]) for plan in document["plans"]],
        charts=charts,
        details=details,
        briefs=[
            Brief(**brief | {"limits": [_limit(**limit) for limit in brief["limits"]]})
            for brief in document["briefs"]
        ],
        story=Story(steps=document["steps"] or [], **_with_tables_read(document["series"])),
        **document["residents"],
    )


def _road_map(roads: Mapping[str, Any]) -> RoadMap:
    return RoadMap(
        labels=[_label(label) for label in roads["labels"]],
        xy=None if roads["xy"] is None else _floats(roads["xy"]),
        crs=roads["crs"],
        source=np.array(roads["source"]),
        target=np.array(roads["target"]),
        length_km=_floats(roads["length_km"]),
        is_connector=np.array(roads["is_connector"]),
        names={int(node): name for node, name in roads["names"].items()},
        shapes={int(link): _floats(shape) for link, shape in roads["shapes"].items()},
        flow=None if roads["flow"] is None else _floats(roads["flow"]),
        flow_label=roads["flow_label"],
    )


def _limit(title: str, figure: str, **numbers: Any) -> Limit:
    endless = {name: float(text) for name, text in numbers.items() if isinstance(text, str)}
    return Limit(title, figure, **numbers | endless)


def _read_table(table: Mapping[str, Any]) -> Table:
    return Table(table["title"], [Quantity(**column) for column in table["columns"]], table["rows"])


def _with_tables_read(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {"tables": [_read_table(table) for table in fields["tables"]]}


def _outline(document: Mapping[str, Any], roads: RoadMap) -> Outline:
    return Outline(
        tuple(Objective(**objective) for objective in document["objectives"]),
        document["decision"]["default_rule"],
        document["is_sized"],
        {quantity["name"]: Quantity(**quantity) for quantity in document["quantities"]},
        {roads.labels[node]: name for node, name in roads.names.items()},
        document["size_unit"],
    )


def _solution(document: Mapping[str, Any], scene: Scene) -> Solution:
    search, rows = document["search"], document["plans"]
    outline = _outline(document, scene.roads)
    objectives, column = outline.objectives, {site: n for n, site in enumerate(scene.sites)}
    plans = [_plan(row["stations"]) for row in rows]
    X = np.zeros((len(rows), len(column)), np.int64)
    for x, plan, row in zip(X, plans, rows, strict=True):
        x[[column[site] for site in plan]] = row["options"]
    table = pd.DataFrame([row["figures"] for row in rows], columns=document["figures"])
    table = table.apply(pd.to_numeric)
    table.insert(0, "plan", pd.Series(plans, dtype=object))
    history = pd.DataFrame(
        search["history"], columns=["evaluations", *(o.name for o in objectives)]
    )
    chances, bounds = search["probabilities"], search["bounds"]
    return Solution(
        **{name: search[name] for name in _AS_THEY_ARE},
        plans=plans,
        X=X,
        F=_floats([row["F"] for row in rows]).reshape(-1, len(objectives)),
        table=table,
        nearest=None if search["nearest"] is None else _plan(search["nearest"]),
        weights=None if search["weights"] is None else _floats(search["weights"]),
        bounds=None if bounds is None else (_floats(bounds[0]), _floats(bounds[1])),
        history=history.astype({"evaluations": int}),
        site_probabilities=None
        if chances is None
        else pd.DataFrame(chances, columns=label_index(column)),
        outline=outline,
        drawn_from=scene,
        notes=list(search.get("notes", [])),
        find_warnings=KnownWarnings(list(search.get("warnings", []))),
    )


def _floats(values: Any) -> Any:
    return np.array(values, dtype=float)


def _label(value: Any) -> Label:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _plan(stations: list[dict[str, Any]]) -> dict[Label, Any]:
    return {_label(station["site"]): station["size"] for station in stations}
