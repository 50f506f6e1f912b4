"""Roads, nodes, demand and sites from spreadsheets."""

from collections.abc import Mapping
from typing import Any

from evcs_pymoo.errors import blame
from evcs_pymoo.io.accounting import accounted
from evcs_pymoo.io.demand import with_demand
from evcs_pymoo.io.links import Units, link_table, unparsed_links
from evcs_pymoo.io.nodes import node_table
from evcs_pymoo.io.sheet import Dialect, read_sheet
from evcs_pymoo.io.sites import read_sites
from evcs_pymoo.io.text import PathLike
from evcs_pymoo.network.roads import RoadNetwork


def read_tables(
    links: PathLike,
    nodes: PathLike | None = None,
    demand: PathLike | None = None,
    *,
    sites: PathLike | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    speed_unit: str | None = None,
    two_way: bool | None = None,
    crs: str | int | None = None,
    max_snap_km: float | None = None,
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from CSV, TSV or xlsx tables, also as .gz or .zip; "book.xlsx#Roads" names a sheet.

    Args:
        demand: A list of pairs, a matrix with origins down the side, an OMX file, one row per
            trip, or "gravity" to use the nodes' weights.
        sites: Candidate sites and existing stations; see `read_sites`.
        length_unit: Needed unless the header states it, as in "Length (km)". So too for
            `time_unit` and `speed_unit`.
        two_way: Whether a row that does not say stands for both directions. By default a row is
            one direction.
        crs: What the nodes' x and y mean. Longitude and latitude need none.
        max_snap_km: The farthest that a site or the end of a trip may snap; see `read_sites`.
        columns: Names that are not recognised: `{"links": {"source": "von"}, "nodes": ...}`.
        decimal: "." or ",", where the file does not show it.
        encoding: The code page of a file that is not Unicode; by default Windows-1252.
    """
    dialect = Dialect(columns, decimal, encoding, max_snap_km)
    parse_links = unparsed_links(links, dialect, two_way)
    node_sheet, node_frame = None, None
    if nodes is not None:
        node_sheet = read_sheet(nodes, "nodes", dialect, ["node"])
        with blame(nodes):
            node_frame, crs = node_table(node_sheet, crs, for_gravity=demand == "gravity")
    sheet = parse_links()
    link_frame = link_table(sheet, node_frame, Units(length_unit, time_unit, speed_unit), two_way)
    with blame(nodes or links):
        roads = RoadNetwork(link_frame, nodes=node_frame, crs=crs)
    roads = accounted(roads, sheet, unwanted=["flow"] * (demand is not None))
    # Gravity demand may have to wait for the population in the sites.
    waits = demand == "gravity" and sites is not None and "weight" not in roads.indexed.nodes
    try:
        roads = with_demand(roads, None if waits else demand, dialect, node_sheet)
    finally:  # a column that went unused may be why the demand is refused
        if node_sheet is not None:
            roads = accounted(roads, node_sheet)
    if sites is not None:
        options: dict[str, Any] = {"columns": columns, "decimal": decimal, "encoding": encoding}
        roads = read_sites(roads, sites, max_snap_km=max_snap_km, **options)
    return roads.replace(demand="gravity") if waits else roads
