"""The Korean expressways, as a case for long trips."""

from pathlib import Path

import numpy as np
import pandas as pd

from evcs_pymoo import RoadNetwork

SHORTEST_TRIP_KM = 80
# The vehicle of the published case.
VEHICLE = {"range_km": 120, "initial_soc": 0.5, "final_soc": 0.5}


def korea(data_folder):
    """324 interchanges, labelled by `Object-ID`, from the folder that holds `korea/`.

    There is one trip for each unordered pair that has traffic and is at least 80 km apart, from
    the lower label to the higher. It weighs a year's vehicles in both directions.
    """
    folder = Path(data_folder, "korea")
    names = {"Name": "name", "Longitude": "x", "Latitude": "y"}
    nodes = pd.read_csv(folder / "node.csv", index_col="Object-ID").rename(columns=names)
    ends = {"From_No": "source", "To_No": "target", "Revised Distance": "length_km"}
    links = pd.read_csv(folder / "arc_oneway.csv").rename(columns=ends)[list(ends.values())]
    counts = pd.read_csv(folder / "demand_matrix.csv", header=None).to_numpy()
    both_ways = np.triu(counts + counts.T, 1)
    origin, destination = np.nonzero(both_ways)
    demand = {"origin": origin + 1, "destination": destination + 1}
    roads = RoadNetwork(
        links.assign(two_way=True),
        nodes=nodes[list(names.values())],
        demand=pd.DataFrame(demand).assign(trips=both_ways[origin, destination]),
        crs="EPSG:4326",
    )
    return roads.replace(demand=roads.demand[roads.indexed.trip_km >= SHORTEST_TRIP_KM - 1e-9])
