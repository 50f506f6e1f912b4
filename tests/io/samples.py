"""Small invented files in each format."""

import json
import warnings

import numpy as np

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
