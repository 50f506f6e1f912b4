"""Finding the header among the first rows of a file."""

from collections.abc import Callable, Sequence

from evcs_pymoo import checks
from evcs_pymoo.errors import InputError
from evcs_pymoo.io.cells import Grid
from evcs_pymoo.io.columns import Columns
from evcs_pymoo.io.numbers import readings

Needs = Sequence[Sequence[str]]  # lists of roles, any one of which is enough

_EXAMPLES = {
    "links": "from,to,length_km",
    "nodes": "node,longitude,latitude",
    "demand": "origin,destination,trips",
}


class NoHeaderError(InputError):
    """No row of the file names the columns that are needed."""


def find_header(
    candidates: list[Grid],
    columns: Columns,
    needs: Needs,
    or_header: Callable[[list[str]], bool] = lambda _: False,
) -> tuple[Grid, int]:
    """The grid and the index of its header. Looser names count only if the usual ones fail."""
    for may_guess in (False, True):
        found = []
        for grid in candidates:
            n_roles = {}
            for index, (_, cells) in enumerate(grid.first_rows):
                roles = _roles(grid, columns, cells, may_guess)
                if any(roles >= set(need) for need in needs) or or_header(cells):
                    n_roles[index] = len(roles)
                    if not may_guess:  # whereas a loose name may stand in a title
                        break
            if n_roles:
                found.append((grid, max(n_roles, key=n_roles.__getitem__)))
        if len(found) > 1 and found[0][0].delimiter is None:
            raise InputError(
                f"{found[0][0].place.rpartition('#')[0]}: several sheets could hold the "
                f"{columns.table}; name one, as in '{found[0][0].place}'"
            )
        if found:
            return max(found, key=lambda hit: len(hit[0].first_rows[hit[1]][1]))
    raise no_header(candidates, columns, needs)


def _roles(grid: Grid, columns: Columns, cells: list[str], may_guess: bool = True) -> set[str]:
    guessed = columns.guess(cells) if may_guess else {}
    return {*columns.find(cells), *guessed, *["geometry"] * (grid.geometry is not None)}


def no_header(candidates: list[Grid], columns: Columns, needs: Needs) -> InputError:
    rows = [(grid, *row) for grid in candidates for row in grid.first_rows]
    if not rows:
        return InputError(
            f"{candidates[0].place if candidates else 'a workbook'}: the file is empty"
        )
    grid, number, cells = max(rows, key=lambda r: (len(_roles(r[0], columns, r[2])), len(r[2])))
    place, table = f"{grid.place}, row {number}" if number else grid.place, columns.table
    roles = _roles(grid, columns, cells)
    values = cells[0].split() if len(cells) == 1 else cells
    if not roles and _is_data(values, grid, number):
        example = _EXAMPLES.get(table, "name,longitude,latitude")
        return NoHeaderError(
            f"{place}: the table has no header row, but starts with {checks.some(values, 6)}; add "
            f"a first line that names the columns in their order, such as {example}"
        )
    need = max(needs, key=lambda need: len(roles & set(need)))
    role = next(role for role in need if role not in roles)
    among = f"among {checks.some(cells, 12)}"
    if role == "node" and len(needs) > 1 and role not in columns.mapped:
        return NoHeaderError(
            f"{place}: no columns for 'longitude' and 'latitude', 'x' and 'y', or 'node' {among}; "
            f"name them in columns.{table}.longitude and so on"
        )
    wanted = repr(columns.mapped[role]) if role in columns.mapped else f"for {role!r}"
    hint = ". A matrix needs its origins in the first column" * (table == "demand")
    hint += '. For a layer of lines, use read_gis or format = "gis"' * (
        table == "links" and "geometry" in roles
    )
    return NoHeaderError(
        f"{place}: no column {wanted} {among}; name it in columns.{table}.{role}{hint}"
    )


def _is_data(values: list[str], grid: Grid, number: int) -> bool:
    """Whether this row holds numbers, and no row of words as wide comes before it."""
    above = [cells for n, cells in grid.first_rows if n < number and len(cells) >= len(values)]
    return not above and len(values) > 1 and any(map(readings, values))
