"""The `[roads]` table of a study, from its files to the network."""

import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.network.audit import input_notes
from evcs_pymoo.study.findings import doubts, findings
from evcs_pymoo.study.study import Study
from tests.io.samples import LINKS, NODES, REGISTERS, STREETS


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


def test_check_and_the_result_account_for_the_columns(study):
    read = study(nodes=NODES + "\nSource: a survey\n", links=LINKS.replace("\n", ",x\n"))
    sentence = "'from' as source, 'to' as target, 'length_km' as length in km; not used: 'x'"
    said = list(findings(read))
    assert ("Columns", f"links.csv (links): {sentence}") in said
    assert read.record()["columns"]["links.csv (links)"] == sentence
    assert (
        [("Read", note) for note in input_notes(read.roads)]
        == [s for s in said if s[0] == "Read"]
        != []
    )


def test_stations_are_a_file_or_a_table_with_a_filter(study):
    for line, settings, existing in (
        ('stations = "register.csv"', (), [1, 3]),
        ('stations = {file = "register.csv"}', ("roads.stations.min_kw=50",), [1]),
    ):
        with pytest.warns(EvcsWarning, match="left out"):
            problem = study(line, *settings, register=REGISTERS["irve"]).problem
        assert list(problem.existing) == existing and len(problem.sites) == 6 - len(existing)
    with pytest.raises(InputError, match="stations: unknown key 'minkw'; did you mean 'min_kw'"):
        _ = study('stations = {file = "register.csv", minkw = 50}').roads


def test_a_layer_of_lines_with_the_population_in_the_sites(study):
    pytest.importorskip("shapely")
    lines = 'format = "gis"\nnodes = none\nsites = "sites.csv"\ndemand_scale = 3'
    roads = study(lines, links=STREETS, sites="lon,lat,people\n10,50,2\n10.01,50.01,5\n").roads
    km = roads.links["length_km"][0]
    assert roads.demand["trips"].sum() == pytest.approx(3 * 2 * 5 / (1.5 * km))
    sites = "node,population\n1,6\n2,3\n"
    roads = study('nodes = none\nsites = "sites.csv"', sites=sites).roads
    assert roads.demand["trips"].tolist() == pytest.approx([5, 5])


def test_a_demand_scale_answers_the_warning_about_the_period(study):
    daily = "from,to,Trips per day\n1,2,240\n"
    with pytest.warns(EvcsWarning, match="per day.*demand_scale"):
        _ = study('demand = "od.csv"', od=daily).roads
    assert study('demand = "od.csv"\ndemand_scale = 0.1').roads.demand["trips"].tolist() == [24]


@pytest.mark.parametrize("demand", ['"gravity"', '"od.csv"'])
def test_a_forgotten_two_way_is_named(study, demand):
    read = study(f"two_way = none\ndemand = {demand}", od="from,to,trips\n2,1,5\n")
    assert "set two_way = true" in doubts(read)[0]
    with pytest.raises(InputError, match="set two_way = true"):
        _ = read.roads.indexed.trips


@pytest.mark.parametrize("nodes", ['"nodes.csv"', "none"])
def test_one_length_in_metres_is_named(study, nodes):
    read = study(f"nodes = {nodes}\ndemand = none", links=LINKS.replace("3,4,1.2", "3,4,1200"))
    (doubt,) = doubts(read)
    assert "link 3 -> 4" in doubt and "1,200 km" in doubt


def test_swapped_coordinates_are_told_from_a_wrong_unit(study):
    nodes = "node,lon,lat\n1,-3,56\n2,-3,56.01\n3,-2.98,56.01\n4,-2.98,56\n"
    links = "from,to,km\n1,2,1.2\n2,3,1.3\n3,4,1.2\n4,1,1.3\n"
    assert doubts(study("demand = none", nodes=nodes, links=links)) == []
    swapped = study("demand = none", nodes=nodes.replace("lon,lat", "lat,lon"), links=links)
    assert "longitude and latitude are swapped" in doubts(swapped)[0]
    in_miles = study("demand = none", nodes=nodes, links=links.replace("km", "mi"))
    assert "in km had been read as mi" in doubts(in_miles)[0]
