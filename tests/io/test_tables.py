import openpyxl
import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_sites, read_tables
from evcs_pymoo.problems import TravelDistanceProblem

CLEAN = "from,to,Length (km)\n1,007,2.5\n007,NA,1200.25\nNA,Café,3\nCafé,1,4\n"
LINKS = [[1, "007", 2.5], ["007", "NA", 1200.25], ["NA", "Café", 3], ["Café", 1, 4]]
ROWS = [["from", "to", "Length (km)"], *LINKS]


def links_of(roads):
    return roads.links[["source", "target", "length_km"]].values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200.25", "1.200,25").replace("2.5", "2,5"),
        CLEAN.replace("1200.25", '"1,200.25"'),
        CLEAN.replace("from,to,Length (km)", "FROM NODE,To_Node,length_KM"),
        CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
        "Roads of the county,,\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("Café,1,", "Cafe\u0301,1.0,"),
    ],
)
def test_files_as_people_save_them_read_as_the_clean_one(write, content):
    assert links_of(read_tables(write("links.csv", content))) == LINKS


def test_a_code_page_is_named_or_warned_about(write):
    with pytest.warns(EvcsWarning, match="line 4.*Windows-1252"):
        assert links_of(read_tables(write("links.csv", CLEAN, "cp1252"))) == LINKS
    roads = read_tables(write("links.csv", "from,to,km\nŁódź,b,1\n", "cp1250"), encoding="cp1250")
    assert links_of(roads) == [["Łódź", "b", 1]]


def test_a_workbook_is_read_by_sheet_name_or_by_header(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "city.xlsx"
    sheets = {
        "Roads": [["A title"], [], *ROWS],
        "Demand": [["origin", "destination", "trips"], [1.0, "NA", 1.234]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    for links in (path, f"{path}#roads"):
        roads = read_tables(links, demand=path)
        assert links_of(roads) == LINKS and roads.demand.values.tolist() == [[1, "NA", 1.234]]
    book["Demand"]["C2"] = "=1+1"
    book.save(path)
    with pytest.raises(
        InputError, match=r"#Demand, row 2, column 'trips': '=1\+1' is not a number"
    ):
        read_tables(path, demand=path)


@pytest.mark.parametrize(
    "demand",
    [
        "origin,destination,trips\n1,NA,2\n007,1,1\n1,007,0\n",
        "From;To;Volume\n1;na;1,5\n1,0;NA;0,5\n007;1;1\n",
        "Trip ID,origin,destination,start time\n71,1,NA,08:00\n72,007,1,08:05\n73,1,NA,09:10\n",
        "A matrix\nO-D,1,007,NA\n1,,0,2\n007,1,-,\n",
        ",NA,1\n007,0,1\n1,2,0\n",
    ],
)
def test_demand_as_a_list_as_records_or_as_a_matrix(write, demand):
    roads = read_tables(write("links.csv", CLEAN), demand=write("demand.csv", demand))
    assert roads.demand.values.tolist() == [[1, "NA", 2], ["007", 1, 1]]


def test_any_column_can_be_mapped_and_units_are_converted(write):
    links = write("links.csv", "von,nach,Strecke,Tempo [mph],oneway\na,b,2,30,no\nb,c,1,60,yes\n")
    columns = {"links": {"source": "von", "target": "nach", "length": "strecke", "speed": "Tempo"}}
    table = read_tables(links, length_unit="mi", columns=columns).links
    assert table["source"].tolist() == list("abb")
    assert table["length_km"].tolist() == pytest.approx([3.218688, 3.218688, 1.609344])
    assert table["time_min"].tolist() == pytest.approx([4, 4, 1])


def test_nodes_bring_degrees_and_weights_for_gravity(write):
    nodes = write(
        "nodes.csv",
        'id,Latitude,Longtitude,Population\na,"54°30\'00""N",8°15\'W,6\nb,54.6,-8.2,10\n',
    )
    roads = read_tables(write("links.csv", "A,B,km\na,b,20\n"), nodes, "gravity", two_way=True)
    assert roads.crs == "EPSG:4326" and roads.nodes.loc["a", ["x", "y"]].tolist() == [-8.25, 54.5]
    assert roads.demand["trips"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("from,to,length\n1,2,3\n", {}, "column 'length': the length unit is not stated"),
        ("from,to,Length (mi)\n1,2,3\n", {"length_unit": "km"}, "header says mi"),
        ("from,to,km\n1,2,3\n\n2,1,-3\n", {}, "row 4, column 'km': -3 is negative"),
        ("from,to,km\n1,2,\n", {}, "row 2, column 'km': the value is missing"),
        ("from,to,km\n1,,3\n", {}, "row 2, column 'to': the node is missing"),
        ("from,to,km\n1,2,3 km\n", {}, "'3 km' is not a number"),
        ("from,to,km\n1,2,3,5\n", {}, "row 2: more values than the header"),
        ("from;to;km\n1;2;1,234\n", {}, "could be 1234 or 1.234"),
        ("from;to;km\n1;2;1.234\n", {}, "could be 1.234 or 1234"),
        ("from;to;km\n1;2;1,5\n2;1;2.5\n1;3;3,5\n", {}, "row 3.*'2.5' is not a number with ','"),
        ("from,to,km\nMill,b,1\nb,mill,1\n", {}, "differ only in case"),
        ("from,to,length_km,distance_km\n1,2,3,4\n", {}, "both 'length_km' and 'distance_km'"),
        ('from,to,km,name\n1,2,3,"High St\n2,1,3,x\n', {}, "row 2: a quotation mark"),
        ("from,to,km,oneway\n1,2,3,maybe\n", {}, "neither yes nor no"),
        ("from,to,km,oneway\n1,2,3,\n", {}, "could be one-way or two-way"),
        ("von,to,km\n1,2,3\n", {}, "no column for 'source'.*columns.links.source"),
        ("from,to,km\n1.23E+11,2,3\n", {}, "a spreadsheet has rounded this id"),
        ("from,to,km\né,".encode() + b"\xe9,1\n", {}, "UTF-8 mixed with another encoding"),
        ("from,to,km\n", {}, "no rows"),
        ("", {}, "empty"),
    ],
)
def test_bad_or_ambiguous_links_name_the_file_row_and_cause(write, content, options, message):
    with pytest.raises(InputError, match=f"links.csv.*{message}"):
        read_tables(write("links.csv", content), **options)


def test_the_decimal_mark_can_be_given(write):
    path = write("links.csv", "from;to;km\n1;2;1,234\n")
    assert [links_of(read_tables(path, decimal=mark))[0][2] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ("origin,destination,trips\n1,7,2\n", "row 2, column 'destination': unknown node 7"),
        ("origin,destination,Fahrten\n1,NA,20\n", "does 'Fahrten' count the trips"),
        (",1,NA\n1,0,n/a\n", "row 2, column 'NA': 'n/a' is not a number of trips"),
        ("from,to,Trips per day\n1,NA,5\n1,NA,7\n", "does 'Trips per day' count the trips"),
        ("trip_id,pickup,dropoff\n1001,1,NA\n", "no column for 'origin'"),
        (CLEAN, "this looks like links"),
        (",1,NA,Total\n1,0,2,2\n", "row 1: unknown node 'Total'"),
        (",1,NA\n1,0,2\n1,0,3\n", "node 1 is in the matrix twice"),
    ],
)
def test_bad_demand_is_named(write, demand, message):
    with pytest.raises(InputError, match=f"demand.csv.*{message}"):
        read_tables(write("links.csv", CLEAN), demand=write("demand.csv", demand))


def test_doubtful_nodes_and_demand_are_not_taken_silently(write):
    links = write("links.csv", "from,to,km\na,b,1\n")
    with pytest.raises(InputError, match="row 4.*a row of totals"):
        read_tables(links, write("nodes.csv", "id,population\na,1\nb,2\nTotal,3\n"))
    with pytest.warns(EvcsWarning, match="row 3: a coordinate is missing"):
        read_tables(links, write("nodes.csv", "id,x,y\na,1,1\nb,2,\n"))
    with pytest.warns(EvcsWarning, match="each row is taken as one trip"):
        read_tables(links, demand=write("demand.csv", "origin,destination\na,b\n"))


@pytest.fixture
def meridian(write):
    nodes = write("nodes.csv", "id,lon,lat,weight\na,0,50,1\nb,0,50.1,1\nc,0,50.2,1\n")
    return read_tables(
        write("links.csv", "from,to,km\na,b,12\nb,c,12\n"), nodes, "gravity", two_way=True
    )


def test_sites_snap_to_nodes_and_become_the_problems_defaults(write, meridian):
    sites = (
        "node,lat,lon,cost,region,bus,existing,size\n,50.11,0,7,south,4,no,\nc,,,,north,5,yes,2\n"
    )
    roads = read_sites(meridian, write("sites.csv", sites))
    assert roads.nodes.loc["b", "snap_km"] == pytest.approx(1.112, abs=0.001)
    assert roads.nodes.loc["b", ["cost", "region", "bus"]].tolist() == [7, "south", 4]
    assert roads.nodes["region"].tolist() == ["south", "south", "north"]
    problem = TravelDistanceProblem(roads, n_stations=1, costs="cost")
    assert (problem.sites, problem.existing) == (["b"], {"c": 2})


def test_a_list_of_existing_stations_alone_leaves_the_other_nodes_as_candidates(write, meridian):
    with pytest.warns(EvcsWarning, match="row 3: merged with another site at node 'a'"):
        roads = read_sites(
            meridian,
            write("sites.csv", "lat,lon,status,chargers\n50,0,existing,2\n50.01,0,built,3\n"),
        )
    problem = TravelDistanceProblem(roads, n_stations=1)
    assert (problem.sites, problem.existing) == (["b", "c"], {"a": 5})


def test_swapped_coordinates_are_caught(write, meridian):
    with pytest.raises(InputError, match="row 2: the site is .* km from the nearest node"):
        read_sites(meridian, write("sites.csv", "lat,lon\n0,50.1\n"))


def test_the_irish_files_read_as_they_are(data):
    roads = read_tables(
        *(data / f"ireland/Irish_Highway_{n}.csv" for n in ("Links", "Nodes", "Traffic_Flow"))
    )
    assert (len(roads.nodes), len(roads.links), len(roads.demand)) == (90, 304, 60 * 59)
    assert roads.nodes.loc[1, "y"] == pytest.approx(54 + 57 / 60 + 1 / 3600)
    assert roads.demand.iloc[0].tolist() == [1, 2, 572.8820086]


@pytest.mark.parametrize(
    ("marks", "options", "n_links"),
    [
        (",,,,yes", {}, 5),  # the blanks are listed both ways
        ("no,no,no,no,yes", {}, 5),
        (",,,,", {"two_way": True}, 6),
    ],
)
def test_a_road_listed_both_ways_is_not_doubled(write, marks, options, n_links):
    rows = zip(["1,2", "2,1", "2,3", "3,2", "3,1"], marks.split(","), strict=True)
    text = "from,to,oneway,km\n" + "".join(f"{ends},{mark},1\n" for ends, mark in rows)
    assert len(read_tables(write("links.csv", text), **options).links) == n_links


def test_blanks_beside_yes_mean_no_but_blanks_beside_no_are_unclear(write):
    text = "from,to,km,oneway\n1,2,1,\n2,3,1,yes\n"
    assert len(read_tables(write("links.csv", text)).links) == 3
    with pytest.raises(InputError, match="row 2.*one-way or two-way"):
        read_tables(write("links.csv", text.replace("yes", "no")))


def test_notes_with_line_breaks_and_names_with_a_hash_are_data(write):
    text = 'name,from,to,km,note\n# 5 Highway,1,2,5,"closed Mon, Tue, Wed\nsee plan"\n# a comment\n'
    assert links_of(read_tables(write("links.csv", text))) == [[1, 2, 5]]


def test_coordinates_do_not_settle_whether_a_point_marks_thousands(write):
    nodes = write("nodes.csv", "id;lat;lon;population\n1;52.1;13.1;12.500\n2;52.2;13.1;800\n")
    with pytest.raises(InputError, match="could be 12.5 or 12500"):
        read_tables(write("links.csv", "from,to,km\n1,2,12\n"), nodes, "gravity")


def test_ambiguous_weights_that_nothing_uses_stay_as_written(write):
    nodes = write("nodes.csv", "id;weight\n1;12.500\n2;800\n")
    roads = read_tables(write("links.csv", "from,to,km\n1,2,12\n"), nodes, two_way=True)
    assert roads.nodes["weight"].tolist() == ["12.500", "800"]


def test_a_column_named_much_like_an_unused_role_is_pointed_out(write, meridian):
    with pytest.warns(EvcsWarning, match="'Cost EUR' is not used.*columns.sites.cost"):
        roads = read_sites(meridian, write("sites.csv", "Node,Cost EUR\na,500\n"))
    assert roads.nodes.loc["a", "Cost EUR"] == 500
