import json
import re

import numpy as np
import pytest

from evcs_pymoo import EvcsWarning, InputError
from evcs_pymoo.io import read_gmns, read_graphml, read_tntp
from tests.io.samples import GMNS, GRAPHML, TNTP_NET, TNTP_NODES, TNTP_TRIPS


@pytest.fixture
def tntp(write):
    def read(net=TNTP_NET, trips=TNTP_TRIPS, nodes=TNTP_NODES, **options):
        files = write("net.tntp", net), write("trips.tntp", trips), write("nodes.tntp", nodes)
        return read_tntp(*files, **{"length_unit": "km", "time_unit": "min", **options})

    return read


def test_tntp_in_full(tntp, write):
    flows = write("flow.tntp", "From To Volume Cost\n2 1 4 0\n1 2 1 0\n2 3 2 0\n3 2 3 0\n")
    roads = tntp(
        length_unit="mi", time_unit="h", cost_per_length=0.1, cost_per_toll=0.01, flows=flows
    )
    columns = [
        "source",
        "target",
        "length_km",
        "time_min",
        "capacity",
        "b",
        "power",
        "fixed_cost_min",
        "flow",
    ]
    assert roads.links.loc[1, columns].tolist() == pytest.approx(
        [2, 3, 4.02336, 180, 900, 0, 0, 45, 2]
    )
    assert roads.nodes[["x", "y", "is_zone"]].values.tolist() == [
        [0, 0, True],
        [1, -0.5, False],
        [3, 0, False],
    ]
    assert roads.demand.values.tolist() == [[1, 1, 5], [1, 3, 20.5], [3, 1, 12]]


@pytest.mark.parametrize(
    "files",
    [
        {"net": TNTP_NET.replace("<END", "<LOCATION> Nowhere\n<END")},
        {"net": TNTP_NET.replace("METADATA>", "METADATA> Init node Term node")},
        {"net": TNTP_NET.replace("METADATA>\n", "METADATA>\nMade in 1999\n")},
        {"net": TNTP_NET.replace(";", "")},
        {"net": TNTP_NET.replace("\t;", ";")},
        {"net": TNTP_NET.replace("\t", "  ")},
        {"net": TNTP_NET.replace("1500000", "1.5e+006")},
        {"net": TNTP_NET.replace("NODES> 3", "NODES> 9"), "nodes": TNTP_NODES + "9\t5\t5\t;\n"},
        {"net": re.sub(r"\t0(\t\d+\t1\t;)", r"\t\1", TNTP_NET)},
        {"net": re.sub(r"(?m)^(~?\t\w+\t\w+)(\t\w+)(\t[\w.]+)", r"\1\3\2", TNTP_NET)},
        {"net": TNTP_NET.replace("\n", "\r\n").encode("utf-16")},
        {"trips": TNTP_TRIPS.replace(";", "")},
        {"trips": TNTP_TRIPS.replace(" : ", ":").replace("1\n  1", "1 1")},
        {"nodes": TNTP_NODES.partition("\n")[2]},
    ],
)
def test_tntp_forms_in_the_wild_read_alike(tntp, files):
    ours, clean = tntp(**files), tntp()
    assert ours.links.drop(columns="speed").equals(clean.links.drop(columns="speed"))
    assert ours.nodes.equals(clean.nodes) and ours.demand.equals(clean.demand)


def test_tntp_with_no_zones_huge_ids_and_infinities(write):
    net = write("net.tntp", "<END OF METADATA>\n1 4146237932 inf 2 inf 0.15 4 0 0 1\n")
    roads = read_tntp(net, length_unit="km", time_unit="min")
    assert roads.links.loc[0, ["target", "capacity", "time_min"]].tolist() == [
        4146237932,
        np.inf,
        np.inf,
    ]
    assert not roads.nodes["is_zone"].any()


def test_tntp_nodes_as_geojson(tntp):
    features = [{"properties": {"id": n}, "geometry": {"coordinates": [n, 50]}} for n in (1, 2, 3)]
    roads = tntp(nodes=json.dumps({"features": features}))
    assert roads.crs == "EPSG:4326" and roads.nodes["x"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"length_unit": None}, "net.tntp: the length unit is not stated"),
        ({"time_unit": "fortnight"}, "unknown unit 'fortnight'"),
        (
            {"net": TNTP_NET.replace("900\t2.5", "900\t-2.5")},
            "net.tntp, line 9: length is negative",
        ),
        ({"net": TNTP_NET.replace("900\t2.5", "900\t", 1)}, "line 9: length is missing"),
        ({"net": TNTP_NET.replace("900\t2.5", "900", 1)}, "line 9: 9 values"),
        ({"net": TNTP_NET.replace("2.5", "2,5")}, "line 9: length is not a number: '2,5'"),
        ({"net": TNTP_NET.rsplit("\n", 2)[0]}, "cut short"),
        ({"trips": TNTP_TRIPS.replace("3 :", "8 :")}, "trips.tntp, line 6: unknown node 8"),
        ({"trips": TNTP_TRIPS.replace("20.5", "20 5")}, "line 6: expected"),
        ({"trips": TNTP_NET}, "no 'Origin' line"),
    ],
)
def test_bad_tntp_names_the_line_and_the_cause(tntp, files, message):
    with pytest.raises(InputError, match=message):
        tntp(**files)


def test_trips_that_do_not_add_up_are_warned_about(tntp):
    with pytest.warns(EvcsWarning, match="is 37.5, but the trips add up to 25.5"):
        tntp(trips=TNTP_TRIPS.partition("Origin 3")[0])


def test_every_public_tntp_network_reads(data):
    nets = sorted(data.glob("tntp/*/*_net.tntp"))
    assert nets
    for net in nets:
        trips = net.with_name(net.name.replace("_net", "_trips"))
        roads = read_tntp(net, trips, length_unit="km", time_unit="min")
        total = float(re.search(r"FLOW>\s*(\S+)", trips.read_text())[1])
        assert roads.demand["trips"].sum() == pytest.approx(total)


def test_gmns_units_lanes_directions_uses_and_zones(write, tmp_path):
    for name, content in GMNS.items():
        write(name, content)
    roads = read_gmns(tmp_path)
    assert roads.links[["source", "target", "capacity"]].values.tolist() == [
        ["n 1", "n 2", 1800],
        ["n 2", "n 1", 1800],
        ["n 2", "n 3", 800],
    ]
    assert roads.links["time_min"].tolist() == pytest.approx([2, 2, 2])
    assert roads.nodes["is_zone"].tolist() == [True, False, False]
    assert roads.demand.values.tolist() == [["n 1", "n 3", 15.5]]
    write("node.csv", GMNS["node.csv"].replace("centroid", ""))
    shared = read_gmns(tmp_path).demand.values.tolist()
    assert shared == [["n 1", "n 3", 7.75], ["n 2", "n 3", 7.75]]
    (tmp_path / "config.csv").unlink()
    with pytest.raises(InputError, match="length unit is not stated"):
        read_gmns(tmp_path)


def test_limas_lengths_are_noticed_not_to_be_miles(data):
    with pytest.warns(EvcsWarning, match="in ft had been read as mi"):
        read_gmns(data / "gmns-lima")
    roads = read_gmns(data / "gmns-lima", length_unit="ft")
    assert (len(roads.links), roads.demand["trips"].sum()) == (6095, 32_041)


def test_osmnx_metres_speeds_and_parallel_edges(write):
    roads = read_graphml(write("town.graphml", GRAPHML), "gravity")
    assert roads.crs == "EPSG:4326" and roads.links["source"].tolist() == [
        9000000001,
        9000000001,
        2,
    ]
    assert roads.links["length_km"].tolist() == pytest.approx([1.609344, 2, 1.2])
    np.testing.assert_allclose(roads.links["time_min"], [2, 3, np.nan])
    assert len(roads.demand) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRAPHML.replace("OSMnx", "yEd"), "length unit is not stated"),
        (GRAPHML.replace(">1200<", ">1,2<"), "link 2 -> 9000000001.*not a number"),
        (GRAPHML.replace('source="2"', 'source="3"'), "node 3 has no coordinates"),
        (GRAPHML[:400], "not readable as GraphML"),
    ],
)
def test_bad_graphml_is_named(write, content, message):
    with pytest.raises(InputError, match=f"town.graphml.*{message}"):
        read_graphml(write("town.graphml", content))


def test_tntp_headers_that_are_not_comments_are_heeded(write):
    net = write("net.tntp", "from to length capacity time\n1 2 5 1800 6\n")
    nodes = write("nodes.tntp", "Node Lat Lon\n1 52 13\n2 53 14\n")
    roads = read_tntp(net, nodes=nodes, length_unit="km", time_unit="min")
    assert roads.links.loc[0, ["length_km", "capacity"]].tolist() == [5, 1800]
    assert roads.nodes.loc[1, ["x", "y"]].tolist() == [13, 52]


def test_a_gmns_centroid_outranks_the_node_with_the_zones_number(write, tmp_path):
    write("node.csv", "node_id,zone_id,node_type\n1,1,centroid\n2,2,centroid\n3,,\n7,3,centroid\n")
    write("link.csv", "from_node_id,to_node_id,length,dir_flag\n1,3,1,0\n2,3,1,0\n3,7,1,1\n")
    write("demand.csv", "o_zone_id,d_zone_id,volume\n1,3,100\n")
    roads = read_gmns(tmp_path, length_unit="km")
    assert roads.demand.values.tolist() == [[1, 7, 100]] and len(roads.links) == 5


def test_graphml_defaults_apply_and_links_keep_their_order(write):
    edges = "".join(f'<edge source="{a}" target="{b}" id="0"/>' for a, b in ("ab", "ca", "ac"))
    text = f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
        <key id="l" for="edge" attr.name="length" attr.type="double"><default>2</default></key>
        <graph edgedefault="directed">{edges}</graph></graphml>"""
    links = read_graphml(write("a.graphml", text), length_unit="km").links
    assert links["source"].tolist() == list("aca") and links["length_km"].tolist() == [2, 2, 2]
