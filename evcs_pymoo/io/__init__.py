"""Readers for road networks, demand, sites and stations. Each returns a `RoadNetwork`."""

from evcs_pymoo.io.gis import read_gis
from evcs_pymoo.io.gmns import read_gmns
from evcs_pymoo.io.graphml import read_graphml
from evcs_pymoo.io.sites import read_sites
from evcs_pymoo.io.stations import read_stations
from evcs_pymoo.io.tables import read_tables
from evcs_pymoo.io.tntp import read_tntp

__all__ = [
    "read_gis",
    "read_gmns",
    "read_graphml",
    "read_sites",
    "read_stations",
    "read_tables",
    "read_tntp",
]
