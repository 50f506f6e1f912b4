"""What all siting problems share: the encoding, the station count and the pymoo contract."""

import copy
import inspect
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from evcs_pymoo import checks, operators
from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.goals import Chart, Figures, Limit, Objective
from evcs_pymoo.network.graph import nearest_sites
from evcs_pymoo.network.labels import Label, Labels
from evcs_pymoo.network.roads import RoadNetwork, checked_roads
from evcs_pymoo.operators.space import PlanSpace
from evcs_pymoo.pareto import Bounds
from evcs_pymoo.problems.sites import (
    StationCount,
    count_bounds,
    existing_sizes,
    marked_existing,
    marked_nodes,
    not_a_series,
)

Plan = Mapping[Any, float] | Iterable[Label]


class SitingProblem(Problem):
    """A plan is one integer per candidate site: 0 for no station, k for the k-th size.

    Every model takes these keywords:

    Args:
        n_stations: How many to build: a number, or a `(min, max)` pair.
        candidates: The nodes where one may go. By default those marked `is_candidate` in
            `roads.nodes`, or else every node that can host one.
        existing: Stations already built, as a list or as `{node: size}`; by default those marked
            `is_existing`. They are always open, cost nothing and do not count in `n_stations`.

    Attributes:
        sites: The candidate labels, in variable order.
        sizes: What the options 1, 2, ... stand for.
        objectives: The names of the columns of `F`, as keys of `describe`.
        constraints: The titles of the columns of `G`. The last is always the station count.
    """

    _model = "custom"
    _default_rule = "knee"
    _scenarios: Mapping[str, Sequence[float]] = {}  # named weights that its paper studies
    _zones_can_host = False
    _default_existing_size: float = 1
    # A rough cost of one evaluation, from sizes alone so that one seed gives one result.
    _effort_us: float = 100.0
    _arguments: dict[str, Any]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        problem = super().__new__(cls)
        # Copies, so that `replace` does not see what the caller changes later.
        problem._arguments = {
            name: value.copy()
            if isinstance(value, dict | list | set | np.ndarray | pd.Series)
            else value
            for name, value in (dict(zip(cls._parameters(), args, strict=False)) | kwargs).items()
        }
        return problem

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        candidates: Iterable[Label] | None,
        existing: Plan | None,
        objectives: Sequence[Objective],
        limits: Sequence[Limit] = (),
        sizes: Sequence[float] = (1,),
    ) -> None:
        self.roads = checked_roads(roads)
        if existing is None:
            existing = marked_existing(roads, self._default_existing_size)
        elif not isinstance(existing, Mapping):
            existing = checks.listed("existing", not_a_series("existing", existing))
        if candidates is None:
            candidates = marked_nodes(roads, "is_candidate")
        if candidates is None:
            nodes: Ints = np.flatnonzero(self._hosts())
        else:
            candidates = checks.listed("candidates", candidates)
            nodes = self._station_nodes(candidates, "candidates")
        # An iterator is spent by now, so `replace` gets the list.
        for name, value in (("candidates", candidates), ("existing", existing)):
            if self._arguments.get(name) is not None:
                self._arguments[name] = copy.copy(value)
        self._existing_nodes = self._station_nodes(existing, "existing")
        self._site_nodes = nodes[~np.isin(nodes, self._existing_nodes)]
        self.sites = roads.indexed.labels.at(self._site_nodes)
        self._site_labels = Labels(self.sites)
        self.existing = dict(
            zip(
                roads.indexed.labels.at(self._existing_nodes),
                existing_sizes(existing, self._default_existing_size),
                strict=True,
            )
        )
        self.sizes = tuple(sizes)
        n_sites = len(self.sites)
        checks.within_size_limit("site and size combinations", n_sites * len(sizes), "candidates")
        self.n_stations = count_bounds(n_stations, n_sites, len(self.existing))
        self._space = PlanSpace(n_sites, len(sizes), *self.n_stations)
        self._objectives = tuple(objectives)
        self._limits = (*limits, Limit("station count", "n_stations", *self.n_stations))
        self.objectives = tuple(objective.name for objective in self._objectives)
        self.constraints = tuple(limit.title for limit in self._limits)
        super().__init__(
            n_var=n_sites,
            n_obj=len(self.objectives),
            n_ieq_constr=len(self.constraints),
            xl=0,
            xu=len(sizes),
            vtype=int,
        )

    def encode(self, plan: Plan) -> Ints:
        """The vector for a plan given as a list of sites or as `{site: size}`."""
        nodes = self._station_nodes(not_a_series("plan", plan), "plan")
        sites = []
        for label in self.roads.indexed.labels.at(nodes):
            if label not in self._site_labels:
                cause = "has a station already" if label in self.existing else "is no candidate"
                raise InputError(f"plan: node {label!r} {cause}")
            sites.append(self._site_labels.position(label, "plan"))
        x = np.zeros(self.n_var, np.int64)
        if not isinstance(plan, Mapping):
            x[sites] = 1
            return self._with_default_sizes(x) if sites and len(self.sizes) > 1 else x
        for site, size in zip(sites, plan.values(), strict=True):
            place = f"plan: the size at node {self.sites[site]!r}"
            matches = np.isclose(self.sizes, checks.number(place, size), rtol=1e-9, atol=0)
            if not matches.any():
                raise InputError(f"{place} is {size}, but must be one of {checks.some(self.sizes)}")
            x[site] = matches.argmax() + 1
        return x

    def decode(self, x: Any) -> dict[Label, Any]:
        """The plan `{site: size}` for a vector. Existing stations are not in it."""
        if np.ndim(x) != 1:
            raise InputError(f"decode takes one plan, not an array of shape {np.shape(x)}")
        x = self._checked([x])[0]
        return {self.sites[site]: self.sizes[x[site] - 1] for site in np.flatnonzero(x)}

    def describe(self, plan: Plan) -> dict[str, Any]:
        """A plan's figures in natural units and signs, and whether it is `feasible`."""
        figures = self._reported(self.encode(plan)[None])
        return {name: values[0].item() for name, values in figures.items()}

    def violations(self, plan: Plan) -> list[str]:
        """One sentence for each constraint that the plan breaks, saying by how much."""
        figures = self.describe(plan)
        broken = [limit for limit in self._limits if limit.excess(figures) > 0]
        return [limit.explain(figures[limit.figure]) for limit in broken]

    def operators(self) -> dict[str, Any]:
        """Keywords that fit any of pymoo's genetic algorithms to this problem."""
        return {
            "sampling": operators.PlanSampling(),
            "crossover": operators.SetCrossover(),
            "mutation": operators.NearbyMutation(),
            "repair": operators.CountRepair(),
            "eliminate_duplicates": operators.HashedDuplicateElimination(),
        }

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed."""
        for name in changes:
            checks.one_of("parameter", name, self._parameters())
        return type(self)(**(self._arguments | changes))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # pymoo's save_history copies the problem every generation; its data never changes.
        return copy.copy(self)

    def __repr__(self) -> str:
        fewest, most = self.n_stations
        count = f"{fewest} to {most}" if fewest < most else most
        return f"<{type(self).__name__}: {count} stations on {self.n_var:,} sites>"

    # What a model provides. Only `_figures` is required.

    def _figures(self, X: Ints) -> Figures:
        """Named figures for a batch of plans: all that objectives and limits refer to."""
        raise NotImplementedError

    def _reference_figures(self, X: Ints) -> Figures:
        """The figures for plans that are reported, if a slower method should recheck them."""
        return self._figures(X)

    def _objective_values(self, figures: Figures) -> Floats:
        return np.column_stack(
            [-figures[o.name] if o.maximise else figures[o.name] for o in self._objectives]
        )

    def _hosts(self) -> Bools:
        """Which nodes are candidates by default."""
        return ~self.roads.indexed.graph.is_zone | self._zones_can_host

    def _with_default_sizes(self, x: Ints) -> Ints:
        raise InputError(
            f"plan: give each station's size, as {{site: size}}, from {checks.some(self.sizes)}"
        )

    def _sites_only(self) -> "SitingProblem | None":
        """An equivalent problem without sizes, if `_with_default_sizes` finds the best ones."""
        return None

    def _bounds(self) -> Bounds | None:
        """The best and worst `F` that weights are normalised by, if the model defines them."""
        return None

    def _weighted_optimum(self, weights: Floats, bounds: Bounds) -> Ints | None:
        """The best plan under the weights, if there is a way to it without search."""
        return None

    def _stations(self, plan: Mapping[Label, Any]) -> dict[Label, Any]:
        """Every station that stands once the plan is built."""
        return {**self.existing, **plan}

    def _charts(self, plan: Mapping[Label, Any]) -> list[Chart]:
        return []

    def _notes(self) -> list[str]:
        """What the user should know about how the input was taken."""
        return []

    def _warnings(self, X: Ints, chosen: int) -> list[str]:
        return []

    # The shared machinery.

    @property
    def scorer(self) -> Any:
        return _Scorer(self)

    @classmethod
    def _parameters(cls) -> Mapping[str, inspect.Parameter]:
        return dict(list(inspect.signature(cls.__init__).parameters.items())[1:])

    @cached_property
    def _nearby_sites(self) -> Ints:
        count = int(np.clip(np.sqrt(self.n_var), 4, 24))
        return nearest_sites(self.roads.indexed.graph, self._site_nodes, count)

    def _station_nodes(self, labels: Any, name: str) -> Ints:
        return self.roads.indexed.station_nodes(labels, name, zones_can_host=self._zones_can_host)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._scores(self._checked(X))

    def _scores(self, X: Ints) -> tuple[Floats, Floats]:
        figures = {**self._figures(X), "n_stations": np.count_nonzero(X, axis=1)}
        return self._objective_values(figures), self._excesses(figures)

    def _reported(self, X: Ints) -> Figures:
        figures = {**self._reference_figures(X), "n_stations": np.count_nonzero(X, axis=1)}
        return {**figures, "feasible": (self._excesses(figures) <= 0).all(axis=1)}

    def _excesses(self, figures: Figures) -> Floats:
        return np.column_stack([limit.excess(figures) for limit in self._limits])

    def _checked(self, X: Any) -> Ints:
        X = np.asarray(X)
        if X.ndim != 2 or X.shape[1] != self.n_var:
            raise InputError(f"a plan needs {self.n_var} variables; got the shape {X.shape}")
        if X.dtype.kind not in "iub" and (np.rint(X := X.astype(float)) != X).any():
            raise InputError(
                "plans must be whole numbers, and pymoo's default operators make fractions. Pass "
                "**problem.operators() to the algorithm, or, for a continuous algorithm, wrap the "
                "problem in the random-key adapter: RandomKeys(problem)"
            )
        if X.size and (X.min() < 0 or X.max() > len(self.sizes)):
            raise InputError(f"a plan's variables must lie between 0 and {len(self.sizes)}")
        return np.ascontiguousarray(X, dtype=np.int64)


class _Scorer:
    """What searches and reports may ask of a problem."""

    def __init__(self, problem: SitingProblem) -> None:
        self._problem = problem

    def __getattr__(self, name: str) -> Any:
        hook = {"name": "model", "weight_bounds": "bounds"}.get(name, name)
        return getattr(self._problem, f"_{hook}")
