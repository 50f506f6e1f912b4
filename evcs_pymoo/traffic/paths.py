"""The routes in use with their flows, and the two steps of the path-based method."""

from typing import Any, NamedTuple

import numpy as np

from evcs_pymoo.arrays import Bools, Floats, Ints, helper, kernel
from evcs_pymoo.network.graph import Graph
from evcs_pymoo.traffic.costs import LinkCosts, delay_and_slope
from evcs_pymoo.traffic.fleet import Demand
from evcs_pymoo.traffic.routing import add_stops, find_routes, new_workspace, write_route


class Paths(NamedTuple):
    """Journey j uses the paths first[j] to first[j + 1]; path p is arcs[start[p]:start[p + 1]]."""

    first: Ints
    start: Ints
    arcs: Ints
    flow: Floats


def no_paths(demand: Demand) -> Paths:
    first = np.zeros(len(demand.volume) + 1, np.int64)
    return Paths(first, np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0))


@kernel
def class_flows(paths: Paths, demand: Demand, n_classes: int, n_arcs: int) -> Floats:
    first, start, arcs, flow = paths
    flows = np.zeros((n_classes, n_arcs))
    for group, vehicle_class in enumerate(demand.vehicle_class):
        for path in range(first[demand.first[group]], first[demand.first[group + 1]]):
            for entry in range(start[path], start[path + 1]):
                flows[vehicle_class, arcs[entry]] += flow[path]
    return flows


@kernel
def charging_stops(paths: Paths, graph: Graph, demand: Demand, is_station: Bools) -> Floats:
    """The EVs that stop to charge, by node."""
    stops = np.zeros(len(is_station))
    for group, range_km in enumerate(demand.range_km):
        if range_km == np.inf:
            continue
        for path in range(paths.first[demand.first[group]], paths.first[demand.first[group + 1]]):
            route = paths.arcs[paths.start[path] : paths.start[path + 1]]
            add_stops(
                graph.tail, graph.length_km, route, is_station, range_km, paths.flow[path], stops
            )
    return stops


@kernel
def usable_flow(paths: Paths, graph: Graph, demand: Demand, is_station: Bools) -> Floats:
    """The paths' flows, with zero for those that are out of range with these stations."""
    flow = paths.flow.copy()
    for group, range_km in enumerate(demand.range_km):
        if range_km == np.inf:
            continue
        for path in range(paths.first[demand.first[group]], paths.first[demand.first[group + 1]]):
            used_km = 0.0
            for entry in range(paths.start[path], paths.start[path + 1]):
                used_km += graph.length_km[paths.arcs[entry]]
                if used_km > range_km:
                    flow[path] = 0.0
                if is_station[graph.head[paths.arcs[entry]]]:
                    used_km = 0.0
    return flow


@kernel
def add_best_paths(
    old: Paths, graph: Graph, cost: Floats, demand: Demand, is_station: Bools, searched: Bools
) -> tuple[Paths, float, float]:
    """Column generation: keep the paths with flow, and add each journey's cheapest if it is new.

    Demand that no path carries yet goes to the cheapest. Also returns the total cost if all took
    their cheapest path, and the demand that has none, over the groups that are `searched`.
    """
    old_first, old_start, old_arcs, old_flow = old
    n_journeys = len(demand.volume)
    first = np.zeros(n_journeys + 1, np.int64)
    start = np.zeros(len(old_flow) + n_journeys + 1, np.int64)
    flow = np.empty(len(old_flow) + n_journeys)
    arcs = np.empty(len(old_arcs) * 3 // 2, np.int32)
    search = new_workspace(len(is_station), len(cost) + 1)
    n_paths = end = 0
    least_total = unserved = 0.0
    for group in range(len(demand.origin)):
        if searched[group]:
            search = find_routes(graph, cost, is_station, demand, group, search)
        for journey in range(demand.first[group], demand.first[group + 1]):
            n_old_arcs = old_start[old_first[journey + 1]] - old_start[old_first[journey]]
            if end + n_old_arcs + len(search.cost) > len(arcs):
                arcs = _grown(arcs, end, 2 * (end + n_old_arcs + len(search.cost)))
            cheapest, cheapest_cost, unplaced = -1, np.inf, demand.volume[journey]
            for path in range(old_first[journey], old_first[journey + 1]):
                if old_flow[path] <= 0:
                    continue
                path_cost = 0.0
                for entry in range(old_start[path], old_start[path + 1]):
                    arcs[end] = old_arcs[entry]
                    path_cost += cost[old_arcs[entry]]
                    end += 1
                if path_cost < cheapest_cost:
                    cheapest, cheapest_cost = n_paths, path_cost
                flow[n_paths], start[n_paths + 1] = old_flow[path], end
                unplaced -= old_flow[path]
                n_paths += 1
            label = search.best[demand.destination[journey]] if searched[group] else -1
            if label < 0:
                unserved += demand.volume[journey] * searched[group]
            else:
                least_total += demand.volume[journey] * search.cost[label]
                if search.cost[label] < cheapest_cost * (1 - 1e-14):
                    end = write_route(search.parent, search.arc, label, arcs, end)
                    flow[n_paths], start[n_paths + 1], cheapest = 0.0, end, n_paths
                    n_paths += 1
                if unplaced > 1e-12 * demand.volume[journey]:
                    flow[cheapest] += unplaced
            first[journey + 1] = n_paths
    return Paths(first, start[: n_paths + 1], arcs[:end], flow[:n_paths]), least_total, unserved


@helper
def _grown(values: Any, used: int, size: int) -> Any:
    grown = np.empty(size, values.dtype)
    for entry in range(used):
        grown[entry] = values[entry]
    return grown


@kernel
def equilibrate(
    paths: Paths, costs: LinkCosts, flows: Floats, target_excess: float, most_sweeps: int
) -> None:
    """Gradient projection: shift flow onto each journey's cheapest known path, in place.

    Stops when the cost in excess of the cheapest known paths is down to `target_excess`.
    """
    first, start, arcs, flow = paths
    base_min, delay_min, inverse_capacity, power, fixed_min = costs
    cost, slope = np.empty(len(flows)), np.empty(len(flows))
    for arc in range(len(flows)):
        delay, slope[arc] = delay_and_slope(
            delay_min[arc], inverse_capacity[arc], power[arc], flows[arc]
        )
        cost[arc] = base_min[arc] + fixed_min[arc] + delay
    # How much more often the cheap path uses an arc than the dear one; a route may repeat arcs.
    surplus = np.zeros(len(flows), np.int32)
    changed, times = np.empty(len(flows), np.int32), np.empty(len(flows))
    with_choice = np.flatnonzero(first[1:] - first[:-1] > 1)
    for _ in range(most_sweeps):
        excess = 0.0
        for journey in with_choice:
            cheap, cheap_cost = -1, np.inf
            for path in range(first[journey], first[journey + 1]):
                path_cost = 0.0
                for entry in range(start[path], start[path + 1]):
                    path_cost += cost[arcs[entry]]
                if path_cost < cheap_cost:
                    cheap, cheap_cost = path, path_cost
            for dear in range(first[journey], first[journey + 1]):
                if dear == cheap or flow[dear] <= 0:
                    continue
                for entry in range(start[cheap], start[cheap + 1]):
                    surplus[arcs[entry]] += 1
                for entry in range(start[dear], start[dear + 1]):
                    surplus[arcs[entry]] -= 1
                n_changed, saving, curvature = 0, 0.0, 0.0
                for path in (cheap, dear):
                    for entry in range(start[path], start[path + 1]):
                        arc = arcs[entry]
                        if surplus[arc]:
                            changed[n_changed], times[n_changed] = arc, surplus[arc]
                            saving -= surplus[arc] * cost[arc]
                            curvature += surplus[arc] ** 2 * slope[arc]
                            surplus[arc] = 0
                            n_changed += 1
                if saving <= 0:
                    continue
                excess += saving * flow[dear]
                shift = step = min(flow[dear], saving / curvature)
                while True:
                    saving_left = 0.0
                    for entry in range(n_changed):
                        arc = changed[entry]
                        flows[arc] += times[entry] * step
                        delay, slope[arc] = delay_and_slope(
                            delay_min[arc], inverse_capacity[arc], power[arc], flows[arc]
                        )
                        cost[arc] = base_min[arc] + fixed_min[arc] + delay
                        saving_left -= times[entry] * cost[arc]
                    # Newton's step overshoots where a curve bends sharply: take half of it back.
                    if not saving_left < -0.9 * saving - 1e-13 * cheap_cost or shift < 1e-30:
                        break
                    shift /= 2
                    step = -shift
                flow[cheap] += shift
                flow[dear] -= shift
        if excess <= target_excess:
            break
