"""What a result says, against figures worked out by hand."""

import dataclasses
import io
import json
import time

import pandas as pd
import pytest

from evcs_pymoo import least_regret, load_result, solve, sweep
from evcs_pymoo.cli import views
from evcs_pymoo.formatting import amounts, column_texts
from evcs_pymoo.measures import Measure
from evcs_pymoo.problems import ComposedProblem
from evcs_pymoo.report import Result, gathering, storage
from evcs_pymoo.report.html import report_html
from evcs_pymoo.report.tables import stations_csv
from evcs_pymoo.report.view import as_texts
from evcs_pymoo.search.solve import given_plan
from tests.report.samples import (
    staged_result,
    stages,
    trips_problem,
    valley,
    valley_problem,
    valley_result,
)
from tests.support import case, exact


def stations(result):
    return pd.read_csv(io.StringIO(stations_csv(result)))


def test_the_answer_says_what_to_build_its_cost_its_worth_its_limit_and_how_sure():
    assert valley_result().summary().splitlines() == [
        "Build 1 station, at Dale, beside the 1 standing.",
        "It costs 700,000.",
        "Against building nothing, it cuts the mean drive to a station from 20 km to 4 km.",
        "What limits it: the budget of 720,000, of which it takes 700,000.",
        "The result is exact: no plan is better.",
    ]


def test_it_claims_no_more_than_is_proven():
    result = valley_result()
    searched = dataclasses.replace(
        result, solution=dataclasses.replace(result.solution, exact=False)
    )
    assert searched.summary().endswith("not proven best, so a better plan may exist.")
    note = "By MILP, mean_access_km: the optimum is 3.9; the search's 4 is within 2.56%."
    proven = dataclasses.replace(searched, notes=[note]).summary()
    assert proven.endswith("best mean drive to a station is proven within 2.56% of the optimum.")


def test_a_stand_in_that_steers_the_search_is_never_given_as_a_figure():
    text = Result.of(case("guo2023"), exact("guo2023")).summary()
    assert "It puts the mean distance at 36.7 km.\nBuilding nothing is no option" in text
    alone = valley_problem().replace(existing=[])
    assert "lost_mean_access_km" not in stations(Result.of(alone, solve(alone)))


def test_each_station_has_its_people_its_cost_and_what_is_lost_without_it():
    problem = valley_problem().replace(at_most={"investment": 2e6})
    table = stations(Result.of(problem, given_plan(problem, [3, 5]))).set_index("name")
    # As built, Birch and Dale drive 10 km: 4 km on average. Without Cedar its 10 people drive
    # 20 km, and without Elm its 20 people do.
    assert table["lost_mean_access_km"].dropna().to_dict() == {"Cedar": 2, "Elm": 4}
    assert table["status"].tolist() == ["new", "new", "existing"] and table["people"].sum() == 100
    assert table["cost"].tolist() == [700_000, 700_000, 0]
    assert table["longitude"].tolist() == [0.2, 0.4, 0]


def test_the_terminal_has_names_and_labels(capsys):
    views.show_result(valley_result())
    views.show_figures(valley_result().solution.outline, valley_problem().describe([4]))
    shown = capsys.readouterr().out
    assert "Covered share" in shown and "60%" in shown and "reach no station" not in shown
    assert "Chosen: Dale" in shown and "Alder" in shown and "_" not in shown


def test_those_left_out_are_found():
    assert valley_result().scene.details[0].far == [1, 2, 4]
    result = Result.of(trips_problem(), given_plan(trips_problem(), [2]))
    (table,) = result.scene.details[0].tables
    assert as_texts(table).rows == [["Alder", "Elm", "4"]]


def test_a_station_that_grows_is_enlarged_and_not_new():
    problem = trips_problem().replace(existing={3: 1}, n_stations=0)
    problem = problem.extend(minimise=["longest_queue_min"])
    result = Result.of(problem, given_plan(problem, {3: 8}))
    assert result.plan == {3: 8}
    assert result.summary().startswith(
        "Build no new station. Add 7 chargers to what stands at Cedar."
    )
    assert stations(result).loc[0, ["status", "size", "size_before"]].tolist() == ["enlarged", 8, 1]


def test_a_roll_out_tells_each_stage():
    total, first, second, *_ = staged_result().summary().splitlines()
    assert total.startswith("In 2 stages, build 1 station for 1,400, and end with")
    assert first == "2027: Build 1 station of 2 chargers, at Cedar. It costs 1,200."
    assert second.endswith("Add 2 chargers to what stands at Cedar. It costs 200.")
    assert stations(staged_result())["step"].tolist() == [2027, 2030]


def test_a_sweep_tells_its_range_and_the_sites_that_all_agree_on():
    series = sweep(trips_problem().replace(n_stations=1), "demand_scale", [1, 2])
    text = Result.of_series(series).summary()
    assert "investment runs from 1,200 to 1,400" in text and "All of them build at Cedar." in text


def test_a_table_of_regrets_is_in_per_cent_with_the_same_decimals_across():
    regrets = pd.DataFrame({"plan": ["ours", "theirs"], "cold": [1.5, 31.0], "mild": [0.78, 0.0]})
    series = dataclasses.replace(stages(), tables={"Regret, in % of the best": regrets})
    (table,) = Result.of_series(series).scene.story.tables
    assert as_texts(table).rows == [["ours", "1.5%", "0.8%"], ["theirs", "31.0%", "0.0%"]]


def test_a_function_that_cannot_take_fewer_stations_still_gets_its_report():
    def spread(plan):
        first, second = plan
        return second - first

    problem = ComposedProblem(valley(), spread, n_stations=2, maximise="spread")
    result = Result.of(problem, solve(problem))
    assert result.summary().startswith(
        "Build 2 stations, at Alder and Elm.\nIt puts the spread at 4."
    )
    assert result.notes == [] and "Alder" in report_html(result)


def test_a_measure_whose_columns_fail_costs_only_the_details():
    class Faulty(Measure):
        def evaluate(self, plans):
            return {"z": plans.sum(plans.site)}

        def station_columns(self, plan):
            raise KeyError("oops")

    problem = ComposedProblem(valley(), Faulty(), n_stations=1, minimise="z")
    result = Result.of(problem, solve(problem))
    assert "oops" in result.notes[0] and stations(result)["name"].tolist() == ["Alder"]


def test_a_slow_function_is_not_run_for_every_station_of_every_plan(monkeypatch):
    def reach(plan):
        calls.append(plan)
        return {"reach": sum(plan), "rent": len(plan)}

    calls = []
    problem = ComposedProblem(valley(), reach, n_stations=(4, 5), maximise="reach", minimise="rent")
    solution = solve(problem)
    assert "lost_reach" in stations(Result.of(problem, solution))
    monkeypatch.setattr(time, "perf_counter", lambda: gathering._SECONDS_FOR_SHOWN * len(calls))
    result = Result.of(problem, solution)
    assert "lost_reach" not in stations(result) and stations(result)["name"][0] == "Birch"


@pytest.mark.parametrize(
    ("values", "unit", "texts"),
    [
        ([0, 0.87234], "share", ["0%", "87.2%"]),
        ([0.99996], "share", ["99.996%"]),
        ([19_840_000, 2e7], "money", ["19.8 million", "20 million"]),
        ([19_996_000, 2e7], "money", ["19.996 million", "20 million"]),
        ([0.95012, 0.95], "pu", ["0.9501 pu", "0.95 pu"]),
        ([2.2, 1812.9], "km", ["2.2 km", "1,813 km"]),
        ([100.0], "%", ["100%"]),
    ],
)
def test_amounts_have_units_and_the_digits_that_tell_them_apart(values, unit, texts):
    assert amounts(values, unit) == texts


def test_a_column_shares_its_decimals():
    assert column_texts([12.345, 0.5, None, float("nan")], "km") == ["12.3", "0.5", "–", "–"]
    assert column_texts([1e-87, 3e-90], "min") == ["0", "0"]
    assert column_texts([True, "a"]) == ["yes", "a"]


def test_a_plan_of_least_regret_is_told_once_for_all_its_scenarios():
    problem = trips_problem().replace(n_stations=1)
    found = least_regret(problem, {"cold": {"range_km": 21}, "busy": {"demand_scale": 2}})
    built, cost, spans, *_ = Result.of_series(found).summary().splitlines()
    assert (built, cost) == ("Build 1 station of 4 chargers, at Cedar.", "It costs 1,400.")
    assert spans.startswith("Across the scenarios, the served share of long trips stays at 100%")
    assert "Regret" in found._repr_html_() and "Cedar" in found.solution._repr_html_()


def test_a_roll_out_of_version_1_is_known_by_what_stands_in_each_stage(write):
    document = json.loads(storage.to_json(staged_result()))
    for key in ("quantities", "size_unit", "details", "briefs", "series", "residents"):
        del document[key]
    for plan in document["plans"]:
        del plan["enlarged"]
    text = load_result(write("result.json", json.dumps(document | {"version": 1}))).summary()
    assert text.startswith("In 2 stages") and "Add 2 chargers to what stands at node 3" in text
