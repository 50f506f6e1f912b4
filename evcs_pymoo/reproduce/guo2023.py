"""Guo et al. (2023)."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from evcs_pymoo import cases
from evcs_pymoo.report.result import Result
from evcs_pymoo.report.style import new_axes
from evcs_pymoo.reproduce.exhibit import DIFFERS, Exhibit, Picture, Table, listed, text, verdict
from evcs_pymoo.search.solve import solve

Row = tuple[Any, ...]

# Sites, mean distance in km, investment in million yuan, and per cent within the limit.
TABLE_3 = [
    ([3, 13, 18, 23], 43.42, 25.0, 95.28),
    ([3, 11, 21, 23], 36.72, 25.6, 96.04),
    ([4, 12, 21, 23], 35.58, 29.6, 99.81),
    ([4, 11, 14, 17], 35.22, 43.6, 95.62),
    ([4, 11, 14, 23], 35.18, 47.6, 95.54),
    ([4, 13, 14, 23], 34.95, 48.0, 95.53),
    ([4, 14, 19, 23], 34.08, 49.0, 95.06),
]
# By row. The paper's Table 2 prices the sites of the first, and the figures of the second are
# those of site 12.
TABLE_3_CORRECTED: dict[int, Row] = {
    4: ([4, 11, 14, 17], 35.22, 46.6, 95.62),
    5: ([4, 12, 14, 23], 35.18, 47.6, 95.54),
}
TABLE_4 = [
    ([3, 6, 12, 21], 45.14, 24.2, 90.76),
    ([3, 13, 18, 23], 43.42, 25.0, 95.28),
    ([3, 11, 21, 23], 36.72, 25.6, 96.04),
    ([4, 17, 21, 23], 36.30, 26.0, 92.97),
    ([4, 12, 21, 23], 35.58, 29.6, 99.81),
    ([4, 14, 17, 23], 33.99, 44.0, 93.31),
]
TABLE_5 = [
    ([3, 11, 21, 23], 36.72, 25.6),
    ([3, 6, 11, 21, 23], 35.48, 30.2),
    ([3, 6, 11, 17, 21, 23], 30.3, 35.2),
    ([2, 3, 6, 11, 17, 21, 23], 28.68, 40.2),
    ([2, 3, 6, 11, 17, 18, 21, 23], 27.54, 45.2),
    ([2, 3, 7, 10, 11, 17, 18, 21, 23], 22.22, 59.2),
    ([1, 2, 3, 4, 6, 11, 17, 18, 21, 23], 24.83, 59.2),
]


def exhibits(runs: int) -> Iterator[Exhibit]:
    for confidence, published, corrected, title, remark, pictures in (
        (
            0.95,
            TABLE_3,
            TABLE_3_CORRECTED,
            "Table 3: the front at 95 %",
            "Row 4's sites cost 46.6 by the paper's Table 2, and row 5's figures are site 12's.",
            {8: "gradients", 9: "plan", 10: "pdf", 11: "cdf"},
        ),
        (
            0.9,
            TABLE_4,
            {},
            "Table 4: the front at 90 %",
            "Row 1 differs: the exact front has site 11 there. Two link lengths were fitted.",
            {12: "gradients"},
        ),
    ):
        problem = cases.guo2023(confidence=confidence)
        solution = solve(problem)
        pairs = enumerate(zip_longest(published, solution.table.itertuples()), 1)
        rows = [_row(printed, ours, corrected.get(number)) for number, (printed, ours) in pairs]
        yield Table(f"{title} (km / cost / % within 80 km)", _HEADER, rows, remark)
        figures = Result.of(problem, solution).figures()
        yield from (Picture(number, figures[name]) for number, name in pictures.items())
    yield from _by_station_count()


_HEADER = ["published sites", "published", "our sites", "ours", "verdict"]


def _by_station_count() -> Iterator[Exhibit]:
    rows, km = [], np.linspace(0, 120, 481)
    (pdf, pdf_axes), (cdf, cdf_axes) = (
        new_axes(title, "Distance to the nearest station (km)") for title in ("Density", "CDF")
    )
    for published in TABLE_5:
        problem = cases.guo2023(n_stations=len(published[0]))
        solution = solve(problem, "exhaustive")
        chosen = solution.table.iloc[solution.choose().index]
        rows.append(_row(published, chosen))
        law = problem.distribution(chosen.plan)
        pdf_axes.plot(km, law.pdf(km), label=f"{len(chosen.plan)} stations")
        cdf_axes.plot(km, law.cdf(km), label=f"{len(chosen.plan)} stations")
    remark = "For 9 and 10 stations the maximum gradient on the exact front picks other plans."
    yield Table("Table 5: the chosen plan by station count (km / cost)", _HEADER, rows, remark)
    pdf_axes.legend()
    cdf_axes.legend()
    yield from (Picture(13, pdf), Picture(14, cdf))


def _row(published: Row | None, ours: Any, corrected: Row | None = None) -> list[str]:
    """Either side may be missing, where the two fronts differ in length."""
    found = None
    if ours is not None:
        found = list(ours.plan), ours.mean_distance_km, ours.investment, 100 * ours.within_limit
    if published is None or found is None:
        return [*_cells(published), *_cells(found), DIFFERS]
    shown = found[: len(published)]
    correction = _numbers(corrected) if corrected else None
    judged = verdict(_numbers(shown), _numbers(published), 0.02, correction)
    return [*_cells(published), *_cells(shown), judged]


def _numbers(row: Row) -> list[float]:
    return [*row[0], *row[1:]]


def _cells(row: Row | None) -> list[str]:
    return ["", ""] if row is None else [text(row[0]), listed(row[1:], ".2f")]
