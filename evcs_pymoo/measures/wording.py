"""Places and warnings as several measures word them."""

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints
from evcs_pymoo.measures.plans import Plans
from evcs_pymoo.network.roads import RoadNetwork

_MOST_NAMED = 4


def node_names(roads: RoadNetwork, nodes: Ints) -> list[str]:
    """By name where a node has one, and else by label."""
    table = roads.indexed.nodes.iloc[nodes].reindex(columns=["name"])
    return [
        name if isinstance(name, str) and name else str(label)
        for label, name in table["name"].items()
    ]


def places(plan: Plans, rows: Ints) -> str:
    """The first few of some stations, by name where the nodes have names."""
    named = node_names(plan.sites.roads, plan.sites.nodes[plan.site[rows[:_MOST_NAMED]]])
    more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(named) + more


def idle_stations(
    plan: Plans, is_idle: Bools, cure: str = "Allow fewer with n_stations=(fewest, most)."
) -> list[str]:
    rows = np.flatnonzero(is_idle & plan.is_new)
    if not len(rows):
        return []
    n_new = int(plan.n_stations[0])
    subject = f"{len(rows):,} of the {n_new:,} new stations" if n_new > 1 else "The new station"
    return [
        f"{subject} serve{'s' * (len(rows) == 1)} almost no trips ({places(plan, rows)}). {cure}"
    ]


def saturated_queue(
    plan: Plans, is_saturated: Bools, utilisation: Floats, queue_min: Floats, cure: str
) -> list[str]:
    rows = np.flatnonzero(is_saturated & (utilisation < 1))  # an unstable one is a violation
    if not len(rows):
        return []
    rows = rows[np.argsort(-utilisation[rows], kind="stable")]
    up_to = "up to " * (len(rows) > 1)
    return [
        f"The queue is near saturation at {places(plan, rows)}: the chargers are busy {up_to}"
        f"{utilisation[rows[0]]:.1%} of the time, and drivers wait {up_to}"
        f"{queue_min[rows].max():,.0f} min. A little more demand would make it endless. {cure}"
    ]
