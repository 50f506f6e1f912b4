"""Whatever is done to a file, a reader returns a network or raises an InputError."""

import io
import os
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evcs_pymoo import InputError, load_result
from evcs_pymoo.io import read_gmns, read_graphml, read_tables, read_tntp
from evcs_pymoo.study.findings import findings
from evcs_pymoo.study.study import Study
from tests.io.samples import GMNS, GRAPHML, TNTP_NET, TNTP_NODES, TNTP_TRIPS
from tests.support import DATA, ROOT

TOWN = {path.name: path.read_text("utf-8") for path in (ROOT / "examples" / "town").glob("*.*")}
JUNK = [
    b"",
    b"-",
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b":",
    b".",
    b"e9",
    b"1e999",
    b"nan",
    b"inf",
    b"0",
]
JUNK += [
    b"\0",
    b"\xff",
    b"\xe9",
    b"<",
    b"~",
    b"[",
    b"x",
    b" ",
    b"9" * 30,
    b"\n\n",
    b"true",
    b"\xc2\xb2",
]

damage = st.lists(
    st.tuples(
        st.floats(0, 1), st.sampled_from([0, 0, 1, 1, 2, 7, 40, 9999]), st.sampled_from(JUNK)
    ),
    min_size=1,
    max_size=3,
)


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for line in TOWN["links.csv"].splitlines():
        book.active.append(line.split(","))
    book.save(buffer)
    return buffer.getvalue()


def town(folder):
    links, nodes, demand, sites = (
        folder / f"{n}.csv" for n in ("links", "nodes", "demand", "sites")
    )
    return read_tables(links, nodes, demand, sites=sites, two_way=True)


def study(folder):
    read = Study(str(folder / "study.toml"))
    assert list(findings(read))
    return read.roads


READERS = {
    "tables": ({name: text for name, text in TOWN.items() if name != "study.toml"}, town),
    "xlsx": ({"a.xlsx": workbook()}, lambda folder: read_tables(folder / "a.xlsx")),
    "tntp": (
        {"a": TNTP_NET, "b": TNTP_TRIPS, "c": TNTP_NODES},
        lambda folder: read_tntp(*(folder / n for n in "abc"), length_unit="m", time_unit="s"),
    ),
    "gmns": (GMNS, read_gmns),
    "graphml": ({"a": GRAPHML}, lambda folder: read_graphml(folder / "a", "gravity")),
    "study": (TOWN, study),
    "result": (
        {"result.json": (DATA / "version-1/result.json").read_text()},
        lambda f: load_result(f)._map,
    ),
}


@pytest.mark.parametrize("kind", READERS)
@settings(max_examples=int(os.environ.get("EVCS_DAMAGE_EXAMPLES", "120")))
@given(which=st.integers(0, 59), edits=damage)
def test_a_damaged_file_gives_a_network_or_an_input_error(kind, which, edits):
    files, read = READERS[kind]
    victim = "study.toml" if kind == "study" else sorted(files)[which % len(files)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            for where, n_cut, junk in edits if name == victim else ():
                start = int(where * len(data))
                data = data[:start] + junk + data[start + n_cut :]
            Path(folder, name).write_bytes(data)
        with suppress(InputError):
            network = read(Path(folder))
            lengths_km = network.length_km if kind == "result" else network.links["length_km"]
            assert len(lengths_km) and (
                kind == "result" or (np.isfinite(lengths_km) & (lengths_km >= 0)).all()
            )
