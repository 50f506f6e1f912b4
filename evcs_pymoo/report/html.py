"""The report: one HTML file that needs no network."""

import base64
import html
import json
import re
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evcs_pymoo.arrays import Floats
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.answer import about_plan, answer
from evcs_pymoo.report.layers import (
    STATION_COLOURS,
    Layer,
    landmarks,
    plan_layers,
    road_layer,
    station_radii,
)
from evcs_pymoo.report.plain import plain
from evcs_pymoo.report.plots import bar_names, overview_figures
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.style import COLOURS, png
from evcs_pymoo.report.view import View, as_texts
from evcs_pymoo.search.solution import headline

_MAP_SIZE = 50_000  # whole numbers on this scale keep the file small
_MOST_PLANS_TOLD = 300
_SCRIPTS = ("dom.js", "charts.js", "map.js", "report.js")
_UNTITLED = "Where to build charging stations"
_INPUT_TITLES = {"columns": "How the columns were read", "study": "The study"}


def report_html(record: Record) -> str:
    """Names reach the page only as JSON, which the script shows as text and never as markup."""
    assets = files("evcs_pymoo.report") / "assets"
    data = json.dumps(plain(_data(View(record))), separators=(",", ":"))
    parts = {
        "title": html.escape(_UNTITLED if record.title == record.model else record.title),
        "style": (assets / "report.css").read_text("utf-8"),
        "script": "\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
        "data": data.replace("<", r"\u003c"),
    }
    page = (assets / "report.html").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page)


class _Sheet:
    """The map's plane in whole numbers, with y downward."""

    def __init__(self, roads: RoadMap) -> None:
        flipped = roads.drawn * [1, -1]
        self._corner = flipped.min(axis=0)
        self.scale = _MAP_SIZE / (np.ptp(flipped, axis=0).max() or 1)

    def points(self, drawn: Floats) -> Any:
        return np.rint((drawn * [1, -1] - self._corner) * self.scale).astype(int)

    def path(self, lines: list[Floats]) -> str:
        """For SVG, where a line of no length with round ends is a dot."""
        points = self.points(np.concatenate(lines))
        steps = [f"{x} {y}" for x, y in np.diff(points, axis=0).tolist()]
        ends = np.cumsum([len(line) for line in lines]).tolist()
        starts = [0, *ends[:-1]]
        return "".join(
            f"M{x} {y}l{' '.join(steps[start : end - 1]) or '0 0'}"
            for (x, y), start, end in zip(points[starts].tolist(), starts, ends, strict=True)
        )

    def layer(self, layer: Layer) -> dict[str, Any]:
        marks = [
            m._asdict() | {"lines": self.path(m.lines), "areDots": m.are_dots} for m in layer.marks
        ]
        return {"title": layer.title, "isOn": layer.is_on, "marks": marks}


def _data(view: View) -> dict[str, Any]:
    record = view.record
    page = {
        "answer": answer(view),
        "warnings": [f"Warning: {warning}" for warning in record.warnings],
        "notes": record.notes,
        "inputs": _inputs(view),
        "plans": [],
    }
    return page | _results(view) if view.n_plans else page


def _results(view: View) -> dict[str, Any]:
    scene, sheet, table = view.scene, _Sheet(view.roads), view.solution.table
    figures = [
        {"title": q.title, "texts": view.texts(q), "leads": q in view.leading} for q in view.figures
    ]
    if view.score:
        figures.append({"title": view.score[0].label, "texts": view.score[1], "leads": False})
    stations = [view.stations(row) for row in range(view.n_plans)]
    # Plans share most of their stations, so each is listed once and the plans give its number.
    numbers = {
        station: n for n, station in enumerate(dict.fromkeys(s for p in stations for s in p))
    }
    radii, xy = station_radii(view), sheet.points(view.roads.drawn)
    told = range(view.n_plans) if view.n_plans <= _MOST_PLANS_TOLD else [view.shown, *scene.details]
    return {
        "kind": scene.story.kind if view.is_series else "front",
        "needsList": view.needs_list,
        "shown": view.shown,
        "chosen": view.shown if view.score_name else None,
        "colours": COLOURS,
        "objectives": [
            {"title": q.title, "isShare": q.unit == "share", "values": table[q.name].tolist()}
            for q in view.axes
        ],
        "figures": figures,
        "stations": [
            {
                "node": station.node,
                "name": station.name,
                "status": station.status,
                "size": view.size_text(station.size),
                "radius": round(radii[station.size], 1),
                "xy": xy[station.node],
            }
            for station in numbers
        ],
        "plans": [
            {"name": view.name(row), "stations": [numbers[station] for station in of_plan]}
            for row, of_plan in enumerate(stations)
        ],
        "sentences": {row: about_plan(view, row) for row in told},
        "details": {row: _detail(view, sheet, row) for row in {*scene.details, *scene.charts}},
        "tables": [as_texts(table)._asdict() for table in scene.story.tables],
        "overview": [_image(name, figure) for name, figure in overview_figures(view)],
        "map": _map(view, sheet),
    }


def _detail(view: View, sheet: _Sheet, row: int) -> dict[str, Any]:
    detail, charts = view.scene.details.get(row), view.scene.charts.get(row, [])
    return {
        "stations": detail and as_texts(view.readable_stations(row))._asdict(),
        "tables": [as_texts(table)._asdict() for table in (detail.tables if detail else [])],
        "layers": [sheet.layer(layer) for layer in plan_layers(view, row)],
        "nodes": _landmarks(view, sheet, row),
        "charts": [_chart(view, chart) for chart in charts if chart.kind != "links"],
    }


def _chart(view: View, chart: Chart) -> dict[str, Any]:
    return vars(chart) | ({"x": bar_names(view, chart)} if chart.kind == "bar" else {})


def _landmarks(view: View, sheet: _Sheet, row: int | None) -> list[dict[str, Any]]:
    return [
        {"node": node, "name": view.roads.name(node), "xy": sheet.points(view.roads.drawn[node])}
        for node in landmarks(view, row)
    ]


def _map(view: View, sheet: _Sheet) -> dict[str, Any]:
    roads = view.roads
    return {
        "extent": sheet.points(roads.drawn).max(axis=0),
        "roads": sheet.layer(road_layer(view.scene)),
        "nodes": _landmarks(view, sheet, None),
        "colours": STATION_COLOURS,
        "kmPerUnit": roads.km_per_unit and roads.km_per_unit / sheet.scale,
        "isScaleJudged": roads.crs is None,
        "isSchematic": roads.xy is None,
    }


def _inputs(view: View) -> dict[str, Any]:
    record, solution = view.record, view.solution
    search = {"model": record.model, "outcome": headline(solution), "seed": solution.seed}
    if solution.weights is not None:
        search["weights"] = ", ".join(f"{weight:.3g}" for weight in solution.weights)
    if view.score_name:
        search["decision"] = f"{record.rule} {record.rule_options or ''}"
    parts = {"search": search, **record.inputs}
    if given := parts.get("parameters"):
        parts["parameters"] = {name: text for name, text in given.items() if text != "None"}
    return {_INPUT_TITLES.get(name, name[:1].upper() + name[1:]): p for name, p in parts.items()}


def _image(title: str, figure: Figure) -> dict[str, str]:
    return {
        "alt": title,
        "src": f"data:image/png;base64,{base64.b64encode(png(figure, 110)).decode()}",
    }
