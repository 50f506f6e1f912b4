import numpy as np
import pytest
from pymoo.optimize import minimize

from evcs_pymoo import cases, solve
from evcs_pymoo.algorithms import ParetoLocalSearch, Recorder
from tests.support import case, exact, plan_set


@pytest.mark.long
def test_local_search_sees_each_plan_once_and_ends_when_none_is_left():
    problem, seen = cases.wang2013(n_stations=(1, 2), candidates=range(1, 8), min_total_mw=0), []
    minimize(
        problem,
        ParetoLocalSearch(),
        seed=1,
        callback=lambda a: seen.extend([] if a.off is None else a.off.get("X")),
    )
    assert len(seen) == len(np.unique(seen, axis=0)) == 7 * 4 + 21 * 16


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("name", "changes"),
    [("wang2013", {}), ("guo2023", {"n_stations": 7}), ("guo2023", {"n_stations": 10})],
)
@pytest.mark.long
def test_local_search_finds_the_exact_fronts(name, changes, seed):
    solution = solve(case(name).replace(**changes), seed=seed, max_evaluations=8000)
    assert solution.algorithm == "local-search" and not solution.exact
    assert plan_set(solution.plans) == plan_set(exact(name, **changes).plans)


def test_batch_size_is_the_plans_of_a_generation():
    recorder = Recorder()
    minimize(
        case("guo2023"), ParetoLocalSearch(batch_size=5), ("n_gen", 3), seed=1, callback=recorder
    )
    assert recorder.n_evaluations == [5, 10, 15]
