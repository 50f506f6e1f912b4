"""GMNS as it is written in practice."""

import pytest

from evcs_pymoo import EvcsWarning
from evcs_pymoo.io import read_gmns

HEADER = "from_node_id,to_node_id,directed,length,lanes,capacity,allowed_uses\n"


@pytest.fixture
def gmns(write, tmp_path):
    def read(link, node="node_id\n1\n2\n3\n", centroids=None, **more):
        for name, text in {"link": link, "node": node, **more}.items():
            write(f"{name}.csv", text)
        return read_gmns(tmp_path, length_unit="km", speed_unit="km/h", centroids=centroids)

    return read


def ends(roads):
    return roads.links[["source", "target", "length_km"]].values.tolist()


@pytest.mark.parametrize(
    ("uses", "is_driven"),
    [
        *(
            (uses, False)
            for uses in ("active", "green", "tram", "foot", "none", '"bus, taxi"', "ski")
        ),
        *((uses, True) for uses in ("", "ALL", "everyone", '"bike, sov"', "walk auto", "hov3+")),
    ],
)
def test_uses_resolve_through_nested_groups(gmns, uses, is_driven):
    groups = 'use_group,uses\nactive,"walk, bike"\ngreen,"active, bus"\neveryone,"green, car"\n'
    roads = gmns(f"{HEADER}1,2,true,5,1,9,auto\n1,3,true,1,,,{uses}\n", use_group=groups)
    assert len(roads.links) == 1 + is_driven


def test_uses_that_might_be_cars_are_kept_with_a_warning(gmns):
    with pytest.warns(EvcsWarning, match="whether 'p' in 'allowed_uses' allow cars"):
        assert len(gmns(f"{HEADER}1,2,true,5,1,9,p\n1,3,true,1,1,9,walk\n").links) == 1


def test_no_lanes_a_path_beside_a_street_and_two_roads_between_the_same_nodes(gmns):
    assert ends(gmns(f"{HEADER}1,2,true,5,1,9,\n1,3,true,1,0,9,\n")) == [[1, 2, 5]]
    street = f"{HEADER}1,2,false,5,1,9,auto\n"
    for twin in ("2,1,false,5,0,0,walk\n", "2,1,false,5,1,9,auto\n"):
        assert ends(gmns(street + twin)) == [[1, 2, 5], [2, 1, 5]]
    assert len(gmns(street + "2,1,false,1,1,9,auto\n").links) == 4


def test_vdf_columns_override_where_they_are_given(gmns):
    header = "from_node_id,to_node_id,length,lanes,capacity,free_speed,"
    link = header + "VDF_fftt1,VDF_cap1,VDF_alpha1,VDF_beta1,VDF_cap2\n"
    roads = gmns(link + "1,2,10,2,1000,60,12,1500,1,2,7\n2,3,10,2,1000,60,,,,,\n")
    found = roads.links[["time_min", "capacity", "b", "power"]].values.tolist()
    assert found == [[12, 1500, 1, 2], [10, 2000, 0.15, 4]]
    assert roads.indexed.account.tables[0].unused == ("VDF_cap2",)


def two_way(*links):
    return "from_node_id,to_node_id,length,directed\n" + "".join(
        f"{link},false\n" for link in links
    )


def test_centroids_are_known_by_their_connectors_and_junctions_stay_junctions(gmns):
    files = {
        "node": "node_id,zone_id\n1,1\n2,2\n3,3\n4,\n5,\n",
        "demand": "from,to,volume\n1,2,100\n",
    }
    links = two_way("1,4,0.1", "2,5,0.1", "3,4,0.1", "3,5,0.1", "4,5,8")
    assert gmns(links, **files).indexed.trip_km == pytest.approx([8.2])
    assert gmns(links, centroids=False, **files).indexed.trip_km == pytest.approx([0.4])
    on_the_only_way = two_way("1,4,0.1", "2,5,0.1", "3,4,0.1", "3,5,0.1")
    assert not gmns(on_the_only_way, **files).nodes["is_zone"].any()
    like_roads = links.replace("0.1", "7")
    with pytest.warns(EvcsWarning, match="centroids = true"):
        assert not gmns(like_roads, **files).nodes["is_zone"].any()
    assert gmns(like_roads, centroids=True, **files).nodes["is_zone"].sum() == 3


def test_shapes_come_from_the_table_of_geometries(gmns):
    node = "node_id,x_coord,y_coord\n1,0,0\n2,1,1\n"
    geometry = 'geometry_id,geometry\n7,"LINESTRING (1 1, 1 0, 0 0)"\n'
    roads = gmns("from_node_id,to_node_id,length,geometry_id\n1,2,2,7\n", node, geometry=geometry)
    assert roads.links["shape"].tolist() == [((0, 0), (1, 0), (1, 1))]
