"""The report: one HTML file that needs no network."""

import base64
import html
import json
import re
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from evcs_pymoo.formatting import figure_texts
from evcs_pymoo.report.plots import overview_figures, plot_chart
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.storage import plain
from evcs_pymoo.report.style import png
from evcs_pymoo.search.solution import why_no_plan

_MAP_SIZE = 10_000  # whole numbers on this scale keep the file small


def report_html(record: Record) -> str:
    """Names reach the page only as JSON, which the script shows as text and never as markup."""
    assets = files("evcs_pymoo.report") / "assets"
    parts = {
        "title": html.escape(record.title),
        "style": (assets / "report.css").read_text("utf-8"),
        "script": (assets / "report.js").read_text("utf-8"),
        "data": json.dumps(plain(_data(record)), separators=(",", ":")).replace("<", r"\u003c"),
    }
    page = (assets / "report.html").read_text("utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], page)


def _data(record: Record) -> dict[str, Any]:
    solution, roads = record.solution, record._map
    figures = solution.table.drop(columns="plan")
    if record._score_name and record.choice is not None:
        figures[f"{record._score_name} ({record.rule})"] = record.choice.scores
    texts = {name: figure_texts(figures[name]) for name in figures}
    return {
        "title": record.title,
        "headline": [
            f"{record.model} model. {record._headline()}",
            *why_no_plan(solution),
            *(f"Warning: {warning}" for warning in record.warnings),
        ],
        "notes": record.notes,
        "isSeries": record.steps is not None,
        "shown": record._shown,
        "chosen": None if record._score_name is None else record._shown,
        "rule": record.rule,
        "objectives": [
            {"name": o.name, "label": o.label, "values": figures[o.name].tolist()}
            for o in record._axes
        ],
        "figures": texts,
        "plans": [
            {
                "name": record._name(row),
                "text": record._text(plan),
                "new": _stations(record, plan),
                "existing": _stations(record, record._existing[row]),
            }
            for row, plan in enumerate(solution.plans)
        ],
        "charts": {
            row: [_image(chart.title, plot_chart(record, row, chart)) for chart in charts]
            for row, charts in record._charts.items()
        },
        "overview": [_image(name, figure) for name, figure in overview_figures(record)],
        "map": _map(record) | {"labels": [str(label) for label in roads.labels]},
        "inputs": _inputs(record),
    }


def _stations(record: Record, plan: dict[Any, Any]) -> list[list[Any]]:
    sizes = [
        f"{size:g}" if record.solution.outline.is_sized and size else "" for size in plan.values()
    ]
    return [list(pair) for pair in zip(record._map.nodes_of(plan), sizes, strict=True)]


def _map(record: Record) -> dict[str, Any]:
    roads = record._map
    xy = roads.drawn * [1, -1]
    xy = (xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1)
    return {
        "xy": np.rint(_MAP_SIZE * xy).astype(int),
        "roads": np.unique(np.sort(roads.road_ends, axis=1), axis=0),
        "isSchematic": roads.xy is None,
    }


def _inputs(record: Record) -> dict[str, Any]:
    solution = record.solution
    search = {
        "algorithm": solution.algorithm,
        "seed": solution.seed,
        "evaluations": f"{solution.n_evaluations:,}",
        "stopped": solution.stopped,
    }
    if solution.weights is not None:
        search["weights"] = ", ".join(f"{weight:.3g}" for weight in solution.weights)
    if record._score_name:
        search["decision"] = f"{record.rule} {record._rule_options or ''}"
    return {"search": search, **record.inputs}


def _image(title: str, figure: Figure) -> dict[str, str]:
    return {
        "alt": title,
        "src": f"data:image/png;base64,{base64.b64encode(png(figure, 100)).decode()}",
    }
