"""What a station at every site would serve.

Chains among thousands of stations are too many for a table, so this drives the roads themselves.
"""

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, kernel
from evcs_pymoo.measures.long_trips.journeys import Battery
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.network.heap import pop, push


@kernel
def shortest_drives_km(graph: Graph, is_station: Bools, battery: Battery, origin: int) -> Floats:
    """To each node, with charge to spare at the end as asked; inf where no drive works.

    A longer way to a node is followed only if it arrives with more charge than all shorter ones.
    """
    drive_km, most_left_km = np.full(len(is_station), np.inf), np.full(len(is_station), -1.0)
    reserve_km, room = battery.range_km - battery.last_km, 2 * len(graph.head) + 1
    while True:  # with more room each time, until the ways fit
        keys, items = np.empty(room), np.empty(room, np.int32)
        nodes, left_km = np.empty(room, np.int64), np.empty(room)
        nodes[0], left_km[0], n_ways = origin, battery.first_km, 1
        size = push(keys, items, 0, 0.0, 0)
        while size and n_ways + len(graph.head) <= room:
            km, way = keys[0], items[0]
            size = pop(keys, items, size)
            node = nodes[way]
            left = battery.range_km if is_station[node] else left_km[way]
            if left <= most_left_km[node]:
                continue
            most_left_km[node] = left
            if left >= reserve_km:
                drive_km[node] = min(km, drive_km[node])
            if graph.is_zone[node] and way:
                continue
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                nodes[n_ways], left_km[n_ways] = graph.head[arc], left - graph.length_km[arc]
                if left_km[n_ways] >= 0 and most_left_km[graph.head[arc]] < battery.range_km:
                    size = push(keys, items, size, km + graph.length_km[arc], n_ways)
                    n_ways += 1
        if not size:
            return drive_km
        room *= 4
        most_left_km[:] = -1.0
