"""How a network's files were read: which column served which role, and what was left out."""

from typing import NamedTuple


class TableAccount(NamedTuple):
    file: str
    table: str  # "links", "sites" and so on
    used: tuple[str, ...]  # such as "'Dist' as length in km"
    unused: tuple[str, ...] = ()

    def sentence(self) -> str:
        unused = f"not used: {', '.join(map(repr, self.unused))}" if self.unused else "none unused"
        return f"{', '.join(self.used)}; {unused}"


class Account(NamedTuple):
    tables: tuple[TableAccount, ...] = ()
    notes: tuple[str, ...] = ()
    # Columns that only repeat another, or only serve the map, as ("nodes", "name").
    repeats: frozenset[tuple[str, str]] = frozenset()
    has_equal_weights: bool = False  # the file gave none, so each node was given 1

    def joined(self, other: "Account") -> "Account":
        return Account(
            self.tables + other.tables,
            self.notes + other.notes,
            self.repeats | other.repeats,
            self.has_equal_weights or other.has_equal_weights,
        )

    def columns(self) -> dict[str, str]:
        """A sentence for each table."""
        return {f"{table.file} ({table.table})": table.sentence() for table in self.tables}
