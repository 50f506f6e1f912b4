import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io.people import read_people
from tests.io.samples import geojson, write_layer


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,population,district\n50.011,10,120,South\n50.049,10,30,North\n",
        "Census\n\nBreitengrad;Längengrad;Einwohner;district\n50,011;10;120;South\n50,049;10;30;North\n",
        "node,Population (thousands),district\n2,0.12,South\n6,0.03,North\n",
        'location,TOTAL_POP,district\n"(50.011, 10)",120,South\n"(50.049, 10)",30,North\n',
    ],
)
def test_a_table_of_points_keeps_its_other_columns(write, line, text):
    people = read_people(line, write("people.csv", text))
    assert people[["node", "people", "district"]].values.tolist() == [
        [2, 120, "South"],
        [6, 30, "North"],
    ]


def test_areas_snap_by_their_centres_from_any_crs(tmp_path, write, line):
    pytest.importorskip("pyogrio")
    ring = [[9.99, 50.0], [10.01, 50.0], [10.01, 50.04], [9.99, 50.04], [9.99, 50.0]]
    path = write("a.geojson", geojson(("Polygon", [ring], {"pop": 70})))
    assert read_people(line, path)[["node", "people"]].values.tolist() == [[3, 70]]
    # 10°E 50.04°N in UTM zone 32
    path = write_layer(
        tmp_path / "a.shp", ["POINT (571607 5543557)"], {"POPULATION_2021": [9]}, "EPSG:32632"
    )
    assert read_people(line, path)[["node", "people"]].values.tolist() == [[5, 9]]


def test_rows_that_cannot_be_used_are_counted_and_unknown_counts_refused(write, line):
    text = "lat,lon,people\n50,10,5\n51,10,7\n,,1\n50,10,\n"
    counts = "3 rows with 8 of 13 people: 1 with no count, 1 with no place, 1 beyond"
    with pytest.warns(EvcsWarning, match=counts):
        assert read_people(line, write("a.csv", text))["people"].tolist() == [5]
    with pytest.raises(InputError, match="row 3, column 'people': 'n/a'"):
        read_people(line, write("a.csv", text.replace(",7", ",n/a")))
    with pytest.raises(InputError, match='columns.people.people = "B01003"'):
        read_people(line, write("a.csv", "lat,lon,B01003\n50,10,5\n"))
