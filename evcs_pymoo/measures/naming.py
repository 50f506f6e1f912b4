"""Nodes as a message calls them."""

from evcs_pymoo.arrays import Ints
from evcs_pymoo.network.roads import RoadNetwork


def node_names(roads: RoadNetwork, nodes: Ints) -> list[str]:
    """By name where a node has one, and else by label."""
    table = roads.indexed.nodes.iloc[nodes].reindex(columns=["name"])
    return [
        name if isinstance(name, str) and name else str(label)
        for label, name in table["name"].items()
    ]
