import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, load_result, solve, sweep_weights
from evcs_pymoo.cli import views
from evcs_pymoo.problems import TravelDistanceProblem
from evcs_pymoo.report import Result, files, storage
from evcs_pymoo.report.layers import plan_layers
from evcs_pymoo.report.tables import stations_csv
from evcs_pymoo.report.view import View
from tests.report.samples import NAMES, hostile_result, staged_result, valley_result
from tests.support import DATA, case, exact, line


def results():
    yield Result.of(case("wang2013"), exact("wang2013"))
    yield Result.of(
        case("guo2023"), solve(case("guo2023"), "ce", weights=[1, 2], max_evaluations=900)
    )
    yield Result.of_series(sweep_weights(case("li2023")))
    grid = TravelDistanceProblem(
        line([(0, 0), "007", 7], [1, 2], {((0, 0), 7): 1}), n_stations=(1, 2), existing=[7]
    )
    yield Result.of(grid, solve(grid))
    yield valley_result()
    yield staged_result()


@pytest.mark.long
def test_a_saved_result_loads_whole(write):
    for result in results():
        text = storage.to_json(result)
        loaded = load_result(write("result.json", text))
        assert storage.to_json(loaded) == text
        assert loaded.summary() == result.summary()
        assert loaded.solution.plans == result.solution.plans and loaded.plan == result.plan
        assert (loaded.solution.X == result.solution.X).all()
        pd.testing.assert_frame_equal(loaded.solution.table, result.solution.table)


def test_a_result_of_version_1_opens_and_takes_another_rule(tmp_path):
    result = load_result(DATA / "version-1")
    assert result.plan == {3: 1, 11: 1, 21: 1, 23: 1} and len(result.solution.plans) == 7
    assert result.summary().startswith(
        "Build 4 stations, at nodes 3, 11, 21 and 23.\nIt costs 25.6"
    )
    assert [figure.label for figure in View(result).figures] == [
        "Mean distance",
        "Investment",
        "Vehicles within the distance limit",
        "New stations",
    ]
    written = result.with_rule("shortest-distance").save(tmp_path)
    assert {"report.html", "pdf.png", "stations.csv"} <= {path.name for path in written}
    assert list(load_result(tmp_path).plan) == [4, 14, 19, 23]


@pytest.mark.parametrize(
    ("text", "message"),
    [("{}", "not an evcs result"), ('{"format": "evcs-result", "version": 3}', "newer")],
)
def test_other_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_result(write("result.json", text))


def test_a_failed_write_leaves_the_old_file_and_no_draft(write, monkeypatch, tmp_path):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = write("result.json", "old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(InputError, match="No space left"):
        files.write_file(path, "new")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_geojson_is_in_longitude_and_latitude(tmp_path):
    roads = line("ab", [1], {("a", "b"): 1})
    # In UTM zone 31 north, easting 500,000 on the equator is 3° E.
    roads = roads.replace(nodes=roads.nodes.assign(x=500_000, y=[0, 1000]), crs=32631)
    problem = TravelDistanceProblem(roads, n_stations=1, existing=["b"])
    Result.of(problem, solve(problem)).save(tmp_path)
    stations, links = (
        json.loads((tmp_path / f"{n}.geojson").read_text())["features"]
        for n in ("stations", "links")
    )
    assert [(s["properties"]["site"], s["properties"]["status"]) for s in stations] == [
        ("a", "new"),
        ("b", "existing"),
    ]
    np.testing.assert_allclose(
        links[0]["geometry"]["coordinates"], [[3, 0], [3, 0.009047]], atol=1e-6
    )


@pytest.mark.filterwarnings("ignore:no installed font")
def test_names_stay_text_in_csv_plots_and_the_terminal(tmp_path, capsys):
    result = hostile_result()
    result.save(tmp_path)  # matplotlib would fail on the formula between dollar signs
    with (tmp_path / "front.csv").open(encoding="utf-8-sig") as file:
        cells = [row["sites"] for row in csv.DictReader(file)]
    assert f"'{NAMES[0]}" in cells and not any(cell.startswith("=") for cell in cells)
    stations = pd.read_csv(tmp_path / "stations.csv", encoding="utf-8-sig")
    assert f"'{NAMES[0]}" in set(stations["site"]) & set(stations["name"])
    views.show_result(result)
    shown = capsys.readouterr().out
    assert "\x1b" not in shown and r"[/red]\x1b[2J" in shown


def test_a_result_of_version_2_opens_whole():
    result = load_result(DATA / "version-2")
    assert result.summary().startswith("Build 1 station of 2 chargers, at Cedar")
    stations = pd.read_csv(io.StringIO(stations_csv(result)))
    assert stations["name"].tolist() == ["Cedar", "Alder"] and stations["bus"].tolist() == [3, 1]
    titles = [layer.title for layer in plan_layers(View(result), result.choice.index)]
    assert titles == ["Residents", "Unserved trips", "Feeder", "Room on the feeder"]
    assert result.scene.roads.shapes[0].tolist() == [[0, 0], [0.05, 0.03], [0.1, 0]]
