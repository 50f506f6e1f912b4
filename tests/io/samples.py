"""Small invented files in each format."""

import functools
import io
import json
import warnings
import zipfile

import numpy as np
import pandas as pd

from evcs_pymoo import RoadNetwork

TNTP_NET = """<NUMBER OF ZONES> 1
<NUMBER OF NODES> 3
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 4
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t2\t1500000\t1\t0.5\t0.15\t4\t0\t0\t1\t;
\t2\t3\t900\t2.5\t3\t0\t0\t0\t50\t1\t;
\t3\t2\t900\t2.5\t3\t0.2\t2.5\t0\t0\t1\t;
\t2\t1\t900\t1\t0.5\t0.15\t4\t0\t0\t1\t;
"""
TNTP_TRIPS = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 37.5
<END OF METADATA>

Origin 1
  1 : 5.0;  3 : 20.5;
Origin 2

Origin 3
  1 : 12;
"""
TNTP_NODES = "Node\tX\tY\t;\n1\t0\t0\t;\n2\t1\t-0.5\t;\n3\t3\t0\t;\n"

GMNS = {
    "config.csv": "dataset_name,long_length,speed,crs\nTiny,mile,mph,4326\n",
    "node.csv": """node_id,x_coord,y_coord,zone_id,node_type
n 1,0,50,7,centroid
n 2,0,50.014,7,
n 3,0,50.04,8,
""",
    "link.csv": """\
link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes,allowed_uses
1,n 1,n 2,false,1,30,900,2,auto
2,n 2,n 3,true,2,60,800,1,
3,n 3,n 2,true,2,4,0,1,walk
""",
    "demand.csv": "o_zone_id,d_zone_id,volume\n7,8,15.5\n",
}

GRAPHML = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="a" for="graph" attr.name="created_with" attr.type="string"/>
  <key id="c" for="graph" attr.name="crs" attr.type="string"/>
  <key id="x" for="node" attr.name="x" attr.type="string"/>
  <key id="y" for="node" attr.name="y" attr.type="string"/>
  <key id="l" for="edge" attr.name="length" attr.type="string"/>
  <key id="s" for="edge" attr.name="maxspeed" attr.type="string"/>
  <graph edgedefault="directed">
    <data key="a">OSMnx 2.0.2</data><data key="c">epsg:4326</data>
    <node id="9000000001"><data key="x">0</data><data key="y">50</data></node>
    <node id="2"><data key="x">0</data><data key="y">50.01</data></node>
    <edge source="9000000001" target="2" id="0">
      <data key="l">1609.344</data><data key="s">30 mph</data></edge>
    <edge source="9000000001" target="2" id="0">
      <data key="l">2000</data><data key="s">['30', '50']</data></edge>
    <edge source="2" target="9000000001" id="0"><data key="l">1200</data></edge>
  </graph>
</graphml>
"""


def geojson(*features, **members):
    """A collection from (kind, coordinates, properties)."""
    listed = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": kind and {"type": kind, "coordinates": xy},
        }
        for kind, xy, own in features
    ]
    return json.dumps(
        {"type": "FeatureCollection", **members, "features": listed}, ensure_ascii=False
    )


def write_layer(path, shapes, fields, crs="EPSG:4326", **options):
    """Any format that GDAL writes, from WKT."""
    import pyogrio.raw
    import shapely

    geometries = shapely.from_wkt(shapes)
    values = [np.array(v, dtype=object if isinstance(v[0], str) else None) for v in fields.values()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names that a shapefile cuts short
        pyogrio.raw.write(
            path,
            shapely.to_wkb(geometries),
            values,
            list(fields),
            crs=crs,
            geometry_type=geometries[0].geom_type,
            **options,
        )
    return path


def write_omx(path, matrices, **lookups):
    import h5py

    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = b"0.2"
        for name, values in matrices.items():
            file.create_dataset(f"data/{name}", data=values, compression="gzip")
        for name, labels in lookups.items():
            file[f"lookup/{name}"] = np.array(labels)
    return path


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


# Nodes 1 to 6, from 10°E 50.00°N northwards in steps of 0.01°.
LINKS = "from,to,length_km\n" + "".join(f"{n},{n + 1},1.2\n" for n in range(1, 6))
NODES = "node,lon,lat,population\n" + "".join(f"{n + 1},10,50.0{n},100\n" for n in range(6))


@functools.cache
def line():
    links = pd.read_csv(io.StringIO(LINKS), header=0, names=["source", "target", "length_km"])
    nodes = pd.read_csv(io.StringIO(NODES), header=0, names=["x", "y", "weight"], index_col=0)
    return RoadNetwork(links.assign(two_way=True), nodes=nodes, demand="gravity", crs=4326)


TWO_LABEL_ROWS = (
    ",Origin,Ayr,Bath,Cork\nDestination,,1,2,3\nAyr,1,0,5,0\nBath,2,0,0,7\nCork,3,0,0,0\n"
)

# A bend from (10, 50) to (10.01, 50.01), and a one-way street from there on.
BEND, ONWARD = [[10, 50], [10, 50.01], [10.01, 50.01]], [[10.01, 50.01], [10.02, 50.01]]
STREETS = geojson(
    ("LineString", BEND, {"oneway": "no", "maxspeed": "30 mph", "name": "Höhenweg"}),
    ("LineString", ONWARD, {"oneway": "yes", "maxspeed": "50", "name": "Quay"}),
)
AREAS = geojson(
    ("Polygon", [[[10, 50], [10.001, 50], [10, 50.001], [10, 50]]], {"population": 4, "cost": 2}),
    ("Point", [10, 50.02], {"population": 9, "cost": 3}),
)


def write_streets(path, **options):
    shapes = [f"LINESTRING ({', '.join(f'{x} {y}' for x, y in way)})" for way in (BEND, ONWARD)]
    fields = {"oneway": ["no", "yes"], "maxspeed": ["30 mph", "50"], "name": ["Höhenweg", "Quay"]}
    return write_layer(path, shapes, fields, **options)


def _poi(lat, status, usage, points, *plugs):
    return {
        "StatusType": {"ID": status, "Title": "as its id says"},
        "StatusTypeID": status,
        "UsageTypeID": usage,
        "UsageCost": "free",
        "AddressInfo": {"ID": 1, "Title": "Ash", "Latitude": lat, "Longitude": 10.0},
        "NumberOfPoints": points,
        "Connections": [{"PowerKW": kw, "Quantity": number} for kw, number in plugs],
    }


# Each has two public fast chargers of 150 kW at node 1, a slow one of 22 kW there too, two slow
# ones of 11 kW at node 3 that are private where the format can say so, and a row that is far away.
REGISTERS = {
    "afdc": """\
Fuel Type Code,Station Name,Status Code,Groups With Access Code,EV Level1 EVSE Num,\
EV Level2 EVSE Num,EV DC Fast Count,EV Network,Geocode Status,Latitude,Longitude,ID,Access Code
ELEC,Ash,E,Public,,1,2,Net,GPS,50.0001,10,1,public
ELEC,Birch,E,Private,,2,,Net,GPS,50.02,10,2,private
CNG,Gas,E,Public,,,,,GPS,50.03,10,3,public
ELEC,Soon,P,PLANNED,,4,,Net,GPS,50.04,10,4,public
ELEC,Shut,T,Public,,4,,Net,GPS,50.05,10,5,public
ELEC,Far,E,Public,,4,,Net,GPS,40,-100,6,public
""",
    "german": """\
Ladesäulenregister;;;;;;;;;
Stand: 01.01.2026;;;;;;;;;
;;;;;;;;;
Allgemeine Informationen;;;;;;;;1. Ladepunkt;
Betreiber;Anzeigename (Karte);Status;Art der Ladeeinrichtung;Anzahl Ladepunkte;\
Nennleistung Ladeeinrichtung [kW];Breitengrad;Längengrad;Nennleistung Stecker1;Public Key1
Werk;Ash;In Betrieb;Schnellladeeinrichtung;2;300;50,0001;10;"150; 150";"AB
CD"
Werk;;In Betrieb;Normalladeeinrichtung;1;22;50.0002;10,0;22;
Werk;;In Betrieb;Normalladeeinrichtung;2;22,0;50,02;10;11;
Werk;;In Wartung;Normalladeeinrichtung;2;44;50,04;10;22;
Werk;;In Betrieb;Normalladeeinrichtung;2;44;52,5;13,4;22;
""",
    "irve": """\
nom_operateur,id_station_itinerance,nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,\
puissance_nominale,condition_acces,date_mise_en_service
Op,FRA1,Ash,"[10.0, 50.0001]",3,FRA1E1,150,Accès libre,2024-01-01
Op,FRA1,Ash,"[10.0, 50.0001]",3,FRA1E2,150000,Accès libre,2024-01-01
Op,FRA1,Ash,"[10.0, 50.0001]",3,FRA1E3,22,Accès libre,2024-01-01
Op,FRA1,Ash,"[10.0, 50.0001]",3,FRA1E3,22,Accès libre,2024-01-01
Op,Non concerné,Birch,"[10.0,50.02]",2,Non concerné,11,Accès réservé,
Op,Non concerné,Birch,"[10.0,50.02]",2,Non concerné,11,Accès réservé,
Op,FRA9,Far,"[2.3,48.8]",1,FRA9E1,22,Accès libre,
""",
    "uk": """\
chargeDeviceID,name,latitude,longitude,chargeDeviceStatus,publishStatus,accessRestrictionFlag,\
connector1RatedOutputKW,connector1Status,connector2RatedOutputKW,connector2Status,\
connector3RatedOutputKW,connector3Status
a,Ash,50.0001,10,In service,Published,0,150.0,In service,150.0,In service,22.0,In service
b,Birch,50.02,10,In service,Published,1,11,In service,11,In service,50,Out of service
c,Shut,50.04,10,Out of service,Published,0,7,Out of service,,,,
d,Torn, in two,50.05,10,In service,Published,0,7,In service,7,In service,7,In service
e,Far,51.5,-0.1,In service,Published,0,7,In service,,,,
""",
    "open charge map": json.dumps(
        [
            _poi(50.0001, 50, 4, 3, (22, 1), (150, 2), (7, 1)),
            _poi(50.02, 0, 2, None, (11, 2)),
            _poi(50.04, 150, 1, 1, (50, 1)),
            _poi(60.0, 50, 1, 1, (50, None)),
        ]
    ),
    "plain": """\
Name,Lat,Lon,Number of chargers,Power (MW),Public,Operational status
Ash,50.0001,10,2,0.3,yes,open
,50.0002,10,1,0.022,yes,
Birch,50.02,10,2,0.022,no,In service
Soon,50.04,10,2,0.1,yes,under construction
Lost,n/a,,2,0.1,yes,open
Far,55,10,2,0.1,yes,open
""",
}
