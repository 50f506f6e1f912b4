"""A plan on the network."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from evcs_pymoo.arrays import Floats
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.style import GREEN, GREY, INK, ORANGE, dressed, literal, new_figure

_MOST_NAMED_NODES = 40
_MOST_NAMED_STATIONS = 14


def plot_plan(record: Record, row: int) -> Figure:
    roads = record._map
    figure, axes = _blank_map(roads, record._name(row))
    axes.add_collection(
        LineCollection(_segments(roads).tolist(), colors=GREY, linewidths=_width(roads))
    )
    _mark_stations(axes, record, row)
    return figure


def plot_links(record: Record, row: int, chart: Chart) -> Figure:
    roads = record._map
    figure, axes = _blank_map(roads, chart.title)
    values = np.array(*chart.series.values())[~roads.is_connector]
    order = np.argsort(values)  # of a road's two directions, the busier is drawn on top
    lines = LineCollection(
        _segments(roads)[order].tolist(), cmap="viridis_r", linewidths=2.2 * _width(roads)
    )
    lines.set_array(values[order])
    lines.set_clim(0, max(values.max(initial=0), 1))
    figure.colorbar(axes.add_collection(lines), label=literal(chart.y_label), shrink=0.7)
    _mark_stations(axes, record, row)
    return figure


def _blank_map(roads: RoadMap, title: str) -> tuple[Figure, Axes]:
    width, height = np.ptp(roads.drawn, axis=0)
    figure = new_figure(6.4, float(np.clip(6 * height / (width or 1) + 0.8, 3.2, 7)))
    axes = dressed(figure.add_subplot(), title + " (schematic)" * (roads.xy is None))
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.update_datalim(roads.drawn)
    axes.margins(0.07)
    return figure, axes


def _segments(roads: RoadMap) -> Floats:
    return roads.drawn[roads.road_ends]


def _width(roads: RoadMap) -> float:
    return float(np.clip(25 / np.sqrt(len(roads.source)), 0.3, 1.5))


def _mark_stations(axes: Axes, record: Record, row: int) -> None:
    roads, plan, existing = record._map, record.solution.plans[row], record._existing[row]
    names = (
        dict(enumerate(map(str, roads.labels))) if len(roads.labels) <= _MOST_NAMED_NODES else {}
    )
    x, y = roads.drawn[list(names)].T
    axes.scatter(x, y, s=14, color=INK, alpha=0.55, linewidths=0, zorder=2)
    stations = {}
    for built, colour, marker, status in (
        (existing, GREEN, "s", "existing"),
        (plan, ORANGE, "o", "new"),
    ):
        nodes = roads.nodes_of(built)
        if built:
            x, y = roads.drawn[nodes].T
            axes.scatter(
                x, y, 85, colour, marker=marker, edgecolors="white", zorder=3, label=status
            )
        for node, (site, size) in zip(nodes, built.items(), strict=True):
            stations[node] = record._text({site: size}) if size else str(site)
    for node, name in (
        names | stations if len(stations) <= _MOST_NAMED_STATIONS else names
    ).items():
        axes.annotate(
            literal(name, 24),
            roads.drawn[node],
            xytext=(5, 5),
            textcoords="offset points",
            fontsize=9 if node in stations else 7.5,
            fontweight="bold" if node in stations else "normal",
            color=INK,
        )
    if existing:
        axes.figure.legend(loc="outside lower center", ncols=2, frameon=False)
