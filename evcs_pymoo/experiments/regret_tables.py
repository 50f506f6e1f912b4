"""Plans against scenarios, and the sites that the scenarios agree on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.experiments.joint.layout import Layout
from evcs_pymoo.experiments.joint.problems import JointScorer, regrets
from evcs_pymoo.experiments.series import Step
from evcs_pymoo.measures.wording import node_names
from evcs_pymoo.network.graph import distance_table_km
from evcs_pymoo.network.labels import label_index
from evcs_pymoo.network.routes import TOLERANCE_KM

OURS = "least regret"
OWN_COLUMNS = ("plan", "stage", "worst", "infeasible_in")


class Scored:
    """Some plans in every scenario. A scenario's best is that of those which are feasible in it.

    Attributes:
        totals, is_feasible, regrets: By `[plan, scenario]`.
    """

    def __init__(self, joint: JointScorer, X: Ints) -> None:
        self._joint = joint
        self._values, violations = joint.by_stage(joint.layout.options.entries(X), recheck=True)
        self.totals = self._values @ joint.stage_weights
        self.is_feasible: Bools = violations.sum(axis=2) == 0
        best = np.where(self.is_feasible, self.totals, np.inf).min(axis=0)
        self.best = np.where(self.is_feasible.any(axis=0), best, np.nan)
        self.regrets = regrets(self.totals, self.best) + 0.0
        self._sign = -1 if joint.aim.maximise else 1

    @property
    def best_or_nearest(self) -> Floats:
        """In natural sign, for plans that start with each scenario's own."""
        return self._sign * np.where(np.isnan(self.best), self.totals.diagonal(), self.best)

    @property
    def leader(self) -> int:
        """The first feasible plan with the lowest worst regret."""
        return int(
            np.where(self.is_feasible.all(axis=1), self.regrets.max(axis=1), np.inf).argmin()
        )

    def regret_table(self, plans: list[str], scenarios: Sequence[Any]) -> pd.DataFrame:
        """A plan has no regret where it is infeasible, since it may beat the best there."""
        values = np.where(self.is_feasible, self.regrets, np.nan)
        table = pd.DataFrame(values, pd.Index(plans, name="plan"), list(scenarios))
        table["worst"] = values.max(axis=1)
        table["infeasible_in"] = [_listed(scenarios, ~row) for row in self.is_feasible]
        return table

    def figure_table(self, plans: list[str], scenarios: Sequence[Any]) -> pd.DataFrame:
        return pd.DataFrame(
            self._sign * self.totals + 0.0, pd.Index(plans, name="plan"), list(scenarios)
        )

    def stage_table(self, scenarios: Sequence[Any]) -> dict[str, pd.DataFrame]:
        """Of the first plan."""
        table = pd.DataFrame(
            self._sign * self._values[0].T + 0.0, columns=list(map(str, scenarios))
        )
        table.insert(0, "stage", self._joint.layout.timelines[0].stages.names)
        return {f"{self._joint.aim.label}, by stage and scenario": table}


def _listed(scenarios: Sequence[Any], is_named: Bools) -> str:
    return ", ".join(str(name) for name, named in zip(scenarios, is_named, strict=True) if named)


def sites(
    layout: Layout, x: Ints, winners: list[list[Step]], near_km: float | None, *, is_staged: bool
) -> tuple[pd.DataFrame, float]:
    """A row for each site of the plan `x`, or of a scenario's best; and what counts as near."""
    theirs = [{site for step in steps for site in step.built} for steps in winners]
    stage_at = dict(zip(layout.labels, layout.stage_numbers(x[None])[0], strict=False))
    labels = [s for s, stage in stage_at.items() if stage or any(s in plan for plan in theirs)]
    indexed, stages = layout.roads.indexed, np.array([stage_at[site] for site in labels], int)
    nodes = indexed.labels.positions(labels, "plan")
    apart_km = distance_table_km(indexed.graph, nodes, nodes)
    apart_km = np.minimum(apart_km, apart_km.T)
    is_used = np.array([[site in plan for site in labels] for plan in theirs], bool)
    if near_km is None:
        near_km = _usual_gap_km(apart_km, is_used, indexed.graph.length_km) / 2
    is_near = apart_km <= near_km + TOLERANCE_KM
    table = pd.DataFrame(index=label_index(labels).rename("site"))
    if "name" in indexed.nodes:
        table["name"] = node_names(layout.roads, nodes)
    table["in_plan"] = stages > 0
    if is_staged:
        table["stage"] = np.array(["", *layout.timelines[0].stages.names])[stages]
    table["best_plans_here"] = is_used.sum(axis=0)
    table["best_plans_near"] = (is_used @ is_near).sum(axis=0)
    keys = -table["best_plans_here"], -table["best_plans_near"], np.where(stages, stages, np.inf)
    return table.iloc[np.lexsort(keys)], near_km


def _usual_gap_km(apart_km: Floats, is_used: Bools, link_km: Floats) -> float:
    """From a station to the next in its plan; with no such pair, the length of a link."""
    to_others_km = apart_km + np.diag(np.full(len(apart_km), np.inf))
    gaps_km = np.concatenate(
        [to_others_km[np.ix_(row, row)].min(axis=1, initial=np.inf) for row in is_used]
    )
    gaps_km = gaps_km[np.isfinite(gaps_km)]
    return float(np.median(gaps_km if len(gaps_km) else link_km))


def titled(
    joint: JointScorer,
    regret_table: pd.DataFrame,
    figures: pd.DataFrame,
    site_table: pd.DataFrame,
    near_km: float,
) -> dict[str, pd.DataFrame]:
    """The tables as a report shows them."""
    in_percent = regret_table.copy()
    in_percent[[*figures, "worst"]] = (100 * regret_table[[*figures, "worst"]]).round(2) + 0.0
    if not any(regret_table["infeasible_in"]):
        del in_percent["infeasible_in"]
    if site_table["in_plan"].any():  # of the others, those that most scenarios want
        is_wanted = 2 * site_table["best_plans_here"] > len(figures.columns)
        site_table = site_table[site_table["in_plan"] | is_wanted]
    summed = ", summed over the stages," * (joint.layout.n_stages > 1)
    tables = {
        "Regret, in % of each scenario's best": in_percent,
        f"{joint.aim.label}{summed} in each scenario": figures,
        f"Sites to build first (near is within {near_km:,.4g} km)": site_table,
    }
    return {title: table.reset_index().rename(columns=str) for title, table in tables.items()}


def sentences(
    scored: Scored, plans: list[str], scenarios: Sequence[Any], *, is_exact: bool
) -> list[str]:
    """About the first plan. Each scenario's best follows it, and then the given plans."""
    worst = scored.regrets.max(axis=1)
    where = scenarios[int(scored.regrets[0].argmax())]
    said = [f"The plan falls at most {worst[0]:.2%} short of a scenario's best, in {where}."]
    if worst[0] <= 0:
        said = ["The plan is as good as each scenario's best."]
    said[0] += " No plan does better." if is_exact else " It is not proven the best."
    rivals = [row for row in range(1, 1 + len(scenarios)) if scored.is_feasible[row].all()]
    if not rivals:
        said.append("No scenario's own best plan is feasible in all the others.")
    elif (least := worst[rivals].min()) > worst[0]:
        said.append(f"The safest of the scenarios' own best plans falls up to {least:.2%} short.")
    for row in range(1 + len(scenarios), len(plans)):
        fails = _listed(scenarios, ~scored.is_feasible[row])
        verdict = f"is infeasible in {fails}" if fails else f"falls up to {worst[row]:.2%} short"
        said.append(f"The plan {plans[row]!r} {verdict}.")
    if zero := _listed(scenarios, scored.best == 0):
        said.append(f"In {zero} the best is 0, so the regret there is the shortfall itself.")
    return said


def first_to_build(step: Step) -> str:
    if not step.built:
        return f"No station is built in {step.name}."
    roads, sites = step.problem.roads, step.problem.scorer.chain.sites
    names = node_names(roads, roads.indexed.labels.positions(step.built, "plan"))
    if len(sites.sizes) > 1:
        unit = "MW" if sites.sized_in_mw else "chargers"
        pairs = zip(names, step.built.values(), strict=True)
        names = [f"{name} ({size:g} {unit})" for name, size in pairs]
    return f"Build first, in {step.name}: {', '.join(names)}."
