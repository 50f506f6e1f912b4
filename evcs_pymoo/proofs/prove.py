"""How good a heuristic's answer is: the MILP optimum, or a bound, beside it."""

from dataclasses import dataclass

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Bools
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Cuts
from evcs_pymoo.measures.cost import Cost
from evcs_pymoo.measures.goals import Objective
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems.base import SitingProblem, checked_problem
from evcs_pymoo.proofs.benders import Allowance, minimise_with_cuts
from evcs_pymoo.search.solution import Solution


@dataclass(frozen=True)
class Proof:
    """The best that one figure can be within the station count and the budget, other limits aside.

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
    """The optimum of the first objective that can be bounded, by MILP through HiGHS.

    That is a captured, covered or served share, or a mean distance. Only the station count and the
    budget constrain it, with every station at its smallest size. So where another limit binds, it
    is a bound that no feasible plan need reach.
    """
    time_limit_s = checks.number("time_limit_s", time_limit_s, above=0)
    (objective, cuts), chain = cuts_for(problem), problem.scorer.chain
    allowance, heuristic = _allowance(problem), None
    start = np.zeros(chain.sites.n_candidates, bool)
    if solution is not None and solution.plans:
        if solution.objectives != problem.objectives:
            raise InputError("prove: the solution is of another problem")
        row = int(solution.F[:, problem.objectives.index(objective.name)].argmin())
        start = problem.encode(solution.plans[row])[: len(start)] > 0
        if not allowance._replace(fewest=0).admits(start):
            raise InputError("prove: the solution is of another problem")
        heuristic = float(solution.table[objective.name][row])
    start = _filled_greedily(cuts, start, allowance)
    is_open, bound, is_optimal = minimise_with_cuts(cuts, start, allowance, time_limit_s)
    plan = chain.run(
        Plans(chain.sites, is_open[None].astype(int)), until=chain.owners[objective.name]
    )
    return Proof(
        objective.name,
        list(plan.new_stations(0)),
        float(plan.figures[objective.name][0]),
        1 - bound if objective.maximise else bound,
        is_optimal,
        heuristic,
    )


def cuts_for(problem: SitingProblem) -> tuple[Objective, Cuts]:
    chain = checked_problem(problem).scorer.chain
    if not chain.sites.n_candidates:
        raise InputError("prove: there are no candidate sites")
    for objective in problem.scorer.objectives:
        measure = chain.owners.get(objective.name)
        if measure is None or objective.maximise != (
            chain.quantities[objective.name].unit == "share"
        ):
            continue
        if (cuts := measure.cuts(objective.name)) is not None:
            return objective, cuts
    raise InputError(
        "prove takes a problem that minimises mean_distance_km or mean_access_km, or maximises "
        "captured_share, covered_share or served_share"
    )


def _allowance(problem: SitingProblem) -> Allowance:
    sites = problem.scorer.chain.sites
    (fewest, most), cost = sites.n_stations, sites.measure(Cost)
    most = int(min(most, sites.goals.at_most.get("n_stations", most)))
    if cost is None or "investment" not in sites.goals.at_most:
        return Allowance(fewest, most, np.zeros(sites.n_candidates))
    return Allowance(fewest, most, cost.least_prices, sites.goals.at_most["investment"])


def _filled_greedily(cuts: Cuts, start: Bools, allowance: Allowance) -> Bools:
    """Add sites by what the cuts promise for their price; failing that, take the cheapest."""
    is_open, prices = start.copy(), allowance.prices
    while is_open.sum() < allowance.most:
        fits = ~is_open & (prices <= allowance.budget - prices[is_open].sum())
        if not fits.any():
            break
        gains = cuts(is_open.astype(float))[1].sum(axis=0) / (prices + (prices.mean() or 1) / 100)
        is_open[np.where(fits, gains, -1).argmax()] = True
    if not allowance.admits(is_open):
        is_open = allowance.filled(np.argsort(prices, kind="stable"))
    if not allowance.admits(is_open):
        raise InputError(f"prove: no {allowance.fewest} stations fit the budget")
    return is_open
