import dataclasses
import hashlib
import json
import shutil

import numpy as np
import pytest

from evcs_pymoo import InputError, load_result, solve
from evcs_pymoo.problems import TravelDistanceProblem
from evcs_pymoo.report import Result, files, storage
from evcs_pymoo.report import result as saving
from evcs_pymoo.report.geojson import geojson_files
from tests.report.samples import valley_result
from tests.search.patching import patch_scorer
from tests.support import DATA, case, exact, line


def names(folder):
    return {path.name for path in folder.iterdir()}


def drawing(monkeypatch, *views):
    """Stands in for the drawing, which is slow. An exception among the views is raised."""

    def fake_views(result, folder):
        for view in views:
            if isinstance(view, BaseException):
                raise view
            yield view, result.title

    monkeypatch.setattr(saving, "_views", fake_views)


def titled(title):
    return Result.of(case("guo2023"), exact("guo2023"), title=title)


def test_overwriting_removes_only_what_we_wrote(tmp_path, monkeypatch, write):
    drawing(monkeypatch, "pdf.png", "cdf.png", "own-chart.png")
    titled("old").save(tmp_path)
    mine = [write(name, "mine") for name in ("plan-7.png", "links.geojson", "cdf.png")]
    drawing(monkeypatch, "front.png")
    titled("new").save(tmp_path, overwrite=True)
    assert names(tmp_path) == {"result.json", "front.png", *(path.name for path in mine)}


def test_the_files_of_a_first_release_result_are_told_from_its_content(
    tmp_path, monkeypatch, write
):
    shutil.copy(DATA / "version-1/result.json", tmp_path)
    for name in load_result(tmp_path).figures():
        write(f"{name}.png", "ours")
    mine = [write(name, "mine") for name in ("voltages.png", "plan-1.png", "stations.geojson")]
    drawing(monkeypatch)
    titled("new").save(tmp_path, overwrite=True)
    assert names(tmp_path) == {"result.json", *(path.name for path in mine)}


def test_an_interrupted_overwrite_leaves_one_study(tmp_path, monkeypatch):
    drawing(monkeypatch, "front.csv", "front.png", "report.html")
    titled("old").save(tmp_path)
    drawing(monkeypatch, "front.csv", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        titled("new").save(tmp_path, overwrite=True)
    assert names(tmp_path) == {"result.json", "front.csv"}
    assert load_result(tmp_path).title == (tmp_path / "front.csv").read_text() == "new"


def test_an_overwrite_on_a_full_disk_leaves_the_old_result_whole(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    drawing(monkeypatch, "front.png")
    titled("old").save(tmp_path)
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        titled("new").save(tmp_path, overwrite=True)
    assert names(tmp_path) == {"result.json", "front.png"} and load_result(tmp_path).title == "old"


def test_of_two_runs_that_both_found_a_folder_free_only_one_gets_it(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "check_free", lambda *_, **__: None)
    files.start_result(tmp_path, "first", overwrite=False)
    with pytest.raises(files.FolderTaken):
        files.start_result(tmp_path, "second", overwrite=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


def test_warnings_follow_the_rule_and_are_saved(monkeypatch, write):
    patch_scorer(monkeypatch, warnings=lambda X, chosen: [f"Row {chosen} is idle."])
    result = Result.of(case("guo2023"), solve(case("guo2023")), "cheapest")
    loaded = load_result(write("result.json", storage.to_json(result)))
    assert loaded.warnings == loaded.with_rule("cheapest").warnings == ["Row 0 is idle."]
    assert (
        loaded.solution.warnings == loaded.with_rule("max-gradient").warnings == ["Row 1 is idle."]
    )
    assert loaded.with_rule("shortest-distance").warnings == ["With plan 2 chosen: Row 1 is idle."]
    assert load_result(DATA / "version-1").warnings == []


@pytest.mark.parametrize(
    ("longitudes", "coordinates"),
    [
        ([350, 350.5], [[-10, 0], [-9.5, 4]]),
        ([179.9, 180.3], [[[179.9, 0], [180, 1]], [[-180, 1], [-179.7, 4]]]),
        ([-179.9, 179.9], [[[-179.9, 0], [-180, 2]], [[180, 2], [179.9, 4]]]),
        ([180, -179], [[-180, 0], [-179, 4]]),
        ([179, -180], [[179, 0], [180, 4]]),
    ],
)
def test_geojson_keeps_within_180_degrees_and_is_cut_there(longitudes, coordinates):
    roads = line("ab", [1], {("a", "b"): 1})
    roads = roads.replace(nodes=roads.nodes.assign(x=longitudes, y=[0, 4]), crs=4326)
    problem = TravelDistanceProblem(roads, n_stations=2)
    layers = {
        name: json.loads(text) for name, text in geojson_files(Result.of(problem, solve(problem)))
    }
    kind = "MultiLineString" if np.ndim(coordinates) == 3 else "LineString"
    assert layers["links.geojson"]["features"][0]["geometry"] == {
        "type": kind,
        "coordinates": coordinates,
    }
    stations = layers["stations.geojson"]["features"]
    assert all(abs(station["geometry"]["coordinates"][0]) <= 180 for station in stations)


def test_links_keep_their_shapes_and_places_their_names_in_the_geojson():
    layers = {name: json.loads(text)["features"] for name, text in geojson_files(valley_result())}
    first = layers["links.geojson"][0]
    assert first["geometry"]["coordinates"] == [[0, 0], [0.05, 0.03], [0.1, 0]]
    assert [first["properties"][key] for key in ("source_name", "flow")] == ["Alder", 4]
    new = layers["stations.geojson"][0]["properties"]
    assert (new["name"], new["people"], new["cost"]) == ("Dale", 60, 700_000)


def test_our_table_of_stations_is_overwritten_but_never_a_register_that_was_read(
    tmp_path, monkeypatch, write
):
    monkeypatch.setattr("evcs_pymoo.report.plots.all_figures", lambda record: [])
    result, path = valley_result(), write("stations.csv", "node,chargers\n1,2\n")
    with pytest.raises(files.FolderTaken):
        result.save(tmp_path)
    read = {"files (SHA-256)": {"stations.csv": hashlib.sha256(path.read_bytes()).hexdigest()}}
    dataclasses.replace(result, inputs=read).save(tmp_path, overwrite=True)
    assert path.read_text() == "node,chargers\n1,2\n" and "plan-stations.csv" in names(tmp_path)
    result.save(tmp_path, overwrite=True)
    assert "Dale" in path.read_text() and "plan-stations.csv" not in names(tmp_path)
