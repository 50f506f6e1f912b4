import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evcs_pymoo import InputError, cases, load_result, solve, sweep_weights
from evcs_pymoo.cli import views
from evcs_pymoo.problems import TravelDistanceProblem
from evcs_pymoo.report import Result, files, storage
from tests.support import DATA, case, exact, line

NAMES = [
    "=cmd|'/c calc'!A1",
    "</script><img src=x onerror=alert(1)>",
    r"$\oops{$ {{script}}",
    "[/red]\x1b[2J東",
]


def hostile_result():
    roads = line(NAMES, [1, 2, 3], {(NAMES[0], NAMES[3]): 1, (NAMES[3], NAMES[0]): 1})
    costs = dict(zip(NAMES, [1, 2, 3, 4], strict=True))
    problem = TravelDistanceProblem(roads, n_stations=(1, 4), costs=costs)
    return Result.of(problem, solve(problem), "shortest-distance", title="<b>T</b>")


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


def test_a_saved_result_loads_whole(write):
    for result in results():
        text = storage.to_json(result)
        loaded = load_result(write("result.json", text))
        assert storage.to_json(loaded) == text
        assert loaded.solution.plans == result.solution.plans and loaded.plan == result.plan
        assert (loaded.solution.X == result.solution.X).all()
        pd.testing.assert_frame_equal(loaded.solution.table, result.solution.table)


def test_a_result_of_version_1_opens_and_takes_another_rule(tmp_path):
    result = load_result(DATA / "version-1")
    assert result.plan == {3: 1, 11: 1, 21: 1, 23: 1} and len(result.solution.plans) == 7
    written = result.with_rule("shortest-distance").save(tmp_path)
    assert {"report.html", "pdf.png"} <= {path.name for path in written}
    assert list(load_result(tmp_path).plan) == [4, 14, 19, 23]


@pytest.mark.parametrize(
    ("text", "message"),
    [("{}", "not an evcs result"), ('{"format": "evcs-result", "version": 2}', "newer")],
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


def test_names_stay_text_in_csv_plots_and_the_terminal(tmp_path, capsys):
    result = hostile_result()
    result.save(tmp_path)  # matplotlib would fail on the formula between dollar signs
    with (tmp_path / "front.csv").open(encoding="utf-8-sig") as file:
        cells = [row["sites"] for row in csv.DictReader(file)]
    assert f"'{NAMES[0]}" in cells and not any(cell.startswith("=") for cell in cells)
    views.show_result(result)
    shown = capsys.readouterr().out
    assert "\x1b" not in shown and r"[/red]\x1b[2J" in shown


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's report offline, and fails the test on any error or request."""
    page, troubles = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))

    def open_report(result):
        path = Path(tmp_path, "report.html")
        path.write_text(dict(result._reports())["report.html"], "utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert troubles == []


def test_clicking_a_plan_shows_it_on_the_map_with_its_figures_and_plots(open_report):
    page = open_report(Result.of(case("guo2023"), exact("guo2023")))
    assert page.locator("#map .name").all_text_contents() == ["3", "11", "21", "23"]
    first_plot = page.locator("#charts img").first.get_attribute("src")
    page.click("#front circle[data-plan='6']")
    assert page.locator("#map .name").all_text_contents() == ["4", "14", "19", "23"]
    assert "34.08" in page.inner_text("#figures")
    assert page.locator("#charts img").first.get_attribute("src") != first_plot
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#plan-name") == "Plan 6"
    assert all(word in page.inner_text("#inputs") for word in ("seed", "pymoo", "max_distance_km"))


def test_names_stay_text_in_the_report(open_report):
    page = open_report(hostile_result())
    assert page.inner_text("h1") == "<b>T</b>"
    assert sorted(page.locator("#map .name").all_text_contents()) == sorted(NAMES)


@pytest.mark.parametrize("paper", cases.__all__)
def test_every_models_report_shows_its_stations_and_plots(open_report, paper):
    solution = solve(case(paper), max_evaluations=150)
    result = Result.of(case(paper), solution)
    page = open_report(result)
    assert page.locator("#map .new").count() == len(result.plan)
    assert page.evaluate("document.querySelector('#charts img').naturalWidth") > 0
