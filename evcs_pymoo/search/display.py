"""What lets a result show and plot itself in a notebook.

This is the one place where an import points upward, and only when it is called: drawing belongs to
the report, and a search must not have to load matplotlib. tests/test_shape.py allows no other.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown:
    """For `Solution`, `Series`, `Comparison` and `Result`."""

    def plot(self) -> "Figure":
        """The picture that says most, as a matplotlib figure."""
        from evcs_pymoo.report.notebook import figure_of

        return figure_of(self)

    def _repr_html_(self) -> str:
        from evcs_pymoo.report.notebook import html_of

        return html_of(self)
