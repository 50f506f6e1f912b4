"""How good a heuristic's answer is: the MILP optimum, or a bound, beside it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems import (
    FlowGridProblem,
    MaximalCoveringProblem,
    SitingProblem,
    TravelDistanceProblem,
)
from evcs_pymoo.proofs.benders import Cuts, minimise_with_cuts
from evcs_pymoo.proofs.cuts import mean_distance_cuts, uncovered_share_cuts
from evcs_pymoo.search.solution import Solution

_GROUPS = 100
_MOST_UNGROUPED = 2000  # a cut for a single trip is the plain MILP's own row, and far stronger


@dataclass(frozen=True)
class Proof:
    """The best that one figure can be with the most stations allowed, other constraints aside.

    Attributes:
        sites: The best sites found, and `value` their figure.
        bound: No plan does better. If `is_optimal`, it equals `value` to a millionth.
        heuristic: The best figure in the solution given, if any.
    """

    figure: str
    sites: list[Label]
    value: float
    bound: float
    is_optimal: bool
    heuristic: float | None

    @property
    def gap(self) -> float:
        """How far the heuristic's figure, or else `value`, may be from the best, as a share."""
        reached = self.value if self.heuristic is None else self.heuristic
        return abs(reached - self.bound) / self.bound if self.bound else abs(reached)

    def summary(self) -> str:
        best = f"the optimum is {self.value:.6g}"
        if not self.is_optimal:
            best = f"the optimum lies between {self.value:.6g} and {self.bound:.6g}"
        if self.heuristic is None:
            return f"{self.figure}: {best}"
        return f"{self.figure}: {best}; the search's {self.heuristic:.6g} is within {self.gap:.2%}"


def prove(
    problem: SitingProblem, solution: Solution | None = None, *, time_limit_s: float = 60.0
) -> Proof:
    """The best captured or covered share, or the shortest mean distance, by MILP through HiGHS.

    Only the station count constrains it, so where the feeder or the distance limit binds it is a
    bound that no feasible plan need reach.
    """
    time_limit_s = checks.number("time_limit_s", time_limit_s, above=0)
    cuts, objective = cuts_for(problem), problem.scorer.objectives[0]
    count, heuristic = problem.n_stations[1], None
    start = np.zeros(problem.n_var, bool)
    if solution is not None and solution.plans:
        row = int(solution.F[:, 0].argmin())
        start = problem.encode(solution.plans[row]) > 0
        if start.sum() > count or solution.objectives != problem.objectives:
            raise InputError("prove: the solution is of another problem")
        heuristic = float(solution.table[objective.name][row])
    while start.sum() < count:  # greedily, by what the cuts promise
        start[np.where(start, -1, cuts(start.astype(float))[1].sum(axis=0)).argmax()] = True
    is_open, bound, is_optimal = minimise_with_cuts(cuts, start, count, time_limit_s)
    return Proof(
        objective.name,
        list(problem.decode(is_open)),
        float(problem.scorer.figures(is_open[None].astype(np.int64))[objective.name][0]),
        1 - bound if objective.maximise else bound,
        is_optimal,
        heuristic,
    )


def cuts_for(problem: SitingProblem) -> Cuts:
    if not problem.n_var:
        raise InputError("prove: there are no candidate sites")
    if isinstance(problem, FlowGridProblem | MaximalCoveringProblem):
        cover = problem._cover
        n_groups = len(cover.weight) if len(cover.weight) <= _MOST_UNGROUPED else _GROUPS
        return partial(uncovered_share_cuts, cover, n_groups=n_groups)
    if not isinstance(problem, TravelDistanceProblem):
        raise InputError("prove takes the travel-distance, flow-grid and maximal-covering models")
    model = problem._distances
    checks.within_size_limit(
        "distances for a proof", problem.n_var * len(model.existing_km), "prove"
    )
    # A stranded vehicle counts as very far; this cap keeps the cuts below the model's own figure.
    far_km = model.stranded_km - model.links.length_km.max()
    table_km = np.ascontiguousarray(np.minimum(model.site_table_km(), far_km).T)
    return partial(
        mean_distance_cuts,
        model.links,
        table_km,
        np.argsort(table_km, axis=1),
        np.minimum(model.existing_km, far_km),
        n_groups=min(_GROUPS, len(model.links.share)),
    )
