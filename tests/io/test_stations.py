import gzip
import json

import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_sites, read_stations
from evcs_pymoo.problems import TravelDistanceProblem
from tests.io.samples import REGISTERS, zipped

LEFT_OUT = {
    "afdc": "4 of 6 rows left out: 1 not electric, 2 not open, 1 outside",
    "german": "2 of 5 rows left out: 1 not open, 1 outside",
    "irve": "2 of 7 rows left out: 1 listed twice, 1 outside",
    "uk": "3 of 5 rows left out: 1 broken, 1 not open, 1 outside",
    "open charge map": "2 of 4 rows left out: 1 not open, 1 outside",
    "plain": "3 of 6 rows left out: 1 not open, 1 with no place, 1 outside",
}


def standing(roads):
    found = roads.nodes.query("is_existing")[["existing_chargers", "existing_kw"]]
    return {node: row for node, *row in found.replace(np.nan, None).itertuples()}


@pytest.mark.parametrize("kind", REGISTERS)
def test_each_register_adds_up_by_node_and_counts_what_it_leaves_out(write, line, kind):
    with pytest.warns(EvcsWarning, match=LEFT_OUT[kind]) as heard:
        roads = read_stations(line, write("register", REGISTERS[kind]))
    kw = [None, None] if kind == "afdc" else [322, 22]
    assert standing(roads) == {1: [3, kw[0]], 3: [2, kw[1]]} and len(heard) == 1
    assert roads.nodes.loc[1, "name"] == "Ash"
    problem = TravelDistanceProblem(roads, n_stations=1)
    assert (problem.sites, list(problem.existing)) == ([2, 4, 5, 6], [1, 3])


@pytest.mark.parametrize("kind", REGISTERS)
def test_a_filter_picks_public_or_fast_chargers(write, line, kind):
    path = write("register", REGISTERS[kind])
    with pytest.warns(EvcsWarning, match="left out"):
        fast, public = (
            read_stations(line, path, min_kw=50),
            read_stations(line, path, public_only=True),
        )
    assert standing(fast) == {1: [2, None if kind == "afdc" else 300]}
    assert list(standing(public)) == ([1, 3] if kind == "german" else [1])


@pytest.mark.filterwarnings("ignore::evcs_pymoo.EvcsWarning")
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode("utf-8-sig")),
        lambda text: zipped({"readme.txt": "About", "data/register.csv": text}),
    ],
)
@pytest.mark.parametrize("kind", ["german", "irve"])
def test_a_register_as_people_save_it(write, line, kind, saved):
    roads = read_stations(line, write("register", saved(REGISTERS[kind])))
    assert standing(roads) == {1: [3, 322], 3: [2, 22]}


def test_the_json_forms_of_the_afdc_and_the_uk_registry(write, line):
    place = {"latitude": 50.01, "longitude": 10}
    afdc = {"fuel_stations": [{"fuel_type_code": "ELEC", "ev_dc_fast_num": 4, **place}]}
    assert standing(read_stations(line, write("a.json", json.dumps(afdc)))) == {2: [4, None]}
    device = {"ChargeDeviceLocation": place, "Connector": [{"RatedOutputkW": "7.0"}] * 2}
    path = write("b.json", json.dumps({"Scheme": {}, "ChargeDevice": [device]}))
    assert standing(read_stations(line, path)) == {2: [2, 14]}


def test_where_picks_rows_and_overrules_the_status(write, line):
    path = write("a.csv", REGISTERS["afdc"])
    with pytest.warns(EvcsWarning, match="1 not picked by 'Status Code'"):
        roads = read_stations(line, path, where={"status code": ["E", "P"]})
    assert list(standing(roads)) == [1, 3, 5]
    with pytest.raises(InputError, match="did you mean 'EV Network'"):
        read_stations(line, path, where={"Network": "Net"})


def test_what_a_table_does_not_say_is_not_made_up(write, line):
    path = write("a.csv", "node,kW per charger,ports,status\n2,50,3,open\n4,,,mothballed\n")
    with pytest.warns(EvcsWarning, match="'mothballed' is not known"):
        roads = read_stations(line, path)
    assert standing(roads) == {2: [3, 150], 4: [None, None]}
    assert "3 chargers (not given for 1 row)" in roads.indexed.account.notes[0]
    path = write("a.csv", "node,CCS kW\n2,50\n")
    with pytest.raises(InputError, match="min_kw needs the chargers' power"):
        read_stations(line, path, min_kw=50)
    with pytest.warns(EvcsWarning, match='columns.stations.power = "CCS kW"'):
        read_stations(line, path)
    with pytest.warns(EvcsWarning, match="nothing says whether the public may use 1 row"):
        read_stations(line, write("a.csv", "node\n2\n"), public_only=True)
    with pytest.raises(InputError, match="fit if they are swapped"):
        read_stations(line, write("a.csv", "lon,lat\n50,10\n"))


def test_sites_and_registers_join_in_either_order(write, line):
    sites, register = (
        write("s.csv", "node,cost\n2,5\n3,6\n"),
        write("r.csv", "node,chargers\n3,2\n"),
    )
    for roads in (
        read_stations(read_sites(line, sites), register),
        read_sites(read_stations(line, register), sites),
    ):
        assert roads.nodes.query("is_candidate").index.tolist() == [2]
        assert standing(read_stations(roads, register)) == {3: [4, None]}
