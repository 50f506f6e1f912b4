"""Solutions, series and comparisons as a notebook shows them."""

import html
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

from evcs_pymoo.errors import InputError
from evcs_pymoo.experiments.comparison import Comparison
from evcs_pymoo.experiments.series import Series
from evcs_pymoo.report.answer import answer
from evcs_pymoo.report.gathering import front_fields, series_fields
from evcs_pymoo.report.listings import comparison_texts, plan_texts
from evcs_pymoo.report.plots import plot_front, plot_overview, plot_series
from evcs_pymoo.report.record import Record
from evcs_pymoo.report.scene import Scene
from evcs_pymoo.report.search_plots import plot_comparison
from evcs_pymoo.report.view import Texts, View, as_texts
from evcs_pymoo.search.choosing import default_pick
from evcs_pymoo.search.solution import Solution, headline

_MOST_ROWS = 30


def figure_of(shown: Any) -> Figure:
    if isinstance(shown, Comparison):
        return plot_comparison(shown)
    record = _record(shown)
    if not (shown if record is None else record.solution).plans:
        raise InputError("there is no feasible plan to plot; summary() says what fails")
    if record is None:
        return plot_front(shown, default_pick(shown))
    return plot_overview(View(record)) if record.steps is None else plot_series(View(record))


def html_of(shown: Any) -> str:
    if isinstance(shown, Comparison):
        table = comparison_texts(shown)
        return _html([], [table], shown.notes)
    if (record := _record(shown)) is None:
        return f"<pre>{html.escape(shown.summary())}</pre>"
    view, tables = View(record), []
    if view.needs_list:
        tables.append(plan_texts(view, _MOST_ROWS)[0])
    if view.n_plans and not view.is_series:
        tables.append(as_texts(view.readable_stations(view.shown)))
    tables += map(as_texts, view.scene.story.tables)
    sentences = [" ".join(answer(view)), *(f"Warning: {text}" for text in record.warnings)]
    return _html(sentences, tables, [headline(record.solution), *shown.notes])


def _record(shown: Solution | Series | Record) -> Record | None:
    """None for a solution with no one map: it was pickled, or spans stages or scenarios."""
    if isinstance(shown, Record):
        return shown
    if isinstance(shown, Series):
        return Record(**series_fields(shown))
    source = shown.drawn_from
    if source is None:
        return None
    if not isinstance(source, Scene):
        try:
            return Record(**front_fields(source, shown, None, {}, only_chosen=True))
        except InputError:
            return None
    steps = source.story.steps
    choice = shown.choose() if shown.plans and not steps else None
    return Record(
        title="",
        model="",
        solution=shown,
        choice=choice,
        rule=shown.outline.default_rule,
        steps=steps or None,
        notes=shown.notes,
        warnings=shown.warnings,
        inputs={},
        scene=source,
    )


def _html(before: Iterable[str], tables: Iterable[Texts], after: Iterable[str]) -> str:
    parts = [f"<p>{html.escape(text)}</p>" for text in before]
    parts += [_table(table) for table in tables if table.rows]
    parts += [f"<p><small>{html.escape(text)}</small></p>" for text in after]
    # The classes keep a notebook from typesetting what stands between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: Texts) -> str:
    def line(tag: str, cells: list[str]) -> str:
        sides = ("left" if column in table.left else "right" for column in range(len(cells)))
        pairs = zip(sides, map(html.escape, cells), strict=True)
        inner = "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{inner}</tr>"

    title = table.title
    if len(table.rows) > _MOST_ROWS + 1:
        title, table = (
            f"{title} (the first {_MOST_ROWS})",
            table._replace(rows=table.rows[:_MOST_ROWS]),
        )
    body = "".join(line("td", row) for row in table.rows)
    head = f"<thead>{line('th', table.header)}</thead>"
    return f"<p><b>{html.escape(title)}</b></p><table>{head}<tbody>{body}</tbody></table>"
