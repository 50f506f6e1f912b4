import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from evcs_pymoo import EvcsWarning, InputError, decision
from evcs_pymoo.reproduce.wang2013 import TABLE_II
from tests.support import exact


def test_the_three_rules_refer_to_the_order_given():
    investment, distance = [14, 10, 11, 20], [6, 9, 7, 5]
    choice = decision.max_gradient(investment, distance)
    assert choice.index == 2
    np.testing.assert_allclose(choice.scores, [0.75, np.nan, 2, 0.4])
    assert decision.cheapest(investment, distance).index == 1
    assert decision.shortest_distance(investment, distance).index == 3


def test_with_no_gradient_the_best_of_the_cheapest_is_chosen():
    assert decision.max_gradient([4], [9]).index == 0
    assert decision.max_gradient([4, 4, 5], [9, 8, 8]).index == 1


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-7, 1e6, 1e9)])
def test_dea_gives_the_scores_of_wangs_table_in_any_units(units):
    table = TABLE_II[:, :3] * units
    choice = decision.dea(table[:, :2], table[:, 2])
    assert choice.scores == pytest.approx(
        [0.9947, 1.0062, 0.9751, 0.9664, 0.9569, 0.9439, 0.9394], abs=5e-5
    )
    assert choice.index == 1


def test_dea_gives_the_published_super_efficiencies(data):
    table = pd.read_csv(data / "dea_super_efficiency.csv")
    assert decision.dea(table[["x1", "x2"]], table["y"]).scores == pytest.approx(
        table["theta"], abs=1e-7
    )


def test_dea_agrees_with_the_multiplier_form_for_several_outputs():
    used, made = np.random.default_rng(0).uniform(1, 9, (2, 25, 2))
    expected = [
        -linprog(
            np.r_[-made[k], 0, 0],
            A_ub=np.delete(np.hstack([made, -used]), k, axis=0),
            b_ub=np.zeros(24),
            A_eq=[np.r_[0, 0, used[k]]],
            b_eq=[1],
        ).fun
        for k in range(25)
    ]
    assert decision.dea(used, made).scores == pytest.approx(expected)


def test_identical_plans_do_not_hide_each_others_score():
    assert decision.dea([1, 1, 2], [4, 4, 4]).scores == pytest.approx([2, 2, 0.5])
    with pytest.warns(EvcsWarning, match="infeasible"):
        assert decision.dea([1, 1], [4, 4]).scores.tolist() == [np.inf, np.inf]


@pytest.mark.parametrize(
    ("value", "word"), [(0, "is 0"), (-2, "is -2"), (np.nan, "missing"), (None, "missing")]
)
def test_dea_refuses_values_that_are_not_positive(value, word):
    with pytest.raises(InputError, match=f"inputs, row 1, column 0.*{word}"):
        decision.dea([[1, 2], [value, 3]], [1, 1])


def test_weights_knee_and_limits():
    F = np.array([[0, 100], [2, 20], [6, 10], [10, 0]])
    assert decision.by_weights(F, [1, 3]).scores == pytest.approx([0.75, 0.2, 0.225, 0.25])
    assert decision.knee(F).index == 1
    assert decision.knee(np.vstack([np.eye(3), [0.2, 0.2, 0.3], [0.1, 0.5, 0.4]])).index == 3
    assert decision.within_limits(F[:, 0], F[:, 1], at_most=15).index == 2


@pytest.mark.long
def test_a_solution_applies_rules_by_name():
    front = exact("wang2013")
    choice = front.choose("limits", minimise="loss_mw", at_least={"captured_share": 0.4})
    assert front.plans[choice.index] == {10: 0.1, 18: 0.4, 19: 0.2, 22: 0.1}
    assert front.choose().scores == pytest.approx(
        decision.dea(front.F[:, 1:], -front.F[:, 0]).scores
    )
    assert exact("guo2023").choose("shortest-distance").index == 6


@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (
            "limits",
            {"minimise": "loss_mw", "at_least": {"captured_share": 0.9}},
            "the best is 0.443186",
        ),
        ("limits", {"minimise": "los_mw"}, "did you mean 'loss_mw'"),
        ("cheapest", {}, "needs investment"),
        ("weights", {"weight": [1, 1, 1]}, "did you mean 'weights'"),
        ("kne", {}, "did you mean 'knee'"),
    ],
)
@pytest.mark.long
def test_a_rule_that_cannot_apply_says_why(rule, options, message):
    with pytest.raises(InputError, match=message):
        exact("wang2013").choose(rule, **options)


def test_the_knees_score_is_the_distance_from_the_line_between_the_ends():
    # Scaled, the second plan is at (0.2, 0.2), and the nearest point of the line at (0.5, 0.5).
    scores = decision.knee([[0, 100], [2, 20], [10, 0]]).scores
    assert scores == pytest.approx([0, np.hypot(0.3, 0.3), 0])


def test_ties_go_to_the_plan_that_is_better_in_the_other_figure():
    investment, distance = [10, 10, 10, 14, 12, 13], [9, 8, 8.5, 5, 5, 5]
    assert decision.cheapest(investment, distance).index == 1
    assert decision.shortest_distance(investment, distance).index == 4
    assert decision.max_gradient([10, 14, 12], [9, 5, 7]).index == 2


def test_given_bounds_replace_those_of_the_front():
    choice = decision.by_weights([[0, 100], [2, 20], [10, 0]], [3, 1], bounds=([0, 0], [100, 50]))
    assert choice.scores == pytest.approx([0.25 * 2, 0.75 * 0.02 + 0.25 * 0.4, 0.75 * 0.1])
    assert choice.index == 2


@pytest.mark.parametrize(
    ("limits", "allowed"),
    [
        ({"at_least": [20, None]}, [0, 1]),
        ({"at_most": [20, None]}, [1, 2, 3]),
        ({"at_least": [10, 2], "at_most": [None, 3]}, [1, 2]),
        ({"at_most": 10}, [2, 3]),
    ],
)
def test_limits_hold_by_column_and_a_plan_on_the_limit_keeps_it(limits, allowed):
    values = [4, 3, 2, 1]
    choice = decision.within_limits(values, [[100, 1], [20, 2], [10, 3], [0, 4]], **limits)
    assert choice.scores.tolist() == [v if n in allowed else np.inf for n, v in enumerate(values)]
    assert choice.index == allowed[-1]


def test_the_options_of_a_rule_by_name_reach_it():
    front = exact("guo2023")
    km, cost = front.table["mean_distance_km"], front.table["investment"]
    choice = front.choose("limits", maximise="within_limit", at_most={"investment": 26})
    within = front.table["within_limit"][cost <= 26]
    assert (choice.index, choice.scores[choice.index]) == (within.idxmax(), within.max())
    choice = front.choose("weights", weights={"investment": 1, "mean_distance_km": 4})
    scaled_km, scaled_cost = ((f - f.min()) / np.ptp(f) for f in (km, cost))
    assert choice.scores == pytest.approx(0.8 * scaled_km + 0.2 * scaled_cost)
    assert front.choose("cheapest").index == cost.idxmin()
