"""result.json, version 1. Every later release must open it; docs/files.md has the layout."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.decision import Choice
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Objective
from evcs_pymoo.network.labels import Label, label_index
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.search.solution import KnownWarnings, Outline, Solution

FORMAT, VERSION = "evcs-result", 1

_AS_THEY_ARE = ("algorithm", "seed", "exact", "n_evaluations", "seconds", "stopped", "violations")


def to_json(record: Record, files: Mapping[str, str] | None = None) -> str:
    """`files` has the digest of each file that was written beside it, by name."""
    solution, choice, roads = record.solution, record.choice, record._map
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
                "existing": _stations(record._existing[row]),
            }
            for row, plan in enumerate(solution.plans)
        ],
        "steps": record.steps,
        "decision": {
            "rule": record.rule,
            "options": record._rule_options,
            "scores": None if choice is None else choice.scores,
            "default_rule": solution.outline.default_rule,
        },
        "objectives": [dataclasses.asdict(objective) for objective in solution.outline.objectives],
        "figures": solution.table.columns.drop("plan").tolist(),
        "sites": record._sites,
        "is_sized": solution.outline.is_sized,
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
            {"plan": row, **vars(chart)}
            for row, charts in record._charts.items()
            for chart in charts
        ],
        "map": {field.name: getattr(roads, field.name) for field in dataclasses.fields(roads)},
    }
    parts = (f"{json.dumps(key)}: {_dumps(key, value)}" for key, value in document.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


def _unless_empty(**keys: Any) -> dict[str, Any]:
    """For the keys that a result may lack."""
    return {key: value for key, value in keys.items() if value}


def _dumps(key: str, value: Any) -> str:
    """One line a key, and one a plan, so that the file can be read and compared."""
    if key == "plans" and value:
        return "[\n" + ",\n".join(f"  {_dumps('', plan)}" for plan in value) + "\n]"
    return json.dumps(plain(value), allow_nan=False)


def _stations(plan: Mapping[Label, Any]) -> list[dict[str, Any]]:
    return [{"site": site, "size": size} for site, size in plan.items()]


def plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity: they become null, "inf" and "-inf"."""
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def from_json(text: str, place: str) -> dict[str, Any]:
    """The fields of a `Record`."""
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise KeyError("format")
        if document["version"] <= VERSION:
            return _fields(document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: not an evcs result, or a damaged one ({cause})") from None
    raise InputError(f"{place}: version {document['version']} needs a newer evcs_pymoo")


def _fields(document: Mapping[str, Any]) -> dict[str, Any]:
    decision, roads, chosen = document["decision"], document["map"], document["chosen"]
    charts: dict[int, list[Chart]] = {}
    for chart in document["charts"]:
        charts.setdefault(chart.pop("plan"), []).append(Chart(**chart))
    return {
        **{name: document[name] for name in ("title", "model", "steps", "notes", "inputs")},
        "solution": _solution(document),
        "warnings": list(document.get("warnings", [])),
        "choice": None
        if chosen is None
        else Choice(range(len(document["plans"]))[chosen], _floats(decision["scores"])),
        "rule": decision["rule"],
        "_rule_options": decision["options"],
        "_sites": [_label(site) for site in document["sites"]],
        "_existing": [_plan(plan["existing"]) for plan in document["plans"]],
        "_charts": charts,
        "_map": RoadMap(
            [_label(label) for label in roads["labels"]],
            None if roads["xy"] is None else _floats(roads["xy"]),
            roads["crs"],
            *(np.array(roads[name]) for name in ("source", "target", "length_km", "is_connector")),
        ),
    }


def _solution(document: Mapping[str, Any]) -> Solution:
    search, rows = document["search"], document["plans"]
    objectives = tuple(Objective(**objective) for objective in document["objectives"])
    column = {_label(site): number for number, site in enumerate(document["sites"])}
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
        outline=Outline(objectives, document["decision"]["default_rule"], document["is_sized"]),
        notes=list(search.get("notes", [])),
        find_warnings=KnownWarnings(list(search.get("warnings", []))),
    )


def _floats(values: Any) -> Any:
    return np.array(values, dtype=float)


def _label(value: Any) -> Label:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _plan(stations: list[dict[str, Any]]) -> dict[Label, Any]:
    return {_label(station["site"]): station["size"] for station in stations}
