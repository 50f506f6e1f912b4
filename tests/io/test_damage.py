"""Whatever is done to a file, a reader returns a network or raises an InputError."""

import gzip
import importlib.util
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
from evcs_pymoo.io import (
    read_gis,
    read_gmns,
    read_graphml,
    read_sites,
    read_stations,
    read_tables,
    read_tntp,
)
from evcs_pymoo.io.people import read_people
from evcs_pymoo.study.findings import findings
from evcs_pymoo.study.study import Study
from tests.io import samples
from tests.io.samples import GMNS, GRAPHML, REGISTERS, TNTP_NET, TNTP_NODES, TNTP_TRIPS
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
        lambda f: load_result(f).scene.roads,
    ),
}


def written(name, write):
    """The files that `write` makes, given a path of this name."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name))
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def each(read):
    """Reads every file in the folder."""
    return lambda folder: [read(path) for path in sorted(folder.iterdir())][-1]


def demand(path):
    for name, text in (("links", samples.LINKS), ("nodes", samples.NODES)):
        (path.parent / name).write_text(text)
    return read_tables(path.parent / "links", path.parent / "nodes", path, two_way=True)


def people(path):
    assert np.isfinite(read_people(samples.line(), path)["people"]).all()
    return samples.line()


TRIPS = "origin_lon,origin_lat,dest_lon,dest_lat,trips\n10,50,10,50.05,2\n10,50.01,10,50.04,1.5\n"
MORE_READERS = {
    **{
        name: (
            {"a": text},
            each(lambda path: read_stations(samples.line(), path, min_kw=20, public_only=True)),
        )
        for name, text in REGISTERS.items()
    },
    "people": ({"a": 'point,population\n"50.01, 10",5\n"50.02, 10",7\n'}, each(people)),
    **{
        name: ({"a": content}, lambda folder: demand(folder / "a"))
        for name, content in {
            "trips by coordinates": TRIPS,
            "bare matrix": "0,1,2,3,4,5\n" * 6,
            "two label rows": samples.TWO_LABEL_ROWS,
            "gzip": gzip.compress(TRIPS.encode(), mtime=0),
            "zip": samples.zipped({"trips.csv": TRIPS}),
        }.items()
    },
}
if all(map(importlib.util.find_spec, ("pyogrio", "shapely", "h5py"))):
    MORE_READERS |= {
        "geojson": ({"a": samples.STREETS}, lambda folder: read_gis(folder / "a", "gravity")),
        "areas": ({"a": samples.AREAS}, each(lambda path: read_sites(people(path), path))),
        "shapefile": (written("a.shp", samples.write_streets), lambda f: read_gis(f / "a.shp")),
        "geopackage": (written("a.gpkg", samples.write_streets), lambda f: read_gis(f / "a.gpkg")),
        "omx": (
            written(
                "a.omx",
                lambda path: samples.write_omx(path, {"cars": np.ones((6, 6))}, taz=range(1, 7)),
            ),
            lambda folder: demand(folder / "a.omx"),
        ),
    }


@pytest.mark.parametrize("kind", READERS)
@settings(max_examples=int(os.environ.get("EVCS_DAMAGE_EXAMPLES", "120")))
@given(which=st.integers(0, 59), edits=damage)
@pytest.mark.long
def test_a_damaged_file_gives_a_network_or_an_input_error(kind, which, edits):
    read_damaged(kind, *READERS[kind], which, edits)


@pytest.mark.parametrize("kind", MORE_READERS)
@settings(max_examples=int(os.environ.get("EVCS_DAMAGE_EXAMPLES", "15")))
@given(which=st.integers(0, 59), edits=damage, in_place=st.booleans())
@pytest.mark.long
def test_so_do_registers_layers_and_other_forms_of_demand(kind, which, edits, in_place):
    if in_place:  # in a binary file, any shift is noticed at once
        edits = [(where, len(junk), junk) for where, _, junk in edits]
    read_damaged(kind, *MORE_READERS[kind], which, edits)


def read_damaged(kind, files, read, which, edits):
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
