"""The report in Chromium."""

import dataclasses
import itertools
import shutil
from pathlib import Path

import networkx as nx
import pytest

from evcs_pymoo import RoadNetwork, cases, solve
from evcs_pymoo.measures import Quantity
from evcs_pymoo.problems import ComposedProblem
from evcs_pymoo.report import Result
from evcs_pymoo.report.html import report_html
from evcs_pymoo.report.scene import Story, Table
from evcs_pymoo.search.solve import given_plan
from tests.report.samples import NAMES, hostile_result, staged_result, valley_result
from tests.support import case, exact

pytestmark = pytest.mark.long

BOXES = """selector => [...document.querySelectorAll(selector)]
    .map(part => part.getBoundingClientRect()).map(b => [b.left, b.top, b.right, b.bottom])"""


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
        path.write_text(report_html(result), "utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert troubles == []


def map_names(page):
    return sorted(page.locator("#map .name").all_text_contents())


def test_clicking_a_plan_shows_it_on_the_map_with_its_figures_and_plots(open_report):
    page = open_report(Result.of(case("guo2023"), exact("guo2023")))
    assert map_names(page) == ["11", "21", "23", "3"]
    first_plot = page.inner_html("#charts")
    page.click("#front circle[data-plan='6']")
    assert map_names(page) == ["14", "19", "23", "4"]
    assert "34.08" in page.inner_text("#figures") and "It costs 49," in page.inner_text(
        "#plan-text"
    )
    assert page.inner_html("#charts") != first_plot
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#plan-name") == "Plan 6"
    assert all(
        word in page.text_content("#inputs") for word in ("seed", "pymoo", "max_distance_km")
    )
    assert not any(word in page.inner_text("main").lower() for word in ("stranded", "n_stations"))


def test_two_plans_are_compared(open_report):
    page = open_report(Result.of(case("guo2023"), exact("guo2023")))
    page.select_option("#compare", label="Plan 3")
    assert page.inner_text("#difference") == (
        "They share 2 sites. Only in Plan 2: 3, 11. Only in Plan 3: 4, 12."
    )
    assert page.locator("#map .other").count() == page.locator("#map .new").count() == 4
    assert page.locator("#figures tbody tr").first.locator("td").all_text_contents() == [
        "Mean distance (km)",
        "36.72",
        "35.58",
    ]


def test_the_slider_steps_through_the_stages(open_report):
    page = open_report(staged_result())
    assert page.inner_text("#map-title") == "2030" and page.locator("#map .enlarged").count() == 1
    page.focus("#stage")
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#map-title") == "2027" and map_names(page) == ["Cedar"]
    assert page.locator("#map .enlarged").count() == 0
    assert "1,200" in page.inner_text("#series-tables tr.selected")
    page.emulate_media(media="print")
    assert page.is_visible("#key") and not (page.is_visible("#stage") or page.is_visible("#zoom"))


def test_layers_switch_stations_tell_and_the_scale_is_true_at_any_zoom(open_report):
    page = open_report(valley_result())
    assert "People beyond 5 km (40%)" in page.inner_text("#key")
    page.uncheck("#layers input")
    assert page.locator("[data-layer=Residents]").count() == 0
    assert "People" not in page.inner_text("#key")
    page.click("#map .new")
    assert "Dale" in page.inner_text("#picked") and "700,000" in page.inner_text("#picked")
    for button in ("#zoom-out", "#zoom-all"):
        page.click(button)
        (alder,), (dale,) = (page.evaluate(BOXES, f"#map .{s}") for s in ("existing", "new"))
        pixels = (dale[0] + dale[2] - alder[0] - alder[2]) / 2
        bar = page.evaluate("document.querySelector('path.scale').getBBox().width")
        km = float(page.text_content("text.scale").removesuffix(" km"))
        assert km * pixels / bar == pytest.approx(0.3 * 111.2, rel=0.01)
    frame = page.locator("#frame").bounding_box()
    page.mouse.move(frame["x"] + 200, frame["y"] + 30)
    page.mouse.down()
    page.mouse.move(frame["x"] + 160, frame["y"] + 50)
    page.mouse.up()
    page.wait_for_selector("#map:not(.moving)")
    (moved,) = page.evaluate(BOXES, "#map .new")
    assert [moved[0] - dale[0], moved[1] - dale[1]] == pytest.approx([-40, 20], abs=1)


@pytest.mark.parametrize("width", [360, 1280])
def test_of_500_names_none_collides_or_is_cut_off(open_report, width):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40), label_attribute="at")
    nx.set_edge_attributes(graph, 1.0, "length")
    for node, fields in graph.nodes.items():
        fields["x"], fields["y"] = fields.pop("at")
        fields["name"] = f"Stop {'W' * (node % 7)}{node}"
    problem = ComposedProblem(
        RoadNetwork.from_networkx(graph), lambda plan: {"z": 0}, n_stations=500, minimise="z"
    )
    page = open_report(
        Result.of(problem, given_plan(problem, [*range(490), *range(1510, 1600, 9)]))
    )
    page.set_viewport_size({"width": width, "height": 800})
    page.reload()
    assert page.locator("#map .new").count() == 500
    (frame,), names = page.evaluate(BOXES, "#frame"), page.evaluate(BOXES, "#map text")
    assert len(names) > 5 and page.evaluate("document.documentElement.scrollWidth") <= width
    for box in names:
        assert (
            frame[0] <= box[0] and frame[1] <= box[1] and box[2] <= frame[2] and box[3] <= frame[3]
        )
    for a, b in itertools.combinations(names, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_names_stay_text_in_the_report(open_report):
    result, markup = hostile_result(), NAMES[1]
    page = open_report(result)
    assert page.inner_text("h1") == "<b>T</b>"
    assert map_names(page) == sorted(NAMES)
    assert markup in page.inner_text("#headline") and markup in page.inner_text("#stations")
    page.select_option("#compare", "0")
    assert markup in page.inner_text("#difference")
    steps = [f"{markup}{row}" for row in range(len(result.solution.plans))]
    story = Story("sweep", steps, [markup], [Table(markup, [Quantity("a", markup)], [[markup]])])
    scene = dataclasses.replace(result.scene, story=story, briefs=[])
    page = open_report(dataclasses.replace(result, steps=steps, choice=None, scene=scene))
    page.select_option("#compare", label=steps[1])
    assert page.inner_text("#series-tables").count(markup) == 3
    assert all(markup in page.inner_text(part) for part in ("#stage-names", "#key", "#plans"))
    assert page.locator("img:not(#overview img)").count() == 0


@pytest.mark.parametrize("paper", cases.__all__)
def test_every_models_report_shows_its_stations_and_plots(open_report, monkeypatch, paper):
    monkeypatch.setattr("evcs_pymoo.report.gathering._SECONDS_FOR_OTHERS", 0)
    result = Result.of(case(paper), solve(case(paper), max_evaluations=150))
    page = open_report(result)
    assert page.locator("#map .new").count() == len(result.plan)
    assert page.locator("#stations tbody tr").count() == len(result.plan)
    assert page.locator("#charts polyline, #charts rect, #layers input").count() > 0
    assert "NaN" not in page.inner_html("main").split("<img")[0]
