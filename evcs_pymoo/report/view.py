"""A record as people read it. The terminal, the plots, the tables and the report all ask here."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.decision.rules import RULES
from evcs_pymoo.formatting import column_texts
from evcs_pymoo.measures.contract import Quantity
from evcs_pymoo.network.labels import Label
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.scene import Brief, Table

NEW, ENLARGED, EARLIER, EXISTING = "new", "enlarged", "built earlier", "existing"
# About how a plan was checked, which the notes and front.csv tell.
_NOT_FOR_READERS = ("rechecked",)
_RULES_WITH_NO_SCORE_TO_SHOW = ("knee", "limits", "cheapest", "shortest-distance")
_NAMES_THOUGH_NUMBERS = ("bus", "hour", "site", "node", "stage", "group")
_MOST_TOLD_APART = 30


class Station(NamedTuple):
    site: Label
    node: int
    name: str
    status: str
    size: Any  # None if it is unknown
    size_before: Any = None  # of an enlarged one


class View:
    """
    Attributes:
        shown: The row of the plan to show first: the chosen one, the last stage of a roll-out,
            or the first step of another series.
    """

    def __init__(self, record: Record) -> None:
        self.record, self.scene, self.solution = record, record.scene, record.solution
        self.outline, self.roads = record.solution.outline, record.scene.roads
        self.n_plans, self.is_series = len(record.solution.plans), record.steps is not None
        self.is_roll_out = self.is_series and self.scene.story.kind == "roll-out"
        self.shown = self.n_plans - 1 if self.is_roll_out else 0
        if record.choice is not None:
            self.shown = record.choice.index

    @property
    def needs_list(self) -> bool:
        """Whether to list the plans. A roll-out's own first table does so."""
        if self.is_roll_out and self.scene.story.tables:
            return False
        return self.n_plans > (0 if self.is_series else 1)

    @property
    def score_name(self) -> str | None:
        """What the rule's scores are called; None where there was nothing to choose among."""
        rule, choice = self.record.rule, self.record.choice
        if rule is None or choice is None:
            return None
        has_scores = len(choice.scores) > 1 and not np.isnan(choice.scores).all()
        return RULES[rule].score if has_scores else None

    @cached_property
    def score(self) -> tuple[Quantity, list[str]] | None:
        """The rule's scores, if they tell a reader something that the figures do not."""
        name, record = self.score_name, self.record
        if not name or record.choice is None or record.rule in _RULES_WITH_NO_SCORE_TO_SHOW:
            return None
        texts = column_texts(record.choice.scores.tolist(), apart=self.n_plans <= _MOST_TOLD_APART)
        return Quantity("score", name.capitalize()), texts

    @property
    def axes(self) -> list[Quantity]:
        """The objectives in the order to plot them: investment goes across."""
        names = sorted(self.solution.objectives, key=lambda name: name != "investment")
        return [self.outline.quantity(name) for name in names]

    @cached_property
    def figures(self) -> list[Quantity]:
        """Those worth showing, the objectives first."""
        objectives = self.solution.objectives
        names = dict.fromkeys([*objectives, *self.solution.table.columns.drop("plan")])
        quantities = (self.outline.quantity(n) for n in names if n not in _NOT_FOR_READERS)
        return [q for q in quantities if q.shown or q.name in objectives]

    @cached_property
    def leading(self) -> list[Quantity]:
        """The figures for a list of plans: the objectives, the other aims, and the cost."""
        aims = [name for brief in self.scene.briefs for name in brief.aims]
        wanted = {*self.solution.objectives, *aims, "investment", "weighted_sum"}
        if self.is_series:
            wanted |= {"travel_cost", "new_chargers"}
        return [quantity for quantity in self.figures if quantity.name in wanted]

    def texts(self, figure: Quantity) -> list[str]:
        """One for each plan."""
        is_objective = figure.name in self.solution.objectives
        values = self.solution.table[figure.name].tolist()
        return column_texts(
            values, figure.unit, apart=is_objective and self.n_plans <= _MOST_TOLD_APART
        )

    def name(self, row: int) -> str:
        return f"Plan {row + 1}" if self.record.steps is None else self.record.steps[row]

    def text(self, row: int) -> str:
        """What a plan builds, in a line."""
        stations = self.stations(row)
        parts = [self.outline.text({s.site: s.size for s in stations if s.status == NEW})]
        if enlarged := {s.site: s.size for s in stations if s.status == ENLARGED}:
            parts.append(f"enlarges {self.outline.text(enlarged)}")
        return "; ".join(parts)

    def brief(self, row: int) -> Brief:
        briefs = self.scene.briefs
        return briefs[row if self.is_series else 0] if briefs else Brief()

    def stations(self, row: int) -> list[Station]:
        """The new ones, then the enlarged, then the others."""
        existing, enlarged = self.scene.existing[row], self.scene.enlarged[row]
        plans = self.solution.plans
        status = {site: NEW for site in plans[row] if site not in existing}
        status |= dict.fromkeys(enlarged, ENLARGED)
        for site in existing:
            is_ours = self.is_roll_out and site not in self.scene.existing[0]
            status.setdefault(site, EARLIER if is_ours else EXISTING)
        sizes, nodes = plans[row] | existing, self.roads.nodes_of(status).tolist()
        return [
            Station(site, node, self.roads.name(node), kind, sizes[site], enlarged.get(site))
            for (site, kind), node in zip(status.items(), nodes, strict=True)
        ]

    def size_text(self, size: Any) -> str:
        """Nothing, where all stations are alike."""
        if size is None or not self.outline.is_sized:
            return ""
        unit = self.outline.size_unit
        return f"{size:g} {'charger' if size == 1 and unit == 'chargers' else unit}"

    def station_table(self, row: int) -> Table:
        """For files: every column, starting with `site`, `name`, `status` and `size`."""
        stations, in_mw = self.stations(row), self.outline.size_unit == "MW"
        is_sized = self.outline.is_sized
        columns = [
            Quantity("site", "Node", shown=bool(self.roads.names)),
            Quantity("name", "Station"),
            Quantity("status", "Status", shown=any(s.status != NEW for s in stations)),
            Quantity("size", *(("Size", "MW") if in_mw else ("Chargers", "")), shown=is_sized),
        ]
        rows = [[s.site, s.name, s.status, s.size] for s in stations]
        if self.scene.enlarged[row]:
            columns.append(Quantity("size_before", "Size before", "MW" * in_mw))
            rows = [[*cells, s.size_before] for cells, s in zip(rows, stations, strict=True)]
        if (detail := self.scene.details.get(row)) is not None:
            columns += detail.stations.columns[1:]
            known = {node: cells for node, *cells in detail.stations.rows}
            rows = [[*cells, *known[s.node]] for cells, s in zip(rows, stations, strict=True)]
        return Table("Stations", columns, rows)

    def readable_stations(self, row: int) -> Table:
        """For people: the name leads, and the node's label comes last, if it says more."""
        table = self.station_table(row)
        rows = [[*cells, str(site)] for site, *cells in table.rows]
        site, *others = table.columns
        if all(cells[0] == cells[-1] for cells in rows):
            return Table(table.title, others, [cells[:-1] for cells in rows])
        return Table(table.title, [*others, site], rows)


class Texts(NamedTuple):
    """A table ready to print. `left` has the columns of words; the others hold numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    left: list[int]


def as_texts(table: Table) -> Texts:
    """Without the columns that are hidden or empty."""
    header: list[str] = []
    columns, left = [], []
    scenarios = [n for n, quantity in enumerate(table.columns) if _is_a_scenario(quantity)]
    of_scenarios = [row[n] for row in table.rows for n in scenarios]
    for number, quantity in enumerate(table.columns):
        values = [row[number] for row in table.rows]
        if not quantity.shown or all(value in (None, "") for value in values):
            continue
        if all(isinstance(value, str | None) for value in values):
            left.append(len(header))
        header.append(quantity.title)
        if quantity.name in _NAMES_THOUGH_NUMBERS:
            values = [None if value is None else str(value) for value in values]
        alike = of_scenarios if _is_a_scenario(quantity) else []
        columns.append(column_texts([*values, *alike], quantity.unit)[: len(values)])
    return Texts(table.title, header, [list(row) for row in zip(*columns, strict=True)], left)


def _is_a_scenario(column: Quantity) -> bool:
    """Such columns are read across, so they share their decimals."""
    return column.unit == "share" and column.label == column.name
