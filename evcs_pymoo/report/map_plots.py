"""A plan on the network."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from evcs_pymoo.formatting import amounts
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.layers import (
    STATION_COLOURS,
    Layer,
    Marks,
    landmarks,
    link_layer,
    plan_layers,
    road_layer,
    station_radii,
)
from evcs_pymoo.report.map_labels import Names, Place
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.style import INK, SOFT, dressed, literal, new_figure
from evcs_pymoo.report.view import ENLARGED, EXISTING, View

_POINTS_A_PIXEL = 0.75
_MOST_LETTERS = 66  # of a title


def plot_plan(record: Record, row: int) -> Figure:
    view = View(record)
    figure = new_figure(*map_inches(view.roads))
    draw_plan(figure, view, row)
    return figure


def plot_links(view: View, row: int, chart: Chart) -> Figure:
    figure = new_figure(*map_inches(view.roads))
    _draw_map(figure, view, row, chart.title, [link_layer(view.roads, chart)])
    return figure


def draw_plan(figure: FigureBase, view: View, row: int) -> None:
    layers = [road_layer(view.scene), *(layer for layer in plan_layers(view, row) if layer.is_on)]
    _draw_map(figure, view, row, _title(view, row), layers)


def _title(view: View, row: int) -> str:
    """The study's, if it has one, and the plan's name if it needs one and there is room."""
    record = view.record
    if record.title == record.model:
        return view.name(row) if view.n_plans > 1 or view.is_series else "The plan"
    both = f"{record.title} · {view.name(row)}"
    if view.is_series:
        return both if len(both) <= _MOST_LETTERS else view.name(row)
    return both if view.n_plans > 1 and len(both) <= _MOST_LETTERS else record.title


def map_inches(roads: RoadMap) -> tuple[float, float]:
    width, height = np.ptp(roads.drawn, axis=0)
    return 7.2, float(np.clip(6.2 * height / (width or 1) + 1.4, 3.8, 8.4))


def _draw_map(
    figure: FigureBase, view: View, row: int, title: str, layers: Sequence[Layer]
) -> None:
    roads = view.roads
    axes = dressed(figure.add_subplot(), title)
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    low, high = roads.drawn.min(axis=0), roads.drawn.max(axis=0)
    margin = 0.06 * ((high - low).max() or 1)
    axes.update_datalim([low - margin, high + margin])
    axes.margins(0)
    beneath = [_draw_marks(axes, marks) for layer in layers for marks in layer.marks]
    places, key = _draw_stations(axes, view, row)
    hosts = {station.node for station in view.stations(row)}
    others = [node for node in landmarks(view, row) if node not in hosts]
    x, y = roads.drawn[others].T
    axes.scatter(x, y, s=12, color=SOFT, linewidths=0, zorder=3)
    places += [Place(roads.name(node), roads.drawn[node], 1.5, False) for node in others]
    Names(axes, places, list(_draw_scale(axes, roads, low - [0, margin / 1.5], (high - low).max())))
    if key := key + [handle for handle in beneath if handle.get_label()]:
        look: dict[str, Any] = {"frameon": False, "fontsize": 8, "labelspacing": 1.0}
        figure.legend(handles=key, loc="outside lower center", ncols=2 + (len(key) > 6), **look)


def _draw_marks(axes: Axes, marks: Marks) -> Line2D:
    """Returns their entry in the key."""
    width = _POINTS_A_PIXEL * marks.width
    look: dict[str, Any] = {"color": marks.colour, "alpha": marks.opacity}
    if marks.are_dots:
        dots = Line2D(*np.concatenate(marks.lines).T, ls="", marker="o", ms=width, mew=0, **look)
        axes.add_artist(dots)  # unlike a plot, it leaves the map's frame as it is
        handle = Line2D([], [], ls="", marker="o", ms=min(width, 9), mew=0, **look)
    else:
        lines = LineCollection(marks.lines, linewidths=width, capstyle="round", zorder=2, **look)
        axes.add_collection(lines, autolim=False)
        handle = Line2D([], [], linewidth=width, **look)
    handle.set_label(literal(marks.label))
    return handle


def _draw_stations(axes: Axes, view: View, row: int) -> tuple[list[Place], list[Line2D]]:
    radii = {size: _POINTS_A_PIXEL * pixels for size, pixels in station_radii(view).items()}
    stations, drawn = view.stations(row), view.roads.drawn
    places, key = [], []
    for status, colour in STATION_COLOURS.items():
        alike = sorted((s for s in stations if s.status == status), key=lambda s: -radii[s.size])
        if not alike:
            continue
        marker = "s" if status in (EXISTING, ENLARGED) else "o"
        areas = [
            (2 * radii[station.size]) ** 2 * (0.8 if marker == "s" else 1) for station in alike
        ]
        x, y = drawn[[station.node for station in alike]].T
        axes.scatter(x, y, areas, colour, marker=marker, edgecolors="white", zorder=5)
        key.append(Line2D([], [], ls="", marker=marker, color=colour, label=status.capitalize()))
        places += [Place(s.name, drawn[s.node], radii[s.size], True) for s in alike]
    sizes = sorted({station.size for station in stations if view.size_text(station.size)})
    if len(sizes) == 1 and len(key) == 1:
        key[0].set_label(f"{key[0].get_label()}, {view.size_text(sizes[0])}")
    else:
        for size in dict.fromkeys(sizes[:1] + sizes[-1:]):
            look: dict[str, Any] = {"ms": 2 * radii[size], "mfc": "none", "color": SOFT}
            key.append(Line2D([], [], ls="", marker="o", label=view.size_text(size), **look))
    return places, key


def _draw_scale(axes: Axes, roads: RoadMap, corner: Any, extent: float) -> Iterator[Artist]:
    if roads.xy is None:
        yield axes.annotate("schematic", tuple(corner), fontsize=8, color=SOFT)
    if roads.km_per_unit is None or not extent:
        return
    rough_km = extent * roads.km_per_unit / 5
    power = 10.0 ** np.floor(np.log10(rough_km))
    km = power * max(step for step in (1, 2, 5) if step * power <= rough_km * 1.001)
    x, y = corner
    yield from axes.plot([x, x + km / roads.km_per_unit], [y, y], color=INK, lw=1.2, marker="|")
    yield axes.annotate(
        "about " * (roads.crs is None) + amounts([km], "km")[0],
        (x + km / roads.km_per_unit / 2, y),
        xytext=(0, 3),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        color=INK,
    )
