"""Tables as CSV that is safe to open in a spreadsheet."""

from typing import Any

import pandas as pd

from evcs_pymoo.report.record import Record


def front_csv(record: Record) -> str:
    solution = record.solution
    table = solution.table.drop(columns="plan")
    if solution.outline.is_sized:
        table.insert(0, "sizes", [" ".join(f"{s:g}" for s in p.values()) for p in solution.plans])
    has_spaces = any(" " in str(site) for site in record._sites)
    table.insert(
        0, "sites", [("; " if has_spaces else " ").join(map(str, p)) for p in solution.plans]
    )
    if record.steps is not None:
        table.insert(0, "step", record.steps)
    if record.choice is not None:
        if record._score_name:
            table["score"] = record.choice.scores
        table["chosen"] = table.index == record.choice.index
    return csv_text(table)


def csv_text(table: pd.DataFrame) -> str:
    text: str = table.map(_never_a_formula).to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"  # Excel needs the mark to see UTF-8


def _never_a_formula(cell: Any) -> Any:
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_risky else cell
