"""The lists of plans and of algorithms, for the terminal and for notebooks."""

import numpy as np

from evcs_pymoo.experiments.comparison import Comparison, headline
from evcs_pymoo.formatting import plan_text
from evcs_pymoo.report.view import NEW, Texts, View

_MOST_LETTERS = 120


def plan_texts(view: View, most: int) -> tuple[Texts, int | None]:
    """Every step of a series, or up to `most` plans along a front; and the chosen plan's line."""
    n_plans = view.n_plans
    spread = np.linspace(0, n_plans - 1, n_plans if view.is_series else min(n_plans, most))
    rows = sorted({*spread.round().astype(int).tolist(), view.shown})
    chosen = view.shown if view.score_name else None
    columns = [(figure, view.texts(figure)) for figure in view.leading]
    columns += [view.score] if view.score else []
    sizes = {size for plan in view.solution.plans for size in plan.values()}
    is_sized = view.outline.is_sized and (len(sizes) > 1 or any(view.scene.enlarged))
    lines = [
        [
            view.name(row) if view.is_series else f"{'* ' * (row == chosen)}{row + 1}",
            _in_short(view, row, is_sized),
            *(texts[row] for _, texts in columns),
        ]
        for row in rows
    ]
    sites = "Sites" + f" (site:{view.outline.size_unit})" * is_sized
    header = ["" if view.is_series else "Plan", sites, *(q.title for q, _ in columns)]
    title = "Plans" if len(rows) == n_plans else f"{len(rows)} of the {n_plans:,} plans"
    table = Texts(title, header, lines, [0, 1] if view.is_series else [1])
    return table, None if chosen is None else rows.index(chosen)


def _in_short(view: View, row: int, is_sized: bool) -> str:
    text = view.text(row)
    if not is_sized:
        text = plan_text(view.solution.plans[row], False, view.outline.names)
    if len(text) <= _MOST_LETTERS:
        return text
    n_new, n_enlarged = sum(s.status == NEW for s in view.stations(row)), view.scene.enlarged[row]
    return f"{n_new:,} new" + f", {len(n_enlarged):,} enlarged" * bool(n_enlarged)


def comparison_texts(comparison: Comparison) -> Texts:
    table = comparison.table
    rows = [
        [str(name), *("–" if np.isnan(value) else f"{value:.6g}" for value in values)]
        for name, values in table.round({"seconds": 2, "p_value": 4}).iterrows()
    ]
    header = ["algorithm", *(name.replace("_", " ") for name in table)]
    return Texts(headline(comparison), header, rows, [0])
