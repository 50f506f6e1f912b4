"""How far each node is from the nearest station."""

import numpy as np

from evcs_pymoo.arrays import Floats, Ints, inlined
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.measures.sites import Sites
from evcs_pymoo.network.graph import distance_table_km, distances_km, fill_tree, reverse

# Up to here a table of site-to-node distances is kept (160 MB); beyond, each plan runs Dijkstra.
MOST_TABLE_ENTRIES = 20_000_000


class NearestStation:
    """
    Attributes:
        existing_km: Each node's distance to an existing station.
        table_km: `[candidate, node]`, or None if that would be too large.
        stranded_km: What stands in for the distance of one who reaches no station; it is longer
            than any real one.
    """

    def __init__(self, sites: Sites, stranded_km: float) -> None:
        self.sites, self.stranded_km = sites, stranded_km
        self.towards = reverse(sites.roads.indexed.graph)
        self.existing_km = distances_km(self.towards, sites.existing_nodes)
        fits = sites.n_candidates * len(self.existing_km) <= MOST_TABLE_ENTRIES
        self.table_km = distance_table_km(self.towards, sites.candidate_nodes) if fits else None

    def node_km(self, plans: Plans, plan: int) -> Floats:
        return distances_km(self.towards, self.sites.nodes[plans.site[plans.rows(plan)]])

    def nearest_rows(self, plan: Plans) -> Ints:
        """For each node, the row of its nearest station in one plan; −1 if it reaches none."""
        graph, stations = self.towards, self.sites.nodes[plan.site]
        node_km, via = np.empty(len(graph.is_zone)), np.empty(len(graph.is_zone), np.int32)
        fill_tree(graph, graph.length_km, stations, node_km, via)
        root = np.where(via >= 0, graph.tail[via], np.arange(len(via)))
        while (root[root] != root).any():
            root = root[root]
        row_at = np.full(len(via), -1)
        row_at[stations] = np.arange(len(stations))
        return row_at[root]


@inlined
def fill_node_km(table_km: Floats, existing_km: Floats, sites: Ints, node_km: Floats) -> None:
    """From the table, for the sites of one plan's rows."""
    for node in range(len(node_km)):
        node_km[node] = existing_km[node]
    for site in sites:
        if site < len(table_km):
            for node in range(len(node_km)):
                node_km[node] = min(node_km[node], table_km[site, node])
