"""What a result keeps of its problem in order to explain its plans. All of it is plain data."""

from dataclasses import dataclass, field
from typing import Any

from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.measures.goals import Chart, Limit
from evcs_pymoo.network.labels import Label
from evcs_pymoo.report.road_map import RoadMap


@dataclass(frozen=True)
class Table:
    """A cell is a number, a text, a truth value or None."""

    title: str
    columns: list[Quantity]
    rows: list[list[Any]]


@dataclass(frozen=True)
class Detail:
    """What takes too long to work out for every plan of a large front.

    Attributes:
        stations: Its first column is each station's node position.
        unserved: The busiest pairs whose trips the plan fails: two node positions, and the trips.
        far: The positions of the nodes whose people live beyond the scene's `far_km`.
        branches: The feeder's, as x and y of both ends, and the loading in per cent.
        buses: x, y and the room left with no station, in MW.
    """

    stations: Table
    tables: list[Table] = field(default_factory=list)
    unserved: list[list[Any]] = field(default_factory=list)
    far: list[int] = field(default_factory=list)
    branches: list[list[float]] = field(default_factory=list)
    buses: list[list[float]] = field(default_factory=list)


@dataclass(frozen=True)
class Brief:
    """What a plan is judged against.

    Attributes:
        aims: The figures that the stations are built for, and whether more is better.
        baseline: The figures with no new station, as far as they mean anything then.
        needs: The limits that no new station would break.
    """

    aims: dict[str, bool] = field(default_factory=dict)
    limits: list[Limit] = field(default_factory=list)
    baseline: dict[str, float] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Story:
    """What a series says of itself. `kind` is "sweep", "roll-out" or "regret"."""

    kind: str = "sweep"
    steps: list[str] = field(default_factory=list)
    sentences: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    @property
    def has_scenarios(self) -> bool:
        """Whether the stages of a roll-out are shown in just one of several futures."""
        return any(table.title.startswith("Regret") for table in self.tables)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """
    Attributes:
        existing: For each plan, the stations that stood before it, at their sizes under it.
        enlarged: For each plan, the former sizes of those that it enlarges.
        charts, details: For some of the plans, by row.
        briefs: One for a whole front, or one for each plan of a series.
        people: By node position, where the problem has residents.
    """

    roads: RoadMap
    sites: list[Label]
    existing: list[dict[Label, Any]]
    enlarged: list[dict[Label, Any]]
    charts: dict[int, list[Chart]] = field(default_factory=dict)
    details: dict[int, Detail] = field(default_factory=dict)
    briefs: list[Brief] = field(default_factory=list)
    people: list[float] = field(default_factory=list)
    far_km: float | None = None
    story: Story = field(default_factory=Story)
