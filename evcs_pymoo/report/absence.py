"""What would be without the stations: without them all, and without each in turn."""

import time
import warnings
from typing import Any

import numpy as np

from evcs_pymoo.arrays import Ints
from evcs_pymoo.formatting import in_sentence
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Figures
from evcs_pymoo.network.labels import Label
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.report.scene import Brief

_OUTLAYS = ("investment", "n_stations", "new_chargers", "total_mw")
# Where one of these is above 0, its measure's other figures are stand-ins that steer the search.
_STAND_IN_FLAGS = ("stranded_share", "unreached_share", "unserved", "overload", "diverged_mw")
_SECONDS_A_BATCH = 0.2
_BREAKS = Quantity("breaks_without", "Limits broken without it")


def brief_of(problem: SitingProblem) -> Brief:
    aims, known = _aims(problem), problem.scorer.chain.quantities
    limits = [limit for limit in problem.scorer.limits if limit.figure in known]  # not a subclass's
    figures = _figures(problem, np.zeros((1, problem.n_var), np.int64))
    if figures is None:
        return Brief(aims, limits)
    real = _without_stand_ins(problem, figures)
    baseline = {name: float(values[0]) for name, values in real.items() if not np.isnan(values[0])}
    return Brief(aims, limits, baseline, _broken(problem, figures)[0])


def lost_without(
    problem: SitingProblem, x: Ints, seconds: float
) -> dict[Quantity, dict[Label, Any]]:
    """How much worse each aim is without each new station, the others staying as they are.

    Nothing, if that would take longer than `seconds`.
    """
    chain = problem.scorer.chain
    built = np.flatnonzero(x[: chain.sites.n_candidates])
    if not len(built) or (figures := _without_each(problem, x, built, seconds)) is None:
        return {}
    sites, real = [problem.sites[site] for site in built], _without_stand_ins(problem, figures)
    columns: dict[Quantity, dict[Label, Any]] = {}
    for name, is_maximised in _aims(problem).items():
        lost = (real[name][0] - real[name][1:]) * (1 if is_maximised else -1)
        if (lost > 0).any():
            aim = chain.quantities[name]
            label = f"{'Lost' if is_maximised else 'Added'} without it: {in_sentence(aim.label)}"
            column = Quantity(f"lost_{name}", label, aim.unit)
            columns[column] = dict(zip(sites, lost + 0.0, strict=True))
    if any(broken := _broken(problem, figures)[1:]):
        columns[_BREAKS] = {site: "; ".join(b) for site, b in zip(sites, broken, strict=True)}
    return columns


def _without_each(problem: SitingProblem, x: Ints, built: Ints, seconds: float) -> Figures | None:
    """The whole plan's figures, and then those with each station left out."""
    effort_s = problem.scorer.effort_us / 1e6
    if len(built) * effort_s > seconds:
        return None
    # A user's function may be far slower than it says, so the clock has the last word.
    started, done, count, parts = time.perf_counter(), 0, 1, [_figures(problem, x[None])]
    while done < len(built) and parts[-1] is not None:
        left_out = built[done : done + count]
        X = np.tile(x, (len(left_out), 1))
        X[np.arange(len(X)), left_out] = 0
        parts.append(_figures(problem, X))
        done, spent = done + len(X), time.perf_counter() - started
        if done < len(built) and spent > seconds:
            return None
        count = int(np.clip(_SECONDS_A_BATCH * done / max(spent, 1e-6), 1, 64))
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    return {name: np.concatenate([part[name] for part in known]) for name in known[0]}


def _figures(problem: SitingProblem, X: Ints) -> Figures | None:
    """None if they fail: a user's function need not expect fewer stations than it asked for."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return problem.scorer.evaluated(X).figures
    except Exception:
        return None


def _aims(problem: SitingProblem) -> dict[str, bool]:
    chain = problem.scorer.chain
    goals = chain.sites.goals
    limited = dict.fromkeys(goals.at_least, True) | dict.fromkeys(goals.at_most, False)
    aims = {**goals.objectives, **{n: up for n, up in limited.items() if n not in goals.objectives}}
    return {name: is_maximised for name, is_maximised in aims.items() if name not in _OUTLAYS}


def _without_stand_ins(problem: SitingProblem, figures: Figures) -> dict[str, Any]:
    chain = problem.scorer.chain
    real = {name: np.array(values, dtype=float) for name, values in figures.items()}
    for flag in figures.keys() & _STAND_IN_FLAGS:
        for name, quantity in chain.quantities.items():
            is_spoilt = chain.owners.get(name) is chain.owners[flag] or quantity.unit == "money"
            is_counted = name in _OUTLAYS or (quantity.unit == "share" and flag != "overload")
            if is_spoilt and not is_counted:
                real[name][figures[flag] > 0] = np.nan
    return real


def _broken(problem: SitingProblem, figures: Figures) -> list[list[str]]:
    """For each plan, the limits that it breaks, but for the count of stations.

    A measure's hidden limit, such as that queues be stable, speaks for its others.
    """
    chain = problem.scorer.chain
    limits = [limit for limit in problem.scorer.limits if limit.figure in chain.owners]
    limits.sort(key=lambda limit: chain.quantities[limit.figure].shown)
    broken: list[list[str]] = [[] for _ in figures["n_stations"]]
    spoken_for = set()
    for limit in limits:
        quantity, owner = chain.quantities[limit.figure], id(chain.owners[limit.figure])
        is_users = limit.title.endswith(f" {limit.figure}")
        for row in np.flatnonzero(limit.excess(figures) > 0):
            if (owner, row) not in spoken_for:
                broken[row].append(in_sentence(quantity.label) if is_users else limit.title)
            if not quantity.shown:
                spoken_for.add((owner, row))
    return broken
