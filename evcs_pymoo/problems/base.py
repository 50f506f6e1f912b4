"""What all siting problems share: plans in the user's labels, and the pymoo contract."""

import copy
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from evcs_pymoo.arrays import Ints
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.contract import Measure, given_arguments, parameters_of
from evcs_pymoo.measures.goals import Goals, Limit, Objective
from evcs_pymoo.measures.placing import Sizes, StationCount, as_list_or_mapping, prepared_chain
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork, checked_roads
from evcs_pymoo.operators.bundle import operators_for
from evcs_pymoo.problems.changes import Overlay, changed
from evcs_pymoo.problems.scorer import Model, Scorer
from evcs_pymoo.problems.subclassed import SubclassScorer, shape_of

Plan = Mapping[Any, float] | Iterable[Label]

_Kind = TypeVar("_Kind", bound=Measure)


class SitingProblem(Problem):
    """A plan is one integer per candidate site: 0 for no station, k for the k-th size.

    Make one with `ComposedProblem` or a preset. All take these keywords:

    Args:
        n_stations: How many to build: a number, or a `(min, max)` pair.
        candidates: The nodes where one may go. By default those marked `is_candidate` in
            `roads.nodes`, or else every node that can host one.
        existing: Stations already built, as a list or as `{node: size}`; by default those marked
            `is_existing`. They are always open, cost nothing and do not count in `n_stations`.

    Attributes:
        sites: The candidate labels, in variable order.
        sizes: What the options 1, 2, ... stand for.
        measures: As given, with those that `extend` added.
        objectives: The names of the columns of `F`, as keys of `describe`.
        constraints: The titles of the columns of `G`. The last is always the station count.
    """

    _model = Model("composed")
    _overlay = Overlay()
    _arguments: dict[str, Any]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        problem = super().__new__(cls)
        problem._arguments = given_arguments(cls, args, kwargs)
        return problem

    def __init__(
        self,
        roads: RoadNetwork,
        *,
        n_stations: StationCount,
        candidates: Iterable[Label] | None,
        existing: Plan | None,
        objectives: Goals | Sequence[Objective],
        limits: Sequence[Limit] = (),
        sizes: Sizes | Sequence[float] = (1,),
        measures: Sequence[Measure] = (),
    ) -> None:
        overlay, model = self._overlay, self._model
        places = {"candidates": candidates, "existing": existing}
        for name in places:
            places[name] = as_list_or_mapping(name, places[name])
            if self._arguments.get(name) is not None:  # an iterator is spent by now
                self._arguments[name] = copy.copy(places[name])
        if overlay.goals.objectives:  # the paper's rule and weights are for the paper's objectives
            model = dataclasses.replace(model, default_rule="knee", scenarios={})
        self.measures = overlay.all_measures(measures)
        chain = prepared_chain(
            overlay.roads(checked_roads(roads)),
            self.measures,
            n_stations=n_stations,
            sizes=sizes if isinstance(sizes, Sizes) else Sizes(tuple(sizes)),
            goals=Goals.of(objectives, limits).joined(overlay.goals),
            **places,  # type: ignore[arg-type]
        )
        self._adopt(Scorer(chain, model))

    def _adopt(self, scorer: Scorer) -> None:
        self._scorer, sites, space = scorer, scorer.chain.sites, scorer.space
        scorer.arguments = self._arguments | self._overlay.arguments()
        scorer.signature = parameters_of(type(self))
        self.roads, self.existing, self.n_stations = sites.roads, sites.existing, sites.n_stations
        self.sites, self.sizes = scorer.encoding.labels, sites.sizes[: space.n_options]
        super().__init__(
            n_var=space.n_sites,
            n_obj=len(scorer.objectives),
            n_ieq_constr=len(scorer.limits),
            xl=0,
            xu=space.n_options,
            vtype=int,
        )

    @property
    def scorer(self) -> Scorer:
        """The package's own view of the problem."""
        if type(self)._evaluate is SitingProblem._evaluate:
            return self._scorer
        known = self.__dict__.get("_subclass_scorer")
        if known is None or known.shape != shape_of(self):
            known = self._subclass_scorer = SubclassScorer(self._scorer, self)
        return known

    @cached_property
    def objectives(self) -> tuple[str, ...]:
        return tuple(objective.name for objective in self.scorer.objectives)

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        return tuple(limit.title for limit in self.scorer.limits)

    def encode(self, plan: Plan) -> Ints:
        """The vector for a plan given as a list of sites or as `{site: size}`."""
        return self.scorer.encode(plan)

    def decode(self, x: Any) -> dict[Label, Any]:
        """The plan `{site: size}` for a vector. Existing stations are not in it."""
        if np.ndim(x) != 1:
            raise InputError(f"decode takes one plan, not an array of shape {np.shape(x)}")
        return self.scorer.encoding.decode(self.scorer.checked([x])[0])

    def describe(self, plan: Plan) -> dict[str, Any]:
        """A plan's figures in natural units and signs, and whether it is `feasible`."""
        figures = self.scorer.reported(self.encode(plan)[None])
        return {name: values[0].item() for name, values in figures.items()}

    def violations(self, plan: Plan) -> list[str]:
        """One sentence for each constraint that the plan breaks, saying by how much."""
        figures = self.describe(plan)
        return [] if figures["feasible"] else self.scorer.violations(figures, self._evaluated(plan))

    def station_table(self, plan: Plan) -> pd.DataFrame:
        """A row for each station, new and existing, with all that the measures know of it."""
        return self.scorer.chain.station_table(self._evaluated(plan))

    def tables(self, plan: Plan) -> dict[str, pd.DataFrame]:
        """The measures' other tables about a plan, such as "trips" or "groups"."""
        evaluated, measures = self._evaluated(plan), self.scorer.chain.measures
        return {name: table for m in measures for name, table in m.tables(evaluated).items()}

    def operators(self) -> dict[str, Any]:
        """Keywords that fit any of pymoo's genetic algorithms to this problem's variables."""
        return operators_for(self.scorer.space, self._nearby_sites)

    def extend(
        self,
        measures: Any = (),
        *,
        minimise: str | Sequence[str] = (),
        maximise: str | Sequence[str] = (),
        at_least: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
    ) -> Self:
        """The same problem with more measures, objectives and limits, as in `ComposedProblem`.

        New objectives follow the old ones in `F`.
        """
        goals = Goals.checked(minimise, maximise, at_most, at_least)
        return self._rebuilt(self._arguments, self._overlay.extended(measures, goals))

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed: its own, or those of any of its measures.

        Every problem also takes `demand`, `demand_scale` (a factor on the roads' trips), `at_most`
        and `at_least`.
        """
        parameters = parameters_of(type(self))
        arguments, overlay = self._arguments, self._overlay
        return self._rebuilt(*changed(arguments, overlay, changes, parameters, self.measures))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # pymoo's save_history copies the problem every generation; its data never changes.
        return copy.copy(self)

    def __repr__(self) -> str:
        fewest, most = self.n_stations
        count = f"{fewest} to {most}" if fewest < most else most
        return f"<{type(self).__name__}: {count} stations on {self.n_var:,} sites>"

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = self._scorer.scores(self._scorer.checked(X))

    def _rebuilt(self, arguments: Mapping[str, Any], overlay: Overlay) -> Self:
        problem = type(self).__new__(type(self), **arguments)
        problem._overlay = overlay
        problem.__init__(**arguments)  # type: ignore[misc]
        return problem

    def _evaluated(self, plan: Plan) -> Plans:
        return self.scorer.evaluated(self.encode(plan)[None], recheck=True)

    def _unevaluated(self, plan: Plan) -> Plans:
        return self.scorer.encoding.plans(self.encode(plan)[None])

    def _measure(self, kind: type[_Kind]) -> _Kind:
        """A preset's own measure, prepared."""
        measure = self._scorer.chain.sites.measure(kind)
        assert measure is not None
        return measure

    def _nearby_sites(self) -> Ints:
        return self.scorer.nearby_sites


def checked_problem(problem: Any) -> SitingProblem:
    if not isinstance(problem, SitingProblem):
        raise InputError(f"this needs a SitingProblem, not a {type(problem).__name__}")
    return problem
