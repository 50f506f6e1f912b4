import sys

import networkx as nx
import numpy as np
import pyproj
import pytest
from scipy.spatial import KDTree

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_gis, read_graphml, read_sites, read_tables
from evcs_pymoo.network.graph import distance_table_km
from tests.io.samples import BEND, ONWARD, STREETS, geojson, write_layer, write_streets, zipped

pytest.importorskip("pyogrio")

# 0.01° of the meridian and of the parallel at 50°N, from the radii of WGS 84.
NORTH_KM, EAST_KM = 1.11229, 0.71681


def ends(roads):
    return roads.links[["source", "target"]].values.tolist()


@pytest.fixture
def plane(write):
    """Reads lines on a plane in km, each with its attributes or none."""

    def read(*lines, **options):
        features = [("LineString", *(ln if isinstance(ln, tuple) else (ln, {}))) for ln in lines]
        return read_gis(write("a.geojson", geojson(*features)), crs="km", **options)

    return read


@pytest.mark.parametrize("form", ["geojson", "utf-16", "gpkg", "shp", "no cpg", "zip"])
def test_each_format_gives_lengths_directions_speeds_and_shapes(tmp_path, write, form):
    if form in ("geojson", "utf-16"):
        path = write("a.json", STREETS, "utf-8" if form == "geojson" else form)
    else:
        path = write_streets(tmp_path / ("a.gpkg" if form == "gpkg" else "a.shp"))
    if form == "no cpg":
        path.with_suffix(".cpg").unlink()
    if form == "zip":
        path = write("b.zip", zipped({f"x/{p.name}": p.read_bytes() for p in tmp_path.iterdir()}))
    roads, bend = read_gis(path), tuple(map(tuple, BEND))
    links = roads.links
    assert ends(roads) == [[1, 2], [2, 1], [2, 3]] and roads.crs == "EPSG:4326"
    assert links["length_km"].tolist() == pytest.approx([NORTH_KM + EAST_KM] * 2 + [EAST_KM], 1e-4)
    assert (60 * links["length_km"] / links["time_min"]).tolist() == pytest.approx(
        [48.28032] * 2 + [50]
    )
    assert links["shape"].tolist() == [bend, bend[::-1], None] and links["name"][0] == "Höhenweg"


def test_a_projection_does_not_stretch_lengths_and_no_crs_is_not_guessed(tmp_path):
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    points = ", ".join("{} {}".format(*mercator.transform(*xy)) for xy in ONWARD)
    path = write_layer(tmp_path / "a.shp", [f"LINESTRING ({points})"], {"n": [1]}, "EPSG:3857")
    assert read_gis(path).links["length_km"][0] == pytest.approx(EAST_KM, 1e-4)
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"\.prj file\); set crs"):
        read_gis(path)
    with pytest.raises(InputError, match="feature 1: .* is no place in EPSG:4326"):
        read_gis(path, crs=4326)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"shapefile lacks its other files \(.dbf\)"):
        read_gis(path)


def test_lines_join_at_ends_and_where_an_end_touches_but_not_where_they_cross(plane):
    road, side = [[0, 0], [1, 0], [4, 0]], [[1, 0.0003], [1, 2]]
    onward = ([[4.0002, 0], [5, 0]], {"minutes": 3})
    roads = plane((road, {"minutes": 8}), side, onward)
    assert len(roads.nodes) == len(roads.largest_connected_part().nodes) == 5
    assert roads.links["time_min"].dropna().tolist()[::2] == [2, 6, 3]
    assert len(plane(road, side, onward, join="ends").largest_connected_part().nodes) == 3
    with pytest.warns(EvcsWarning, match="many pieces"):
        plane(road, side, onward, join_within_m=0.1)
    across = [[1, -1], [1, 0], [1, 1]]
    with pytest.warns(EvcsWarning, match='at 1 place lines cross.*join = "vertices"'):
        assert len(plane(road, across).nodes) == 4
    assert len(plane(road, across, join="vertices").nodes) == 5


def test_raw_openstreetmap_lines_meet_at_shared_vertices_and_paths_are_left_out(plane):
    def way(points, kind, oneway):
        return points, {"osm_id": 1, "fclass": kind, "oneway": oneway, "maxspeed": 0}

    roads = plane(
        way([[0, 0], [1, 0], [2, 0]], "primary", "F"),
        way([[1, -1], [1, 0], [1, 1]], "residential", "T"),
        way([[0, 0], [1, 1]], "footway", "F"),
    )
    assert ends(roads) == [[1, 3], [3, 5], [3, 2], [4, 3]]


@pytest.mark.parametrize(
    "marks", [("yes", "-1", "no"), ("FT", "TF", None), ("F", "T", "B"), (1, -1, 0)]
)
def test_one_way_marks_of_several_makers(plane, marks):
    roads = plane(*(([[n, 0], [n + 1, 0]], {"ONEWAY": mark}) for n, mark in enumerate(marks)))
    assert ends(roads) == [[1, 2], [3, 2], [3, 4], [4, 3]]


def test_a_road_drawn_both_ways_is_one_road_but_two_courses_are_two(plane):
    there, other = [[0, 0], [1, 1], [2, 0]], [[2, 0], [1, -1], [0, 0]]
    assert len(plane(there, other).links) == 4
    assert len(plane(there, there[::-1], other).links) == 3
    assert len(plane(there, there[::-1], other, two_way=True).links) == 4


def test_ids_name_the_nodes_only_if_they_follow_the_lines(plane):
    first, second = [[0, 0], [1, 0]], [[1, 0], [2, 0]]
    named = plane((first, {"from": "a", "to": "b"}), (second, {"from": "b", "to": "c"}))
    assert named.nodes["x"].to_dict() == {"a": 0, "b": 1, "c": 2}
    for start, end in ("cb", "xy"):
        roads = plane((first, {"from": "a", "to": "b"}), (second, {"from": start, "to": end}))
        assert roads.nodes.index.tolist() == [1, 2, 3]


def test_a_length_attribute_is_used_when_asked_and_named_when_it_differs(plane):
    line = [[0, 0], [1, 0]], {"Length (km)": 1.5, "power": 110}
    with pytest.warns(EvcsWarning, match="1.5 times as long.*columns.links.length"):
        assert plane(line).links.loc[0, ["length_km", "power"]].tolist() == [1, 4]
    assert plane(line, length_unit="km").links["length_km"][0] == 1.5


def test_layers_are_chosen_by_kind_or_by_name(tmp_path):
    path = write_streets(tmp_path / "a.gpkg", layer="streets")
    write_layer(path, ["POINT (10.01 50.01)"], {"cost": [4]}, layer="plots")
    assert read_sites(read_gis(path), path).nodes["cost"].dropna().to_dict() == {2: 4}
    with pytest.raises(InputError, match="need a layer of lines, and this has 'Point'"):
        read_gis(f"{path}#plots")
    with pytest.raises(InputError, match='use read_gis or format = "gis"'):
        read_tables(path)
    write_streets(path, layer="rails")
    with pytest.raises(InputError, match="name one, as in .*a.gpkg#"):
        read_gis(path)


def test_without_the_extra_the_message_says_what_to_install(tmp_path, write, tables, monkeypatch):
    layers = write_streets(tmp_path / "a.gpkg"), write("a.geojson", STREETS)
    for module in ("pyogrio", "shapely", "h5py"):
        monkeypatch.setitem(sys.modules, module, None)
    for read in (
        *(lambda p=p: read_gis(p) for p in layers),
        lambda: tables(demand=write("a.omx", "")),
    ):
        with pytest.raises(InputError, match=r'pip install "evcs_pymoo\[gis\]"'):
            read()


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_town_as_a_layer_has_the_distances_of_its_graphml(data, tmp_path, suffix):
    """The layer is laid out as OSMnx exports it: each street once, u and v in either order."""
    source = data / "osmnx/town.graphml"
    graph, shapes, rows = nx.read_graphml(source), [], []
    for a, b, edge in graph.edges(data=True):
        if edge["oneway"] == "True" or int(a) <= int(b):
            straight = ", ".join("{x} {y}".format(**graph.nodes[end]) for end in (a, b))
            shapes.append(edge.get("geometry", f"LINESTRING ({straight})"))
            rows.append([*sorted([int(a), int(b)]), int(a), int(b), edge["oneway"] == "True"])
    fields = dict(zip(["u", "v", "from", "to", "oneway"], zip(*rows, strict=True), strict=True))
    expected = read_graphml(source)
    for names in (fields, ["oneway"]) if suffix == "shp" else (fields,):
        path = tmp_path / f"{len(names)}.{suffix}"
        roads = read_gis(write_layer(path, shapes, {name: fields[name] for name in names}))
        assert roads.nodes.index.equals(expected.nodes.index) == (names is fields)
        at = KDTree(roads.indexed.xy()).query(expected.indexed.xy())[1]
        np.testing.assert_allclose(
            distance_table_km(roads.indexed.graph, at, at),
            distance_table_km(expected.indexed.graph, np.arange(len(at))),
            rtol=0.01,
        )
