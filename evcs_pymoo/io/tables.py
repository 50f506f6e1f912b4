"""Roads, nodes, demand and sites from spreadsheets."""

from collections.abc import Mapping

from evcs_pymoo.io.demand import with_demand
from evcs_pymoo.io.links import LINK_ROLES, Units, link_table
from evcs_pymoo.io.nodes import node_table
from evcs_pymoo.io.sheet import Dialect, read_sheet
from evcs_pymoo.io.sites import read_sites
from evcs_pymoo.io.text import PathLike, blame
from evcs_pymoo.network.labels import Labels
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
    columns: Mapping[str, Mapping[str, str]] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RoadNetwork:
    """A network from CSV, TSV or xlsx tables; "book.xlsx#Roads" names a sheet.

    Args:
        demand: A list of pairs, a matrix with origins down the side, one row per trip, or
            "gravity" to use the nodes' weights.
        sites: Candidate sites and existing stations; see `read_sites`.
        length_unit: Needed unless the header states it, as in "Length (km)". So too for
            `time_unit` and `speed_unit`.
        two_way: Whether a row that does not say stands for both directions. By default a row is
            one direction.
        crs: What the nodes' x and y mean. Longitude and latitude need none.
        columns: Names that are not recognised: `{"links": {"source": "von"}, "nodes": ...}`.
        decimal: "." or ",", where the file does not show it.
        encoding: The code page of a file that is not Unicode; by default Windows-1252.
    """
    dialect = Dialect(columns, decimal, encoding)
    node_frame, known = None, None
    if nodes is not None:
        sheet = read_sheet(nodes, "nodes", dialect, ["node"])
        node_frame, crs = node_table(sheet, crs, for_gravity=demand == "gravity")
        known = Labels(node_frame.index.tolist())
    sheet = read_sheet(links, "links", dialect, LINK_ROLES)
    link_frame = link_table(sheet, known, Units(length_unit, time_unit, speed_unit), two_way)
    with blame(nodes or links):
        roads = RoadNetwork(link_frame, nodes=node_frame, crs=crs)
    roads = with_demand(roads, demand, dialect)
    if sites is None:
        return roads
    return read_sites(roads, sites, columns=columns, decimal=decimal, encoding=encoding)
