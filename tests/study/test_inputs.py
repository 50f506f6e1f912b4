"""The `[roads]` table of a study, from its files to the network."""

import pytest

from evcs_pymoo import InputError
from evcs_pymoo.study.study import Study

LINKS = "from,to,length_km\n" + "".join(f"{n},{n + 1},1.2\n" for n in range(1, 6))
NODES = "node,lon,lat,population\n" + "".join(f"{n + 1},10,50.0{n},100\n" for n in range(6))


@pytest.fixture
def study(write):
    """A study of six nodes in a line, with more lines for [roads] and more files."""

    def make(lines="", *settings, **files):
        for name, text in ({"links": LINKS, "nodes": NODES} | files).items():
            write(f"{name}.csv", text)
        keys = {"format": '"tables"', "links": '"links.csv"', "nodes": '"nodes.csv"'}
        keys |= {"demand": '"gravity"', "two_way": "true"}
        keys |= dict(line.split(" = ", 1) for line in lines.splitlines())
        roads = "".join(f"{key} = {value}\n" for key, value in keys.items() if value != "none")
        problem = '[problem]\nmodel = "travel-distance"\nn_stations = 1\n'
        return Study(str(write("study.toml", f"version = 1\n[roads]\n{roads}{problem}")), settings)

    return make


@pytest.mark.parametrize("name", ["nodes", "towns", "roads", "base", "final"])
def test_a_backslash_that_toml_took_for_an_escape_is_named(study, name):
    with pytest.raises(InputError, match=rf'"data\\{name}.csv": .* the backslash in \\{name[0]} '):
        _ = study(f'nodes = "data\\{name}.csv"').roads


def test_a_setting_reaches_a_table_within_roads(study):
    links = LINKS.replace("from", "hither")
    assert len(study("", "roads.columns.links.source=hither", links=links).roads.links) == 10


def test_links_are_split_before_sites_snap(study):
    roads = study('split_links_km = 0.7\nsites = "sites.csv"', sites="lon,lat\n10,50.0151\n").roads
    assert roads.nodes.query("is_candidate").index.tolist() == ["2-3_1of2"]
