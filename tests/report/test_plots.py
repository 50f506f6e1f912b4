"""Maps as pictures, and what a notebook shows."""

import itertools
import pickle
import warnings

import numpy as np
import pytest
from matplotlib.text import Annotation, Text

from evcs_pymoo import InputError, compare, load_result, solve
from evcs_pymoo.errors import EvcsWarning
from evcs_pymoo.report import Result, storage
from evcs_pymoo.report.layers import plan_layers
from evcs_pymoo.report.map_plots import plot_plan
from evcs_pymoo.report.style import new_axes, png
from evcs_pymoo.report.view import View
from evcs_pymoo.search.solve import given_plan
from tests.report.samples import (
    NAMES,
    feeder_problem,
    hostile_result,
    stages,
    valley,
    valley_problem,
)
from tests.support import DATA, case, exact


def annotations(figure):
    return [text for text in figure.findobj(Annotation) if text.get_visible()]


def names_on(figure):
    return {text.get_text().replace("\n", " ") for text in annotations(figure)}


def test_names_on_a_map_neither_collide_nor_leave_it():
    names = [f"{name} Motorway Services, Northbound" for name in valley().nodes["name"]]
    roads = valley().replace(nodes=valley().nodes.assign(name=names))
    problem = valley_problem().replace(roads=roads, at_most={"investment": 9e6})
    figure = plot_plan(Result.of(problem, given_plan(problem, [2, 4, 5])), 0)
    figure.draw_without_rendering()
    assert {*names[:2], *names[3:], "5 km"} <= names_on(figure)
    boxes, frame = (
        [Text.get_window_extent(text) for text in annotations(figure)],
        figure.axes[0].bbox,
    )
    assert all(frame.contains(*box.min) and frame.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_letter_comes_from_any_installed_font_and_one_that_none_has_is_warned_of():
    figure, _ = new_axes("\N{POSITION INDICATOR}")  # not in matplotlib's default font
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        png(figure, 20)
        figure.draw_without_rendering()  # matplotlib itself would warn of a missing glyph here
    figure, _ = new_axes("\N{SIGNWRITING HAND-FIST INDEX}")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("evcs_pymoo.report.fonts._family_with", lambda letter: None)
        with pytest.warns(EvcsWarning, match="no installed font has the SIGNWRITING"):
            png(figure, 20)


def test_a_solution_plots_and_shows_itself_alone_and_after_loading(write):
    solution = solve(valley_problem())
    saved = write("result.json", storage.to_json(Result.of(valley_problem(), solution)))
    for shown in (solution, load_result(saved), load_result(saved).solution):
        assert {"Dale", "Alder"} <= names_on(shown.plot())
        assert "from 20 km to 4 km" in shown._repr_html_() and "700,000" in shown._repr_html_()
    figure = load_result(DATA / "version-1").solution.plot()
    assert {"3", "11", "21", "23"} <= names_on(figure) and len(figure.axes) == 2
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_pickle_leaves_the_problem_behind_and_still_plots_its_front():
    pickled = pickle.dumps(exact("guo2023"))
    assert b"RoadNetwork" not in pickled and len(pickled) < 10_000
    (axes,) = pickle.loads(pickled).plot().axes
    assert len(axes.collections[0].get_offsets()) == 7


def test_no_plan_is_shown_but_not_plotted():
    solution = given_plan(valley_problem(), [2, 3])
    assert "It fails on budget" in solution._repr_html_()
    with pytest.raises(InputError, match="no feasible plan"):
        solution.plot()


def test_series_and_comparisons_show_themselves():
    assert "Cedar" in names_on(stages().plot()) and "2030: Build" in stages()._repr_html_()
    found = compare(case("guo2023"), {"<i>": "random"}, seeds=2, max_evaluations=50)
    assert "&lt;i&gt;" in found._repr_html_() and found.plot().axes[0].lines


def test_names_stay_text_in_a_notebook():
    page = hostile_result().solution._repr_html_()
    assert NAMES[1] not in page and "&lt;/script&gt;&lt;img" in page


def test_the_feeder_is_drawn_by_its_loading():
    # 0.3 MW at 20 kV is 8.7 A, or 87 % of the line's 10 A, as far as Cedar; beyond it, nothing.
    view = View(Result.of(feeder_problem(), solve(feeder_problem())))
    (feeder,) = [layer for layer in plan_layers(view, 0) if layer.title == "Feeder"]
    reach = {marks.label: np.concatenate(marks.lines)[:, 0].round(3) for marks in feeder.marks}
    assert {label: [x.min(), x.max()] for label, x in reach.items()} == {
        "Feeder loaded over 85%": [0, 0.2],
        "Feeder loaded under 50%": [0.2, 0.4],
    }
