"""Every column is accounted for, and nothing is misread with no word."""

import re
import tomllib

import openpyxl
import pytest

from evcs_pymoo import EvcsWarning, InputError, checks
from evcs_pymoo.io import counting, read_graphml, read_tables, read_tntp
from evcs_pymoo.io.sheet import Sheet
from tests.io.samples import GRAPHML, LINKS, NODES, TNTP_NET


def with_column(text, header, value):
    first, *rows = text.splitlines()
    return f"{first},{header}\n" + "".join(f"{row},{value}\n" for row in rows)


def test_each_column_is_listed_with_its_role_and_unit_or_as_unused(tables):
    links = "From,To,Edge Length (mi),Speed,Capacity,Owner\n1,2,1,50,,x\n2,3,1,50,900,y\n"
    nodes = NODES.replace("population", "Population Weight")
    assert tables(links, nodes, speed_unit="km/h").indexed.account.columns() == {
        "links.csv (links)": "'From' as source, 'To' as target, 'Edge Length (mi)' as length in "
        "mi, 'Speed' as speed in km/h, 'Capacity' as capacity (1 blank); not used: 'Owner'",
        "nodes.csv (nodes)": "'node' as node, 'lon' as longitude, 'lat' as latitude, "
        "'Population Weight' as weight; none unused",
    }


@pytest.mark.parametrize(
    ("table", "header", "value", "role"),
    [
        ("sites", "Price (k€)", 5, "cost"),
        ("sites", "EST_INVEST", 5, "cost"),
        ("sites", "Outlay", 5, "cost"),
        ("sites", "Works £", 5, "cost"),
        ("sites", "Planning status", "open", "existing"),
        ("sites", "OPERATIONA", "yes", "existing"),
        ("sites", "Phase", "In service", "existing"),
        ("links", "Rule", "One-way", "one_way"),
        ("links", "Who", "car;bus", "uses"),
        ("links", "Direction", "one-way", "one_way"),
        ("links", "DIR_TRAVEL", "B", "one_way"),
        ("links", "is_bidirectional", "no", "two_way"),
        ("links", "modes", "car", "uses"),
        ("links", "Kapazität", 900, "capacity"),
        ("links", "Limit (mph)", 30, "speed"),
        ("nodes", "Households", 7, "weight"),
        ("nodes", "HAS_STATIO", "no", "is_existing"),
    ],
)
def test_a_lookalike_is_warned_of_with_a_line_that_maps_it(tables, table, header, value, role):
    plain = {"links": LINKS, "nodes": NODES.replace("population", "height"), "sites": "node\n1\n"}
    files = plain | {table: with_column(plain[table], header, value)}
    with pytest.warns(EvcsWarning, match="is not used") as heard:
        tables(**files)
    line = re.search(r'columns\.\S+ = "[^"]+"', str(heard[0].message))[0]
    assert tomllib.loads(line) == {"columns": {table: {role: header}}}
    account = tables(**files, **tomllib.loads(line)).indexed.account
    assert f"{header!r} as {role}" in account.columns()[f"{table}.csv ({table})"]
    tables(**files, columns={table: {role: ""}})  # and this silences it


def test_a_likely_name_is_used_and_kept_and_leaves_the_digest_alone(tables):
    roads = tables(nodes=with_column(NODES, "Settlement", "Ayr"), sites="node,CAPEX\n2,70\n")
    assert roads.nodes.loc[2, ["cost", "CAPEX", "name", "Settlement"]].tolist() == [
        70,
        70,
        "Ayr",
        "Ayr",
    ]
    nodes = roads.largest_connected_part().indexed.defining_tables()[1]
    assert set(roads.nodes) - set(nodes) == {"cost", "name"}
    with pytest.warns(EvcsWarning, match="'CAPEX' is not used"):
        assert "cost" not in tables(sites="node,CAPEX\n2,high\n").nodes
    assert tables(nodes=NODES.replace("population", "POPULATIO_")).nodes["weight"].sum() == 600


def test_a_missing_population_never_becomes_zero_unsaid(tables, write):
    with pytest.raises(InputError, match="row 2, column 'population': 'n/a' is not a number"):
        tables(nodes=NODES.replace("100", "n/a", 1), demand="gravity")
    with pytest.warns(EvcsWarning, match="row 2: 'population' has no number in 2 rows"):
        tables(nodes=NODES.replace("100", "", 2), demand="gravity")
    assert "taken as 0" in tables(nodes=NODES.replace("100", "n/a", 1)).indexed.account.notes[0]
    graph = GRAPHML.replace("<graph ", '<key id="p" for="node" attr.name="population"/><graph ')
    graph = graph.replace('<node id="2">', '<node id="2"><data key="p">8</data>')
    with pytest.warns(EvcsWarning, match="1 node with no 'population'"):
        assert read_graphml(write("a", graph), "gravity").nodes["weight"].tolist() == [8, 0]


def test_a_unit_in_a_header_is_used_or_named(tables):
    links = tables("from,to,LengthMiles,Capacity (per lane),lanes\n1,2,1,900,2\n").links
    assert links.loc[0, ["length_km", "capacity"]].tolist() == [1.609344, 1800]
    for header, message in (("Capacity (per lane)", "one lane"), ("Cap (veh/day)", "per day")):
        with pytest.warns(EvcsWarning, match=message):
            tables(with_column(LINKS, header, 900))
    notes = tables(sites="node,Cost (k€)\n1,5\n").indexed.account.notes
    assert "'Cost (k€)' are taken as written" in notes[-1]
    for demand in ("from,to,Trips ('000)\n1,2,5\n", "from,to,trips,period\n1,2,5,AM\n1,2,6,PM\n"):
        with pytest.warns(EvcsWarning, match="demand_scale"):
            tables(demand=demand)


def test_directions_and_uses_in_words(tables):
    links = "from,to,km,oneway,allowed uses\n1,2,1,both,\n2,3,1,-1,car\n"
    links += "3,4,1,FT,auto;bus\n4,5,1,no,bus\n"
    ends = tables(links).links[["source", "target"]].values.tolist()
    assert ends == [[1, 2], [2, 1], [3, 2], [3, 4]]


def test_rows_pasted_twice_or_cut_short_are_warned_of(tables):
    with pytest.warns(EvcsWarning, match="row 8: link 1 -> 2 is listed twice .5 duplicate rows"):
        tables(LINKS * 2)
    with pytest.warns(EvcsWarning, match="row 3: fewer values"):
        tables("from,to,km,capacity\n1,2,1,900\n2,3,900\n3,4,1,900\n")
    with pytest.warns(EvcsWarning, match="every row is listed twice"):
        tables(demand="from,to,trips\n1,2,5\n2,1,6\n" * 2)


@pytest.mark.parametrize(
    "note",
    [
        "\nSource: survey 2024\n",
        "* estimated\n",
        "\nFigures are for last year\nand may be revised\n",
    ],
)
def test_a_footnote_is_skipped_and_named(tables, note):
    roads = tables(nodes=NODES + note, sites="lon,lat\n10,50\n")
    assert len(roads.nodes) == 6 and "taken as a footnote" in roads.indexed.account.notes[0]


def test_a_node_with_no_coordinates_is_named_when_a_site_cannot_snap(tables):
    with pytest.warns(EvcsWarning), pytest.raises(InputError, match="node 'New Town' has none"):
        tables(nodes=NODES + "New Town\n", sites="lon,lat\n10,50\n")


@pytest.mark.parametrize("links", ["1\t4.5\t1\t2\n2\t3.5\t2\t3\n", "Ayr,Cork,4.5\n", "1 2 4.5\n"])
def test_a_missing_header_is_named(tables, links):
    with pytest.raises(InputError, match="row 1: the table has no header"):
        tables(links)


def test_speeds_with_their_unit_in_the_cell(tables):
    links = (
        "u,v,length_m,maxspeed\n1,2,1609.344,30 mph\n2,3,1000,\"['20', '40']\"\n3,4,1000,DE:urban\n"
    )
    times = tables(links, two_way=False, speed_unit="km/h").links["time_min"]
    assert times.tolist() == pytest.approx([2, 2, 1.2])
    with pytest.raises(InputError, match="speed unit is not stated"):
        tables(links)
    with pytest.raises(InputError, match="row 2, column 'maxspeed': 'brisk'"):
        tables(links.replace("30 mph", "brisk"), speed_unit="mph")


def test_a_link_of_no_length_and_an_infinite_time_takes_none(write):
    net = write("net", TNTP_NET.replace("1\t0.5", "0\tinf", 1))
    roads = read_tntp(net, length_unit="km", time_unit="min")
    assert roads.links["time_min"][0] == 0 and "1 link" in roads.indexed.account.notes[0]


def test_shapes_from_wkt_run_from_source_to_target(tables):
    links = 'from,to,km,WKT\n1,2,1.2,"LINESTRING (10 50.01, 10.002 50.005, 10 50)"\n2,3,1.2,\n'
    bend = ((10, 50), (10.002, 50.005), (10, 50.01))
    assert tables(links).links["shape"].tolist() == [bend, bend[::-1], None, None]


def test_merged_cells_keep_their_value_and_a_stand_in_for_a_formula_is_refused(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for row in (["Roads"], ["from", "to", "km", "alpha"], [1, 2, 3, 0.8], [None, 3, 4, None]):
        book.active.append(row)
    for area in ("A1:D1", "A3:A4", "D3:D4"):
        book.active.merge_cells(area)
    book.save(path)
    assert read_tables(path).links[["source", "b"]].values.tolist() == [[1, 0.8]] * 2
    with pytest.importorskip("xlsxwriter").Workbook(path) as other:
        sheet = other.add_worksheet()
        for number, row in enumerate([["from", "to", "km"], [1, 2, "=2*3"]]):
            sheet.write_row(number, 0, row)
    with pytest.raises(InputError, match="'=2.3' is not a number; if it is a formula"):
        read_tables(path)


@pytest.mark.parametrize(
    ("limits", "two_way", "message"),
    [
        ({"links": 4}, False, "5 links"),
        ({"nodes": 5}, False, "6 nodes"),
        ({"links": 9}, True, "both directions: 10 links"),
    ],
)
def test_too_many_links_are_refused_before_any_is_parsed(
    tables, monkeypatch, limits, two_way, message
):
    text = "A title\n" + with_column(LINKS, "note", '"two\nlines"') + "\n,,\n"
    for name, limit in limits.items():
        monkeypatch.setitem(checks.SIZE_LIMITS, name, limit + 1)
        tables(text, None, two_way=two_way)
        monkeypatch.setitem(checks.SIZE_LIMITS, name, limit)
    monkeypatch.setattr(Sheet, "__init__", None)
    with pytest.raises(InputError, match=f"{message} is above the limit"):
        tables(text, None, two_way=two_way)


def test_a_wide_matrix_is_counted_by_its_cells():
    with pytest.raises(InputError, match="origin-destination pairs"):
        counting.check_text("1\n" * 6001, ",", "demand", 1, 6001, "a.csv")
