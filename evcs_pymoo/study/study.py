"""A study, read as far as its problem."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any

from evcs_pymoo import cases, checks
from evcs_pymoo.errors import InputError, blame
from evcs_pymoo.io.text import read_text, split_part
from evcs_pymoo.network.roads import RoadNetwork
from evcs_pymoo.problems import SitingProblem
from evcs_pymoo.study import inputs, schema
from evcs_pymoo.study.posing import pose

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


class Study:
    """`source` is a study file, or the name of a built-in case."""

    def __init__(self, source: str, settings: Iterable[str] = ()) -> None:
        self.place, self._settings = source, list(settings)
        self.name, self.folder = Path(source).stem, Path(source).parent
        if source in cases.__all__:
            self._text = f'version = 1\n\n[problem]\ncase = "{source}"\n'
        elif not Path(source).exists() and not Path(source).suffix:
            hint = checks.suggestion(source, cases.__all__)
            raise InputError(f"{source!r} is neither a study file nor a built-in case; {hint}")
        else:
            self._text = read_text(source)
        with blame(source):
            self.file = schema.parse(self._text, self._settings)
        self.title = self.file.title or cases.TITLES.get(self.file.problem.case or "", self.name)
        self._files: dict[str, Path] = {}

    @cached_property
    def roads_as_read(self) -> RoadNetwork:
        if self.file.roads is None:
            return self.problem.roads
        with self.in_table("roads"):
            return inputs.read_roads(self.file.roads, self.locate)

    @cached_property
    def roads(self) -> RoadNetwork:
        roads = self.roads_as_read
        if self.file.roads is None:
            return roads
        with self.in_table("roads"):
            return inputs.prepare_roads(roads, self.file.roads, self.locate)

    @cached_property
    def problem(self) -> SitingProblem:
        return pose(self)

    @cached_property
    def steps(self) -> tuple[str, schema.Steps | schema.LeastRegret] | None:
        """The name and content of `[sweep]`, `[roll_out]` or `[least_regret]`."""
        tables = ((name, getattr(self.file, name)) for name in schema.SERIES)
        return next((table for table in tables if table[1] is not None), None)

    def record(self) -> dict[str, Any]:
        """The study's text, its files' digests and their columns' uses, for a result."""
        study = "\n".join([self._text.strip(), *(f"# --set {text}" for text in self._settings)])
        digests = {name: _sha256(path) for name, path in self._files.items() if path.is_file()}
        columns = self.roads.indexed.account.columns() if self.file.roads else {}
        parts = {"study": study, "files (SHA-256)": digests, "columns": columns}
        return {name: part for name, part in parts.items() if part}

    def locate(self, name: str) -> Path:
        """A path is relative to the study, and may hold environment variables as ${NAME}."""
        if escape := re.search(r"[\b\t\n\f\r]", name):
            written = name.translate(_ESCAPES)
            raise InputError(
                f'"{written}": in double quotes, TOML takes the backslash in '
                f"{escape[0].translate(_ESCAPES)} for an escape; write the path with / instead"
            )
        for variable in _VARIABLE.findall(name):
            if variable not in os.environ:
                raise InputError(f"{name}: the environment variable {variable} is not set")
        expanded = _VARIABLE.sub(lambda match: os.path.abspath(os.environ[match[1]]), name)
        path = self.folder / expanded.replace("\\", "/")
        for file in sorted(path.glob("*.csv")) if path.is_dir() else ():
            self._files[f"{name}/{file.name}"] = file
        self._files[name] = Path(split_part(path)[0])
        for ending in (".dbf", ".prj") if path.suffix == ".shp" else ():
            self._files[name.removesuffix(".shp") + ending] = path.with_suffix(ending)
        return path

    def in_table(self, table: str) -> AbstractContextManager[None]:
        """Puts the study and the table before any error."""
        return blame(f"{self.place}, [{table}]")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
