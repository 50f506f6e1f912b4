import pandas as pd
import pytest

from evcs_pymoo import RoadNetwork


@pytest.fixture(scope="session")
def line():
    """Nodes 1 to 6, from 10°E 50.00°N northwards in steps of 0.01°, with gravity demand."""
    nodes = pd.DataFrame({"x": 10.0, "y": [50 + n / 100 for n in range(6)]}, index=range(1, 7))
    links = pd.DataFrame({"source": range(1, 6), "target": range(2, 7), "length_km": 1.2})
    return RoadNetwork(
        links.assign(two_way=True), nodes=nodes.assign(weight=100), demand="gravity", crs=4326
    )
