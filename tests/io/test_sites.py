import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_graphml, read_sites
from tests.io.samples import AREAS, GRAPHML, NODES, REGISTERS


def marked(roads, column):
    return roads.nodes.query(column).index.tolist() if column in roads.nodes else None


@pytest.mark.parametrize(
    ("header", "standing", "other"),
    [
        ("Status", "In Betrieb", "Kandidat"),
        ("Operational Status", "Open", "potential"),
        ("Statut", "En service", ""),
        ("STATUS_CODE", "Existing", "new"),
        ("In service?", "Y", "N"),
    ],
)
def test_a_status_in_other_words(tables, header, standing, other):
    roads = tables(sites=f"node,{header}\n1,{standing}\n2,{other}\n")
    assert (marked(roads, "is_existing"), marked(roads, "is_candidate")) == ([1], [2])


def test_planned_closed_and_far_rows_do_not_stand(tables):
    text = "lat;lon;Status\n50;10;In Betrieb\n50,01;10;geplant\n"
    text += "50,02;10;stillgelegt\n51;10;In Betrieb\n"
    with pytest.warns(EvcsWarning) as heard:
        roads = tables(sites=text)
    assert (marked(roads, "is_existing"), marked(roads, "is_candidate")) == ([1], [2])
    assert "2 of 4 rows left out: 1 closed, 1 outside" in str(heard[0].message)
    assert "the only candidates are 1 row marked as planned" in str(heard[1].message)
    with pytest.raises(InputError, match="row 3: the site is .* beyond max_snap_km"):
        tables(sites="lat,lon\n50,10\n51,10\n")
    with pytest.raises(InputError, match="'Available' is neither.*columns.sites.existing"):
        tables(sites="node,status\n1,Available\n")


def test_a_register_given_as_sites_does_not_become_the_candidates_unsaid(tables):
    with pytest.warns(EvcsWarning) as heard:
        roads = tables(sites=REGISTERS["afdc"])
    assert "this is a register" in str(heard[0].message)
    assert (marked(roads, "is_existing"), marked(roads, "is_candidate")) == ([1, 3], None)
    for column in ("Operator", "Max. CCS", "Chargers"):
        with pytest.warns(EvcsWarning, match=f"only candidates, but '{column}'.*as stations"):
            tables(sites=f"node,{column}\n1,2\n")
    quiet = tables(sites="node,Operator\n1,2\n", columns={"sites": {"existing": ""}})
    assert marked(quiet, "is_candidate") == [1]


@pytest.mark.parametrize(
    "text",
    [
        'coordonneesXY\n"[10.0,50.0101]"\n',
        "name;Geo Point\na;50.0101, 10.0\n",
        'name,Coordinates\na,"50.0101,10.0"\n',
        'name,Coordinates\na,"(10.0, 50.0101)"\n',
        "name,WKT\na,POINT (10 50.0101)\n",
        "Ort;Breitengrad;Längengrad\na;50,0101;10,0\n",
        "note,latitude,longitude,kind\nShuts at dusk.\r ,50.0101,10,x\n",
        "Location\n\nname,site_lat,site_lng\na,50.0101,10\n",
    ],
)
def test_coordinates_in_other_forms(tables, text):
    assert marked(tables(sites=text), "is_candidate") == [2]


def test_a_table_with_no_place_is_told_every_way_to_give_one(tables):
    with pytest.raises(InputError, match="'longitude' and 'latitude', 'x' and 'y', or 'node'"):
        tables(sites="name,north,east\na,50,10\n")


def test_a_unit_in_the_header_of_a_coordinate_is_used(tables):
    nodes = "node,X (m),Y (m)\n" + "".join(f"{n},{1200 * n},0\n" for n in range(1, 7))
    roads = tables(nodes=nodes, sites="X (km),Y (ft)\n4.8,1000\n")
    assert roads.nodes["snap_km"].dropna().to_dict() == {4: pytest.approx(0.3048)}
    in_utm = tables(crs=32632, sites="Easting (km),Northing (km)\n571.607,5543.557\n")
    assert marked(in_utm, "is_candidate") == [5]


def test_merged_rows_make_one_warning(tables):
    with pytest.warns(EvcsWarning, match="row 3: merged.*59 merged") as heard:
        tables(sites="node\n" + "1\n" * 60)
    assert len(heard) == 1


def test_the_population_of_sites_makes_gravity_demand_unless_the_nodes_have_their_own(
    tables, write
):
    sites = "node,Population\n1,30\n3,12\n"
    roads = tables(nodes=NODES.replace("population", "height"), demand="gravity", sites=sites)
    assert roads.demand["trips"].tolist() == pytest.approx([30 * 12 / (1.5 * 2.4) / 2] * 2)
    with pytest.warns(EvcsWarning, match='own weights.*columns.sites.weight = "Population"'):
        assert len(tables(demand="gravity", sites=sites).demand) == 30
    mapped = tables(demand="gravity", sites=sites, columns={"sites": {"weight": "Population"}})
    assert mapped.demand.equals(roads.demand)
    town = read_graphml(write("a.graphml", GRAPHML), "gravity")
    weighed = read_sites(town, write("b.csv", "node,pop\n2,3\n9000000001,5\n"))
    assert weighed.demand["trips"].sum() == pytest.approx(15 * town.demand["trips"].sum())
    own = read_sites(town.replace(demand={(2, 9000000001): 4}), write("b.csv", "node\n2\n"))
    assert own.demand["trips"].tolist() == [4]


def test_sites_from_a_layer_of_points_and_areas(write, line):
    pytest.importorskip("shapely")
    with pytest.warns(EvcsWarning, match="own weights"):
        roads = read_sites(line, write("sites.geojson", AREAS))
    assert roads.nodes["cost"].dropna().to_dict() == {1: 2, 3: 3}
