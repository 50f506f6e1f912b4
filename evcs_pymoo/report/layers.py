"""What a map shows beneath the stations, as lines and dots that a plot and the report both draw."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.formatting import amounts
from evcs_pymoo.measures.goals import Chart
from evcs_pymoo.report.road_map import RoadMap
from evcs_pymoo.report.scene import Detail, Scene
from evcs_pymoo.report.view import EARLIER, ENLARGED, EXISTING, NEW, View

STATION_COLOURS = {NEW: "#d95f02", ENLARGED: "#e6ab02", EARLIER: "#7f3b08", EXISTING: "#1b9e77"}
_ROAD, _LEFT_OUT, _NEAR, _ROOM = "#aeb6c1", "#9c3fb5", "#8e99a8", "#3f7fc4"
_LOADINGS = ((0, "#7db4dc"), (50, "#1f5fa8"), (85, "#d7191c"))  # from this per cent up
_RAMP = ("#c7d4e0", "#7db4dc", "#1f5fa8", "#d7191c")
_N_SIZES = 5
_MOST_NAMED_NODES, _MOST_LANDMARKS = 40, 14


class Marks(NamedTuple):
    """Lines of one look, or dots if each has one point. Those with no label are not in the key.

    Attributes:
        width: In pixels; for dots, their diameter.
    """

    label: str
    colour: str
    width: float
    lines: list[Floats]
    opacity: float = 1.0

    @property
    def are_dots(self) -> bool:
        return len(self.lines[0]) == 1


class Layer(NamedTuple):
    title: str
    marks: list[Marks]
    is_on: bool = True


def road_layer(scene: Scene) -> Layer:
    """Where a measure has loaded the links itself, the shortest ways are not those driven."""
    roads = scene.roads
    by_flow = not any(chart.kind == "links" for each in scene.charts.values() for chart in each)
    first_link, road_of = roads.roads
    lines = roads.lines(first_link)
    thin = float(np.clip(22 / np.sqrt(len(lines) + 1), 0.4, 1.4))
    if roads.flow is None or not by_flow or not roads.flow[road_of >= 0].any():
        return Layer("Roads", [Marks("", _ROAD, 1.2 * thin, lines, 0.75)] if lines else [])
    flow = np.bincount(road_of[road_of >= 0], roads.flow[road_of >= 0], len(lines))
    step = np.rint(_N_SIZES * np.sqrt(flow.clip(0) / flow.max())).astype(int)
    widest, marks = 3 + 2.5 * thin, []
    for size in np.unique(step):
        label = f"{roads.flow_label}, up to {amounts([flow.max()])[0]}" * bool(size == _N_SIZES)
        width = 0.8 * thin + (widest - 0.8 * thin) * (size / _N_SIZES) ** 2
        marks.append(Marks(label, _ROAD, width, [lines[n] for n in np.flatnonzero(step == size)]))
    return Layer("Roads", marks)


def plan_layers(view: View, row: int) -> list[Layer]:
    """From the bottom up."""
    scene = view.scene
    charts = [chart for chart in scene.charts.get(row, []) if chart.kind == "links"]
    layers = [link_layer(view.roads, chart) for chart in charts]
    if (detail := scene.details.get(row)) is not None:
        layers += [
            Layer("Residents", list(_residents(scene, detail))),
            Layer("Unserved trips", list(_unserved(view.roads, detail))),
            Layer("Feeder", list(_feeder(view.roads, detail))),
            Layer("Room on the feeder", list(_room(view.roads, detail)), is_on=False),
        ]
    return [layer for layer in layers if layer.marks]


def link_layer(roads: RoadMap, chart: Chart) -> Layer:
    """Of a road's two directions, the higher value counts."""
    first_link, road_of = roads.roads
    values, lines = np.zeros(len(first_link)), roads.lines(first_link)
    (given,) = chart.series.values()
    by_link = np.nan_to_num(np.array(given, dtype=float))
    np.maximum.at(values, road_of[road_of >= 0], by_link[road_of >= 0])
    steps = [0, 0.5, 0.8, 1] if chart.name == "congestion" else values.max() * np.arange(4) / 4
    marks = []
    for number, (low, high) in enumerate(pairwise([*steps, np.inf])):
        if len(chosen := np.flatnonzero((values >= low) & (values < high))):
            label = f"{chart.y_label} {_span(low, high)}"
            marks.append(
                Marks(label, _RAMP[number], 1.5 + 0.5 * number, [lines[n] for n in chosen])
            )
    return Layer(chart.title, marks)


def landmarks(view: View, row: int | None) -> list[int]:
    """The nodes to name beside the stations: all of a small network, or else the named ends of
    the trips that a plan leaves unserved."""
    roads = view.roads
    if len(roads.labels) <= _MOST_NAMED_NODES:
        return list(range(len(roads.labels)))
    detail = None if row is None else view.scene.details.get(row)
    ends = (node for *pair, _ in (detail.unserved if detail else []) for node in pair)
    return [node for node in dict.fromkeys(ends) if node in roads.names][:_MOST_LANDMARKS]


def station_radii(view: View) -> dict[float | None, float]:
    """In pixels, by size, so that areas follow sizes. It is the same for every plan."""
    plans = [*view.solution.plans, *view.scene.existing]
    sizes = {size for plan in plans for size in plan.values() if size}
    most = len(view.solution.plans[view.shown]) + len(view.scene.existing[view.shown])
    usual = float(np.clip(70 / np.sqrt(most + 1), 3.5, 8))
    if len(sizes) < 2 or not view.outline.is_sized:
        return dict.fromkeys([*sizes, None, 0], usual)
    radii = {size: max(1.4 * usual * np.sqrt(size / max(sizes)), usual / 2) for size in sizes}
    return {**radii, None: 0.8 * usual, 0: usual / 2}


def _span(low: float, high: float, unit: str = "") -> str:
    if high == np.inf:
        return f"over {amounts([low], unit)[0]}"
    start, end = amounts([low, high], unit)
    return f"{start.removesuffix(unit)}–{end}" if low else f"under {end}"


def _by_size(amount: Floats, largest: float) -> Iterator[tuple[float, Ints]]:
    """A few steps of the square root, from a fifth up to 1, with the rows in each."""
    step = np.ceil(_N_SIZES * np.sqrt(amount / largest)).clip(1, _N_SIZES)
    for size in np.unique(step):
        yield size / _N_SIZES, np.flatnonzero(step == size)


def _dots(points: Floats) -> list[Floats]:
    return list(points.reshape(-1, 1, 2))


def _labelled(label: str, marks: list[Marks]) -> list[Marks]:
    """The largest stands for them all in the key."""
    return [*marks[:-1], *(last._replace(label=label) for last in marks[-1:])]


def _residents(scene: Scene, detail: Detail) -> Iterator[Marks]:
    if scene.far_km is None:
        return
    people, km = np.array(scene.people), amounts([scene.far_km], "km")[0]
    is_far = np.isin(np.arange(len(people)), detail.far)
    widest = float(np.clip(360 / np.sqrt(np.count_nonzero(people)), 3, 22))
    for nodes, colour, opacity, words in (
        (np.flatnonzero(~is_far & (people > 0)), _NEAR, 0.35, f"People within {km} of a station"),
        (np.flatnonzero(is_far), _LEFT_OUT, 0.5, f"People beyond {km}"),
    ):
        marks = [
            Marks("", colour, widest * size, _dots(scene.roads.drawn[nodes[rows]]), opacity)
            for size, rows in _by_size(people[nodes], people.max())
        ]
        share = amounts([people[nodes].sum() / people.sum()], "share")[0]
        yield from _labelled(f"{words} ({share})", marks)


def _unserved(roads: RoadMap, detail: Detail) -> Iterator[Marks]:
    if not detail.unserved:
        return
    pairs = np.array(detail.unserved[: max(len(roads.labels) // 2, 8)])  # or they hide the roads
    ends, trips = roads.drawn[pairs[:, :2].astype(int)], pairs[:, 2]
    marks = [
        Marks("", _LEFT_OUT, 0.4 + 3 * size**2, [_bow(*ends[row]) for row in rows], 0.2 + size / 2)
        for size, rows in _by_size(trips, trips.max() or 1)
    ]
    yield from _labelled("Busiest unserved trips, end to end", marks)


def _bow(start: Floats, end: Floats) -> Floats:
    """Bent, so that it cannot be taken for a road."""
    along = np.linspace(0, 1, 13)[:, None]
    aside = (end - start)[::-1] * [-1, 1]
    return start + along * (end - start) + 0.35 * along * (1 - along) * aside


def _feeder(roads: RoadMap, detail: Detail) -> Iterator[Marks]:
    if not detail.branches:
        return
    branches = np.array(detail.branches)
    ends = roads.placed(branches[:, :4].reshape(-1, 2)).reshape(-1, 2, 2)
    bounds = pairwise([*(low for low, _ in _LOADINGS), np.inf])
    for number, ((low, high), (_, colour)) in enumerate(zip(bounds, _LOADINGS, strict=True)):
        lines = ends[(branches[:, 4] >= low) & (branches[:, 4] < high)]
        is_point, width = (lines[:, 0] == lines[:, 1]).all(axis=1), 1.2 + 0.8 * number
        marks = [  # a transformer has both its ends in one place
            Marks("", colour, 7 + width, _dots(lines[is_point, 0])),
            Marks("", colour, width, list(lines[~is_point])),
        ]
        yield from _labelled(
            f"Feeder loaded {_span(low, high, '%')}", [m for m in marks if m.lines]
        )


def _room(roads: RoadMap, detail: Detail) -> Iterator[Marks]:
    buses = np.array([bus for bus in detail.buses if bus[2] > 0])
    if not len(buses):
        return
    places, room_mw = roads.placed(buses[:, :2]), buses[:, 2]
    ample_mw = np.quantile(room_mw, 0.9)  # a substation's own bus would dwarf all the others
    marks = [
        Marks("", _ROOM, 18 * size, _dots(places[rows]), 0.55)
        for size, rows in _by_size(room_mw, ample_mw)
    ]
    least, ample = amounts([room_mw.min(), ample_mw], "MW")
    yield from _labelled(f"Room at a bus before building, {least} to {ample} or more", marks)
