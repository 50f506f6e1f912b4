import gzip

import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_tables
from tests.io.samples import NODES, TWO_LABEL_ROWS, write_omx, zipped

MATRIX = np.arange(36).reshape(6, 6) * (1 - np.eye(6))
PAIRS = [[o + 1, d + 1, MATRIX[o, d]] for o in range(6) for d in range(6) if o != d]


def trips(roads):
    return roads.demand.values.tolist()


def text(rows, delimiter=","):
    return "".join(delimiter.join(f"{cell:g}" for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    "demand",
    [
        text(MATRIX),
        text(MATRIX, " "),
        "Trips in the morning\n" + text(MATRIX, ";").replace("\n", "\r"),
        "".join(",".join(f"{v:g}" if v else "" for v in row) + "\n" for row in MATRIX),
        text([range(1, 7), *MATRIX]),
        text([range(7), *([n + 1, *row] for n, row in enumerate(MATRIX))]),
        text([range(1, 7), *([n + 1, *row] for n, row in enumerate(MATRIX))]),
        "destination,1,2,3,4,5,6\norigin,,,,,,\n" + text([n + 1, *r] for n, r in enumerate(MATRIX)),
        "to\\from,1,2,3,4,5,6\n" + text([n + 1, *row] for n, row in enumerate(MATRIX.T)),
    ],
)
def test_a_matrix_with_any_labels_or_none(tables, demand):
    assert trips(tables(demand=demand)) == PAIRS


def test_a_bare_matrix_follows_the_table_of_nodes_and_must_be_of_its_size(tables):
    header, *rows = NODES.splitlines(keepends=True)
    with pytest.warns(EvcsWarning, match=r"order of the table of nodes \(6, 5, 4"):
        assert (
            trips(tables(nodes=header + "".join(rows[::-1]), demand=text(MATRIX[::-1, ::-1])))
            == PAIRS
        )
    with pytest.raises(InputError, match="a row for each of the 6 nodes, and this has 5"):
        tables(demand=text(MATRIX[:5, :5]))


def test_two_label_rows_by_id_or_by_name_and_the_corner_says_which_way(tables):
    assert trips(tables(demand=TWO_LABEL_ROWS)) == [[2, 1, 5], [3, 2, 7]]
    named = tables("from,to,km\nAyr,Bath,1\nBath,Cork,1\n", None, TWO_LABEL_ROWS)
    assert trips(named) == [["Bath", "Ayr", 5], ["Cork", "Bath", 7]]
    unclear = "Destination,1,2\n1,0,5\n2,0,0\n"
    with pytest.warns(EvcsWarning, match="columns.demand.rows"):
        assert trips(tables(demand=unclear)) == [[1, 2, 5]]
    assert trips(tables(demand=unclear, columns={"demand": {"rows": "destination"}})) == [[2, 1, 5]]


def test_an_unknown_node_is_not_taken_for_a_second_label(tables):
    with pytest.raises(InputError, match="row 1: unknown node '9'"):
        tables(demand=",9,1,2\n1,3,0,5\n2,4,6,0\n")
    with pytest.raises(InputError, match="row 2.*unknown node 9"):
        tables(demand=",1,2,3\n9,3,0,5\n2,4,6,0\n")


def test_a_short_row_is_refused_but_a_triangle_is_read(tables):
    with pytest.raises(InputError, match="row 3: '2' has 2 values for 3 columns"):
        tables(demand=",1,2,3\n1,,4,5\n2,6,7\n3,8,9,\n")
    assert trips(tables(demand=",1,2,3\n1\n2,6\n3,8,9\n")) == [[2, 1, 6], [3, 1, 8], [3, 2, 9]]


@pytest.mark.parametrize(
    ("demand", "period"),
    [
        ("Trips per day,1,2\n1,0,5\n", "day"),
        ("from,to,daily_trips\n1,2,5\n", "day"),
        ("from,to,Trips (per week)\n1,2,5\n", "week"),
        ("from,to,Volume [veh/d]\n1,2,5\n", "day"),
        ("from,to,Trips (per 15 min)\n1,2,5\n", "15 min"),
        ("Annual journeys\nfrom,to,trips\n1,2,5\n", "year"),
    ],
)
def test_a_period_other_than_an_hour_is_named(tables, demand, period):
    with pytest.warns(EvcsWarning, match=f"are per {period}.*demand_scale"):
        assert trips(tables(demand=demand)) == [[1, 2, 5]]


@pytest.mark.parametrize(
    "header",
    [
        "pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
        "start_lng,start_lat,end_lng,end_lat",
        "Origin X,Origin Y,Destination X,Destination Y",
        "lon_o,lat_o,lon_d,lat_d",
    ],
)
def test_trips_by_coordinates_snap_and_those_outside_are_counted(tables, header):
    rows = "10,50.001,10,50.05,3.5\n" * 2 + "10,50.03,10,50,9\n0,0,10,50,2\n10,50,,,2\n"
    with pytest.warns(EvcsWarning, match="row 5: 2 of 5 rows left out"):
        assert trips(tables(demand=f"{header},fare\n{rows}")) == [[1, 6, 2], [4, 1, 1]]


def test_zones_of_several_nodes_share_their_trips_by_weight(tables):
    nodes = "node,pop,TAZ\n1,10,A\n2,30,A\n3,0,\n4,0,B\n5,0,B\n6,0,\n"
    shared = trips(tables(nodes=nodes, demand="from,to,trips\nA,B,80\n"))
    assert shared == [[1, 4, 10], [1, 5, 10], [2, 4, 30], [2, 5, 30]]
    numbered, demand = nodes.replace(",A", ",5").replace(",B", ",6"), "from,to,trips\n5,6,80\n"
    with pytest.warns(EvcsWarning, match='taken as nodes.*columns.nodes.zone = "TAZ"'):
        assert trips(tables(nodes=numbered, demand=demand)) == [[5, 6, 80]]
    assert (
        trips(tables(nodes=numbered, demand=demand, columns={"nodes": {"zone": "TAZ"}})) == shared
    )


def test_packed_tables(tables, write):
    commuters = b"w_geocode,h_geocode,S000,SA01\n1,2,3,1\n"
    assert trips(tables(demand=write("od.csv.gz", gzip.compress(commuters)))) == [[2, 1, 3]]
    path = write("all.zip", zipped({"links.csv": "from,to,km\n1,2,1\n", "x/od.csv": commuters}))
    assert trips(read_tables(path, demand=f"{path}#od.csv")) == [[2, 1, 3]]
    with pytest.raises(InputError, match="name one, as in .*all.zip#links.csv"):
        read_tables(path, demand=path)


def test_omx_with_a_lookup_or_none(tables, tmp_path):
    pytest.importorskip("h5py")
    path = tmp_path / "trips.omx"
    assert trips(tables(demand=write_omx(path, {"cars": MATRIX}))) == PAIRS
    spare = np.pad(MATRIX[::-1, ::-1], (0, 1))
    write_omx(path, {"cars": spare, "vans": -spare}, taz=[6, 5, 4, 3, 2, 1, 99], county=[1] * 7)
    roads = tables(demand=f"{path}#cars")
    assert trips(roads) == PAIRS
    assert roads.indexed.account.columns()["trips.omx (demand)"].endswith("'vans', 'county'")
    for part, message in (("", "matrices 'cars', 'vans'"), ("#vans", "from 6 to 5, -34.0 is not")):
        with pytest.raises(InputError, match=message):
            tables(demand=f"{path}{part}")


def test_the_korean_files_read_as_they_are(data):
    links, nodes, bare, labelled = (
        data / f"korea/{name}.csv" for name in ("arc_oneway", "node", "demand_matrix", "demand_raw")
    )
    roads = read_tables(links, nodes, bare, length_unit="km", two_way=True)
    assert (len(roads.nodes), roads.nodes.loc[1, "name"], roads.crs) == (324, "가락", "EPSG:4326")
    assert roads.demand.iloc[1].tolist() == [1, 2, 3756]
    with pytest.warns(EvcsWarning, match="'Year 2011' says that the trips are per year"):
        turned = read_tables(links, nodes, labelled, length_unit="km", two_way=True).demand
    assert turned.iloc[1].tolist() == [1, 2, 4604]
    assert turned["trips"].sum() == roads.demand["trips"].sum()
