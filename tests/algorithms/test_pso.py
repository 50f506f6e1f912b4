import numpy as np
import pytest
from pymoo.optimize import minimize

from evcs_pymoo import InputError, solve
from evcs_pymoo.algorithms import DiscretePSO
from evcs_pymoo.problems import WeightedSum
from tests.algorithms.foreign import Nearest
from tests.support import case, exact


@pytest.mark.long
def test_the_swarm_reaches_the_weighted_optimum_and_refuses_several_objectives():
    front = exact("guo2023")
    assert (
        solve(case("guo2023"), "pso", weights=[1, 0], max_evaluations=10_000).plans
        == front.plans[-1:]
    )
    with pytest.raises(InputError, match="one objective"):
        minimize(case("guo2023"), DiscretePSO())


def test_particles_and_iterations_set_the_evaluations():
    result = minimize(Nearest(0, 3, [1, 2]), DiscretePSO(n_particles=7, max_iterations=5), seed=1)
    assert len(result.pop) == 7 and result.algorithm.evaluator.n_eval == 35


def test_velocities_follow_the_inertia_and_both_pulls():
    """v ← w v + c1 r (own best − x) + c2 r (swarm's best − x), with r uniform in 0 to 1."""
    problem = case("guo2023").replace(max_distance_km=None)
    problem = WeightedSum(problem, [1, 0], bounds=[[0, 0], [1, 1]])
    swarm = DiscretePSO(n_particles=500, inertia=(0.8, 0.3), c1=0.5, c2=1.2, max_iterations=10)
    swarm.setup(problem, seed=1)
    for _ in range(2):
        swarm.next()
        if swarm.n_gen == 2:
            first, first_f = swarm.pop.get("X", "f")
    here, f = swarm.pop.get("X", "f")
    to_own = np.where((f < first_f)[:, None], here, first) - here
    to_swarm, before = swarm.opt[0].X - here, swarm._velocity[..., 0].copy()
    swarm.ask()
    gain = swarm._velocity[..., 0] - 0.7 * before  # two tenths of the way from 0.8 to 0.3
    is_free = (to_own == 0) & (to_swarm == 0)
    assert before[is_free].any() and gain[is_free] == pytest.approx(0)
    for pull, towards, other in ((0.5, to_own, to_swarm), (1.2, to_swarm, to_own)):
        steps = (gain * towards)[(towards != 0) & (other == 0)]
        assert np.quantile(steps, [0, 0.5, 1]) == pytest.approx([0, pull / 2, pull], abs=pull / 15)
