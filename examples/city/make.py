"""Writes the files of Aldermouth, an invented town of 92,000 people. Nothing in it is real.

python examples/city/make.py [folder]
"""

import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd

BLOCK_KM = 0.5
STREETS = """Abbey Baker Castle Dyer Elm Ferry Garden Hill Iron Juniper King Lime Mill North Oak
    Park Quarry Rose School Tower Union Vine Well York"""
ROADS = """Alder Bridge Canal Dock Estuary Field Green Harbour Inn Jetty Kiln Lock Market Nursery
    Orchard Pier"""
RIVER_ROW, BRIDGE_COLUMNS = 4, (5, 9, 15)  # the river runs just north of this row
# The centre in km, the people, and how far they spread in km.
DISTRICTS = {
    "Old Town": (4.0, 3.6, 31_000, 0.8),
    "University": (6.2, 4.6, 21_000, 0.8),
    "Westfield": (1.8, 4.6, 17_000, 0.9),
    "Northgate": (4.2, 6.2, 13_000, 0.9),
    "Southbank": (4.6, 0.9, 6_500, 1.3),
    "Eastmoor": (9.9, 3.9, 3_500, 1.2),
}
SUBSTATION_KM = (4.6, 4.4)
# A winter weekday, from midnight.
PROFILES = {
    "load": "48 44 42 41 42 47 61 77 82 79 76 76 77 75 73 76 86 97 100 96 88 78 67 56",
    "station": "12 8 5 5 6 12 25 42 52 55 58 62 66 66 68 74 82 88 85 76 62 46 32 20",
    "generation": "0 0 0 0 0 0 0 0 4 16 29 37 38 32 20 7 0 0 0 0 0 0 0 0",
}


def lon_lat(xy_km):
    lon, lat = 10 + np.transpose(xy_km)[0] / 68.55, 52 + np.transpose(xy_km)[1] / 111.2
    return {"longitude": np.round(lon, 5), "latitude": np.round(lat, 5)}


def streets(rng):
    """A bent grid within an oval, with gaps, and cut by a river."""
    columns, rows = STREETS.split(), ROADS.split()
    graph = nx.grid_2d_graph(len(columns), len(rows))
    outside = [(c, r) for c, r in graph if np.hypot((c - 11) / 12.4, (r - 7.5) / 8.3) > 1]
    graph.remove_nodes_from(outside)
    for column in set(range(len(columns))) - set(BRIDGE_COLUMNS):
        graph.remove_edges_from([((column, RIVER_ROW), (column, RIVER_ROW + 1))])
    for (column, row), node in graph.nodes(data=True):
        bend = 0.25 * np.sin([row / 3, column / 4])
        node["xy"] = BLOCK_KM * np.array([column, row]) + bend + rng.normal(0, 0.05, 2)
        node["name"] = f"{columns[column]} St / {rows[row]} Rd"
    for a, b in list(graph.edges):
        is_main = a[0] == b[0] in BRIDGE_COLUMNS or a[1] == b[1] in (2, 8, 12)
        km = np.hypot(*(graph.nodes[a]["xy"] - graph.nodes[b]["xy"])) * rng.uniform(1.02, 1.12)
        graph.add_edge(a, b, km=round(km, 3), kmh=50 if is_main else 30)
        if not is_main and rng.random() < 0.16 and min(graph.degree[a], graph.degree[b]) > 2:
            graph.remove_edge(a, b)
    largest = graph.subgraph(max(nx.connected_components(graph), key=len))
    return nx.convert_node_labels_to_integers(largest, 1, "sorted")


def residents(xy, rng):
    """Each node's district and people."""
    centres, totals, spreads = np.split(np.array(list(DISTRICTS.values())), [2, 3], axis=1)
    km = np.linalg.norm(xy[None] - centres[:, None], axis=2)
    district, people = km.argmin(axis=0), np.zeros(len(xy))
    for number in range(len(DISTRICTS)):
        inside = district == number
        density = np.exp(-km[number, inside] / spreads[number]) * rng.lognormal(
            0, 0.35, inside.sum()
        )
        people[inside] = totals[number] * density / density.sum()
    return np.array(list(DISTRICTS))[district], people.round().astype(int)


def feeder(graph, xy, people, rng):
    """A 10 kV tree along the streets, from one 110 kV substation."""
    labels = np.array(graph)
    root = np.linalg.norm(xy - SUBSTATION_KM, axis=1).argmin()
    chosen = [root]
    while len(chosen) < 64:  # each next bus where it is most missed
        gap_km = np.linalg.norm(xy[:, None] - xy[chosen], axis=2).min(axis=1)
        chosen.append((gap_km * (people + 40) ** 0.3).argmax())
    by_road = [nx.shortest_path_length(graph, labels[node], weight="km") for node in chosen]
    km = np.array([[row[labels[node]] for node in chosen] for row in by_road])
    served = np.bincount(np.linalg.norm(xy[:, None] - xy[chosen], axis=2).argmin(axis=1), people)
    parent, peak_mw = {}, 0.34e-3 * served * rng.uniform(0.85, 1.15, len(chosen))
    for bus in km[0].argsort()[1:]:  # a short cable, that does not lead far round
        parent[bus] = min([0, *parent], key=lambda other: km[other, bus] + 0.7 * km[0, other])
    below_mw = peak_mw.copy()
    for bus in reversed(parent):
        below_mw[parent[bus]] += below_mw[bus]

    net = pp.create_empty_network("Aldermouth", add_stdtypes=False)
    places = np.column_stack(list(lon_lat(xy[chosen]).values())).tolist()
    limits = {"min_vm_pu": 0.95, "max_vm_pu": 1.05}
    for node, place, mw in zip(chosen, places, peak_mw, strict=True):
        name = graph.nodes[labels[node]]["name"]
        bus = pp.create_bus(net, 10, name, geodata=tuple(place), **limits)
        pp.create_load(net, bus, round(mw, 3), round(0.25 * mw, 3))
    supply = pp.create_bus(net, 110, "Supply", geodata=tuple(places[0]), **limits)
    pp.create_ext_grid(net, supply, vm_pu=1.04)
    pp.create_transformer_from_parameters(
        net, supply, 0, 40, 110, 10, 0.3, 12, 22, 0.05, name="Central substation"
    )
    cables = [(0.641, 0.14, 0.145), (0.32, 0.12, 0.22), (0.164, 0.11, 0.32), (0.1, 0.1, 0.46)]
    for bus, start in parent.items():  # the lightest cable that leaves a fifth to spare
        ka = 1.03 * below_mw[bus] / (10 * np.sqrt(3)) / 0.8
        parallel = int(np.ceil(ka / cables[-1][2]))
        r, x, rated_ka = next(cable for cable in cables if cable[2] * parallel >= ka)
        name, length_km = f"to {net.bus['name'][bus]}", round(km[start, bus], 2)
        pp.create_line_from_parameters(
            net, start, bus, length_km, r, x, 300, rated_ka, name, parallel=parallel
        )
    for bus in rng.choice(len(chosen), 8, replace=False):
        pp.create_sgen(net, bus, round(rng.uniform(0.2, 0.9), 2), name="Solar roofs")
    return net


def main(folder):
    rng = np.random.default_rng(7)
    graph = streets(rng)
    labels, xy = np.array(graph), np.array([node["xy"] for node in graph.nodes.values()])
    names = np.array([node["name"] for node in graph.nodes.values()])
    district, people = residents(xy, rng)
    edges = nx.to_pandas_edgelist(graph)
    chance = (people + 60) ** 0.4
    sites = rng.choice(len(xy), 80, replace=False, p=chance / chance.sum())
    standing = [np.linalg.norm(xy - at, axis=1).argmin() for at in ((4, 3.4), (4.6, 3.9), (6, 4.5))]
    sites = np.setdiff1d(sites, standing)
    land = 30_000 + 110 * people[sites] * rng.uniform(0.8, 1.2, len(sites))
    tables = {
        "nodes": {
            "node": labels,
            "name": names,
            **lon_lat(xy),
            "population": people,
            "district": district,
        },
        "links": {
            "from": edges["source"],
            "to": edges["target"],
            "length_km": edges["km"],
            "speed_kmh": edges["kmh"],
        },
        "sites": {"node": labels[sites], "cost": land.round(-3).astype(int)},
        "stations": {**lon_lat(xy[standing] + rng.normal(0, 0.03, (3, 2))), "chargers": [6, 2, 4]},
        "profiles": {"hour": range(24)}
        | {name: np.array(text.split(), float) / 100 for name, text in PROFILES.items()},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    pp.to_json(feeder(graph, xy, people, rng), str(folder / "feeder.json"), indent=None)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
