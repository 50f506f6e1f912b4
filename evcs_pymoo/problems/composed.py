"""A problem made of any measures, with any of their figures as objectives and limits."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.measures.function import as_measures
from evcs_pymoo.measures.goals import Goals
from evcs_pymoo.measures.placing import Sizes, StationCount
from evcs_pymoo.network.labels import Label
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems.base import Plan, SitingProblem


class ComposedProblem(SitingProblem):
    """Roads, measures and goals. `F` is the figures to minimise, and then minus those to maximise.

    Args:
        measures: From `evcs_pymoo.measures` or your own, in any order. A plain function gets a
            plan's new stations as `{site: chargers}`, and returns `{figure: number}`.
        chargers: The numbers of chargers that a station may have: its sizes.
        charger_kw: The power of one.
        minimise, maximise: The names of figures. `n_stations` is one in every problem.
        at_most, at_least: `{figure: limit}`, beside the constraints that measures bring.
        existing: As a list their sizes are unknown; as `{node: chargers}` they are known.
    """

    def __init__(
        self,
        roads: RoadNetwork,
        measures: Sequence[Any],
        *,
        n_stations: StationCount,
        chargers: int | Iterable[int] = 1,
        charger_kw: float = 150.0,
        minimise: str | Sequence[str] = (),
        maximise: str | Sequence[str] = (),
        at_most: Mapping[str, float] | None = None,
        at_least: Mapping[str, float] | None = None,
        candidates: Iterable[Label] | None = None,
        existing: Plan | None = None,
    ) -> None:
        charger_kw = checks.number("charger_kw", charger_kw, above=0)
        super().__init__(
            roads,
            n_stations=n_stations,
            candidates=candidates,
            existing=existing,
            measures=as_measures(measures),
            objectives=Goals.checked(minimise, maximise, at_most, at_least),
            sizes=Sizes(_checked_chargers(chargers), charger_kw, unstated=None),
        )


def _checked_chargers(chargers: Any) -> list[int]:
    given = [chargers] if isinstance(chargers, Real) else checks.listed("chargers", chargers)
    counts = [checks.whole("chargers: each count", count, at_least=1) for count in given]
    if not counts or len(set(counts)) < len(counts):
        raise InputError(f"chargers must list one or more different counts, not {given}")
    checks.within_size_limit("chargers at a station", max(counts), "chargers")
    return sorted(counts)
