import numpy as np
import pytest

from evcs_pymoo import Feeder, InputError
from evcs_pymoo.measures import Cost, GridImpact
from evcs_pymoo.problems import ComposedProblem
from tests.grid.nets import chain
from tests.support import line


def problem(*measures, crs="km", **keywords):
    roads = line("abc", [1, 1], None, crs=crs)
    columns = {"x": [0, 1.25, 5], "y": [2, 0, 4], "land": [100, 200, 400]}
    roads = roads.replace(nodes=roads.nodes.assign(**columns))
    keywords = {"n_stations": (1, 2), "chargers": [2, 5], "minimise": "investment"} | keywords
    return ComposedProblem(roads, measures, **keywords)


def investment(cost, *others, **keywords):
    return problem(cost, *others, **keywords).describe({"a": 2, "c": 5})["investment"]


def test_a_price_is_a_number_a_mapping_or_a_column():
    assert investment(Cost()) == 2
    assert investment(Cost(station=30, charger=7)) == 60 + 49
    assert investment(Cost(station="land", charger={"a": 1, "b": 2, "c": 3})) == 500 + 2 + 15
    with pytest.raises(InputError, match="Cost: charger: none given for node 'b'"):
        investment(Cost(charger={"a": 1, "c": 3}))


def test_an_existing_station_costs_nothing():
    table = problem(Cost(station="land", charger=7), existing={"b": 4}).station_table({"c": 2})
    assert table["cost"].to_dict() == {"c": 414, "b": 0}


def test_per_km_prices_the_straight_line_to_the_bus():
    nearest = GridImpact(Feeder(chain()))  # buses at (0, 0), (1, 0) and (2, 0)
    assert investment(Cost(station=0, per_km=10), nearest) == pytest.approx(10 * (2 + 5))
    assert investment(Cost(per_km="land"), nearest) == pytest.approx(2 + 100 * 2 + 400 * 5)
    named = GridImpact(Feeder(chain(), bus_of={"a": 2, "c": 1}))
    expected = 10 * (np.hypot(2, 2) + np.hypot(4, 4))
    assert investment(Cost(station=0, per_km=10), named) == pytest.approx(expected)
    buses = problem(Cost(), named).tables({"a": 2})["buses"]
    assert buses[["x", "y"]].values.tolist() == [[0, 0], [1, 0], [2, 0]]


def test_per_km_says_what_it_lacks():
    with pytest.raises(InputError, match="needs a GridImpact"):
        investment(Cost(per_km=1))
    with pytest.raises(InputError, match="per_km needs the distance.*no crs"):
        investment(Cost(per_km=1), GridImpact(Feeder(chain())), crs=None)
    net = chain()
    net.bus.loc[1, "geo"] = None
    with pytest.raises(InputError, match="bus 1 has no coordinates"):
        investment(Cost(per_km=1), GridImpact(Feeder(net, bus_of={"a": 2, "c": 1})))
