"""All that searches and reports may ask of a problem, in arrays: `problem.scorer`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evcs_pymoo import checks
from evcs_pymoo.arrays import Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.chain import Chain
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.queues import Queues
from evcs_pymoo.network.graph import nearest_sites
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.pareto import Bounds, normalise
from evcs_pymoo.problems.encoding import Encoding


@dataclass(frozen=True)
class Model:
    """What a preset brings beyond its measures and goals.

    Attributes:
        name: In studies, results and checkpoints.
        scenarios: Named weights that its paper studies.
        leading_figures: Those that tables show first; by default the objectives.
        spans: Given the chain, the objectives that `F` scales to [0, 1], with their least and most.
    """

    name: str
    default_rule: str = "knee"
    scenarios: Mapping[str, Sequence[float]] = field(default_factory=dict)
    leading_figures: Sequence[str] = ()
    spans: Callable[[Chain], Mapping[str, tuple[float, float]]] | None = None


class Scorer:
    """Constraints are limits on named figures, so `F`, `G` and all messages follow from those.

    Attributes:
        effort_us: A rough cost of one evaluation, from sizes alone, so one seed gives one result.
        sites_suffice: Whether the sizes that `with_default_sizes` gives are the best ones.
        arguments: The problem's, as far as they were given.
    """

    def __init__(self, chain: Chain, model: Model) -> None:
        sites, quantities = chain.sites, chain.quantities
        self.chain, self.name, self.effort_us = chain, model.name, max(chain.effort_us, 0.1)
        self.default_rule, self.scenarios = model.default_rule, model.scenarios
        self.arguments: dict[str, Any] = {}
        self.signature: Mapping[str, inspect.Parameter] = {}
        goals = sites.goals
        for keyword, names in vars(goals).items():
            for name in names:
                checks.one_of(f"figure in {keyword}:", name, quantities)
        if not goals.objectives:
            raise InputError(f"name a figure to minimise or to maximise: {', '.join(quantities)}")
        self.objectives = tuple(
            Objective(name, quantities[name].title, maximise)
            for name, maximise in goals.objectives.items()
        )
        self.limits: tuple[Limit, ...] = (
            *(limit for measure in chain.measures for limit in measure.limits()),
            *goals.limits(),
            Limit("station count", "n_stations", *sites.n_stations),
        )
        for limit in self.limits:
            checks.one_of(f"figure in the limit {limit.title!r}:", limit.figure, quantities)
        leading = [name for name in model.leading_figures or goals.objectives if name in quantities]
        self._figure_order = list(dict.fromkeys([*leading, *quantities]))
        self._spans = {} if model.spans is None else model.spans(chain)
        self._sizer = sites.measure(Queues)
        is_settled = self._sizer is not None and self._sizer.settles_sizes(
            self.objectives, self.limits, quantities
        )
        self.sites_suffice = is_settled and len(sites.sizes) > 1
        self.encoding = Encoding(sites, may_grow=not is_settled and self.chargers_pay())
        fewest, most = sites.n_stations
        n_growing = len(self.encoding.labels) - sites.n_candidates
        self.space = PlanSpace(
            len(self.encoding.labels), len(sites.sizes), fewest, most + n_growing
        )

    # Scores

    def scores(self, X: Ints) -> tuple[Floats, Floats]:
        """`F` and `G`."""
        return self.scores_of(self.evaluated(X).figures)

    def scores_of(self, figures: Figures) -> tuple[Floats, Floats]:
        F = np.column_stack([self._signed(objective, figures) for objective in self.objectives])
        return F, self._excesses(figures)

    def evaluated(self, X: Ints, *, recheck: bool = False, is_sized: bool = True) -> Plans:
        return self.chain.run(self.encoding.plans(X, is_sized=is_sized), recheck=recheck)

    def reported(self, X: Ints) -> dict[str, Any]:
        """The figures in the order of a table, by the measures' reference methods."""
        figures = self.evaluated(X, recheck=True).figures
        feasible = (self._excesses(figures) <= 0).all(axis=1)
        return {**{name: figures[name] for name in self._figure_order}, "feasible": feasible}

    def violations(self, figures: Mapping[str, Any], plan: Plans | None = None) -> list[str]:
        """From one plan's figures. Given the evaluated plan, its measures can say where."""
        sentences = []
        for limit in self.limits:
            if limit.excess(figures) > 0:
                owner, value = self.chain.owners.get(limit.figure), figures[limit.figure]
                if owner is None or plan is None:
                    sentences.append(limit.explain(value))
                else:
                    sentences.append(owner.explain(limit, value, plan))
        return sentences

    def checked(self, X: Any) -> Ints:
        X, (n_sites, n_options) = np.asarray(X), (self.space.n_sites, self.space.n_options)
        if X.ndim != 2 or X.shape[1] != n_sites:
            raise InputError(f"a plan needs {n_sites} variables; got the shape {X.shape}")
        if X.dtype.kind not in "iub" and (np.rint(X := X.astype(float)) != X).any():
            raise InputError(
                "plans must be whole numbers, and pymoo's default operators make fractions. Pass "
                "**problem.operators() to the algorithm, or, for a continuous algorithm, wrap the "
                "problem in the random-key adapter: RandomKeys(problem)"
            )
        if X.size and (X.min() < 0 or X.max() > n_options):
            raise InputError(f"a plan's variables must lie between 0 and {n_options}")
        return np.ascontiguousarray(X, dtype=np.int64)

    # Help for a search

    @cached_property
    def nearby_sites(self) -> Ints:
        return neighbours_of(self.chain.sites.roads, self.encoding.nodes)

    @property
    def can_size(self) -> bool:
        """Whether a list of sites is a whole plan."""
        return self._sizer is not None or len(self.chain.sites.sizes) == 1

    def with_default_sizes(self, x: Ints) -> Ints:
        """The same sites, with the sizes that the measures give them."""
        sites = self.chain.sites
        if not self.can_size:
            sizes = checks.some(sites.sizes)
            raise InputError(f"plan: give each station's size, as {{site: size}}, from {sizes}")
        sized = (np.asarray(x) > 0).astype(np.int64)
        if len(sites.sizes) > 1:
            plan = self.encoding.plans(sized[None], is_sized=False)
            self.chain.run(plan, until=self._sizer)
            sized[plan.site[plan.is_new]] = plan.option[plan.is_new]
        return sized

    def objective_terms(self) -> list[dict[str, float]]:
        """Each column of `F`, but for a constant, as figures times factors; empty if it is not."""
        terms = []
        for objective in self.objectives:
            least, most = self._spans.get(objective.name, (0, 1))
            terms.append({objective.name: (-1 if objective.maximise else 1) / (most - least or 1)})
        return terms

    def weight_bounds(self) -> Bounds | None:
        """The best and worst `F` that weights are normalised by, if the model defines them."""
        if any(objective.name not in self._spans for objective in self.objectives):
            return None
        return np.zeros(len(self.objectives)), np.ones(len(self.objectives))

    def weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints | None:
        """The best plan under the weights, if there is a way to it without search."""
        measure = self.chain.owners.get(self.objectives[0].name)
        if (
            measure is None
            or self.space.n_options > 1
            or list(self.limits[:-1]) != measure.limits()
        ):
            return None
        per_unit, for_ties = {}, {}
        for objective, weight, span in zip(
            self.objectives, weights, bounds[1] - bounds[0], strict=True
        ):
            least, most = self._spans.get(objective.name, (0, 1))
            span *= most - least
            for_ties[objective.name] = (-1 if objective.maximise else 1) / (span or np.inf)
            per_unit[objective.name] = weight * for_ties[objective.name]
        return measure.best_plan(per_unit, for_ties)

    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return self.signature

    # What to tell people

    def stations(self, plan: Mapping[Label, Any]) -> dict[Label, Any]:
        """Every station that stands once the plan is built, with its size."""
        sites = self.chain.sites
        stations = {**sites.existing, **plan}
        if self._sizer is not None and sites.existing:
            built = self.chain.run(self.encoding.plans(self.encode(plan)[None]), until=self._sizer)
            for site, option, size in zip(built.site, built.option, built.size, strict=True):
                if site >= sites.n_candidates:
                    label, has_grown = sites.labels[site], size > sites.standing_sizes[site]
                    stations[label] = (
                        sites.sizes[option - 1] if has_grown else sites.existing[label]
                    )
        return stations

    def encode(self, plan: Any) -> Ints:
        x, is_sized = self.encoding.encode(plan)
        return x if is_sized or not x.any() else self.with_default_sizes(x)

    def charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        built = self.evaluated(self.encode(plan)[None])
        return [chart for measure in self.chain.measures for chart in measure.charts(built)]

    def notes(self) -> list[str]:
        return [note for measure in self.chain.measures for note in measure.notes()]

    def warnings(self, X: Ints, chosen: int) -> list[str]:
        """What a planner would object to in a front and in its chosen plan."""
        front, plan = self.evaluated(X), self.evaluated(X[chosen : chosen + 1])
        warnings = []
        for measure in self.chain.measures:
            warnings += measure.warnings(plan)
            warnings += measure.front_warnings(front.figures, front.is_open)
        return list(dict.fromkeys([*warnings, *self._if_size_buys_nothing(X[chosen])]))

    def _if_size_buys_nothing(self, x: Ints) -> list[str]:
        sites = self.chain.sites
        if self.can_size or not x.any():
            return []
        ends = np.outer([1, len(sites.sizes)], x > 0)
        figures = self.evaluated(ends).figures
        for objective in self.objectives:
            smallest, largest = figures.get(objective.name, (0, 0))
            if (largest > smallest) if objective.maximise else (largest < smallest):
                return []
        keyword = "ratings_mw" if sites.sized_in_mw else "chargers"
        return [
            "Size buys nothing here: no objective gains from a larger station, so the sizes say "
            f"nothing about demand. Offer one size in {keyword}, or add Queues to a traffic "
            "measure, so that chargers follow demand."
        ]

    def chargers_pay(self) -> bool:
        """Whether some objective is known to gain from more chargers at a station."""
        gains = {True: "rises", False: "falls"}
        return self._sizer is not None and any(
            self.chain.quantities[o.name].with_chargers == gains[o.maximise]
            for o in self.objectives
        )

    def _signed(self, objective: Objective, figures: Figures) -> Floats:
        values = np.asarray(figures[objective.name], dtype=float)
        signed = -values if objective.maximise else values
        if objective.name not in self._spans:
            return signed
        least, most = self._spans[objective.name]
        best, worst = np.array([-most, -least] if objective.maximise else [least, most])
        return normalise(signed, (best, worst)).clip(0, 1)

    def _excesses(self, figures: Figures) -> Floats:
        return np.column_stack([limit.excess(figures) for limit in self.limits])


def neighbours_of(roads: RoadNetwork, nodes: Ints) -> Ints:
    """For each node, the positions of the nearest others: more of them on a large network."""
    return nearest_sites(roads.indexed.graph, nodes, int(np.clip(np.sqrt(len(nodes)), 4, 24)))


class Derived(Scorer):
    """A scorer that is another in all that it does not override."""

    def __init__(self, inner: Scorer) -> None:
        vars(self).update((k, v) for k, v in vars(inner).items() if not hasattr(Scorer, k))
        self.inner, self.sites_suffice = inner, False

    @property
    def nearby_sites(self) -> Ints:
        return self.inner.nearby_sites

    def scores(self, X: Ints) -> tuple[Floats, Floats]:
        return self.inner.scores(X)

    def scores_of(self, figures: Figures) -> tuple[Floats, Floats]:
        return self.inner.scores_of(figures)

    def reported(self, X: Ints) -> dict[str, Any]:
        return self.inner.reported(X)

    def violations(self, figures: Mapping[str, Any], plan: Plans | None = None) -> list[str]:
        return self.inner.violations(figures, plan)

    def warnings(self, X: Ints, chosen: int) -> list[str]:
        return self.inner.warnings(X, chosen)

    def objective_terms(self) -> list[dict[str, float]]:
        return self.inner.objective_terms()

    def weight_bounds(self) -> Bounds | None:
        return None

    def weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints | None:
        return None
