import numpy as np
import pandapower as pp
import pytest

from evcs_pymoo import Feeder, InputError
from tests.grid.nets import CABLE, case33, chain, on_buses, runpp
from tests.support import case, line

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def two_nodes(x, y, crs="km"):
    roads = line("ab", [10], None, crs=crs)
    return roads.replace(nodes=roads.nodes.assign(x=x, y=y))


def test_nodes_take_the_nearest_bus_at_the_distribution_level():
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv, geodata=(x, 0)) for kv, x in ((110, 0), (20, 1), (20, 7))]
    pp.create_ext_grid(net, buses[0])
    pp.create_transformer(net, *buses[:2], "25 MVA 110/20 kV")
    pp.create_line(net, *buses[1:], 6, CABLE)
    roads = two_nodes([0, 10], [0, 4])
    assert Feeder(net).connections(roads).values.tolist() == [[1, 1], [2, 5]]
    assert Feeder(net, bus_kv=110).connections(roads)["bus"].tolist() == [0, 0]
    far = two_nodes([100, 110], [500, 504])
    with pytest.raises(InputError, match="far from the roads"):
        Feeder(net).connections(far)
    assert Feeder(net, stretch=True).connections(far).values.tolist() == [[1, 0], [2, 4]]


def test_the_buses_may_have_a_crs_of_their_own():
    net = chain(2)
    net.bus["geo"] = [f'{{"coordinates": [500000, {y}], "type": "Point"}}' for y in (0, 10_000)]
    roads = two_nodes([9, 9], [0.0, 0.1], "EPSG:4326")  # the meridian of UTM zone 32
    found = Feeder(net, crs="EPSG:32632").connections(roads)
    assert found["bus"].tolist() == [0, 1]
    assert found["distance_km"].tolist() == pytest.approx([0, 1.06], abs=0.01)


@pytest.mark.parametrize("suffix", ["", ".json", ".xlsx"])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_busbar_stands_at_its_middle_and_a_bus_with_no_place_is_passed_over(suffix, tmp_path):
    net = chain()
    net.bus.loc[1, "geo"] = None
    pp.create_line(net, 2, pp.create_bus(net, 20, coords=[(4, 0), (6, 0)]), 1, CABLE)
    if suffix:
        path = tmp_path / f"net{suffix}"
        (pp.to_json if suffix == ".json" else pp.to_excel)(net, str(path))
    found = Feeder(path if suffix else net).connections(two_nodes([0.75, 5], [0, 1]))
    assert found.values.tolist() == [[0, 0.75], [3, 1]]


def test_the_files_voltage_limits_hold_bus_by_bus_unless_some_are_given():
    net = chain()
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [1, 0.99, 0], [1, 1.05, 2]
    net.bus.loc[1, "name"] = "Mill"
    voltage = runpp(net, {2: 1.0}).res_bus["vm_pu"]
    assert 0.9 < voltage[2] < voltage[1] < 0.99
    problem = on_buses(net, [2])
    assert problem.describe({2: 300})["feasible"]
    assert problem.violations({2: 1000}) == [
        f"lowest voltage: bus 1 (Mill) is at {voltage[1]:.6g} pu but must be at least 0.99"
    ]
    G = problem.evaluate(problem.encode({2: 1000}))[1]
    assert G[:2] == pytest.approx([(0.99 - voltage[1]) / 0.1, (voltage[1] - 1.05) / 0.1])
    assert (
        "at least 0.9 to 0.99 and at most 1.05 to 1.1 pu (the feeder's own, or the default"
        in (problem.scorer.notes()[1])
    )
    given = on_buses(net, [2], {"voltage_limits": (0.96, 1.2)})
    assert given.describe({2: 1000})["feasible"]
    G = given.evaluate(given.encode({2: 1000}))[1]
    assert G[:2] == pytest.approx([(0.96 - voltage[2]) / 0.1, -2])
    assert "1.2 pu (as given, in place of the feeder's own)" in given.scorer.notes()[1]


def test_the_files_loading_limits_hold_branch_by_branch_unless_one_is_given():
    net = chain(ohm=1)
    net.line["max_loading_percent"] = [np.nan, 30]
    loading = runpp(net, {2: 1.0}).res_line["loading_percent"][1]
    problem = on_buses(net, [1, 2])
    assert problem.describe({1: 1000})["feasible"]
    assert problem.violations({2: 1000}) == [
        f"loading: line 1 is at {loading:.6g} % but must be at most 30"
    ]
    assert problem.evaluate(problem.encode({2: 1000}))[1][2] == pytest.approx(loading / 30 - 1)
    given = on_buses(net, [1, 2], {"max_loading_percent": 50})
    assert given.evaluate(given.encode({2: 1000}))[1][2] == pytest.approx((loading - 50) / 100)


def test_a_switch_is_held_to_its_rated_current():
    net = chain(2, ohm=1, rated_ka=1)
    beyond, fused = pp.create_buses(net, 2, 20)
    pp.create_switch(net, 1, beyond, "b", z_ohm=0.01, in_ka=0.03)
    pp.create_switch(net, 1, fused, "b", in_ka=0.03)
    loading = runpp(net, {beyond: 3.0}).res_switch["loading_percent"][0]
    problem = on_buses(net, [1, int(beyond)])
    assert problem.describe({1: 3000})["feasible"]
    assert problem.violations({beyond: 3000}) == [
        f"loading: max_loading_percent is {loading:.6g} but must be at most 100, at switch 0"
    ]
    assert "in_ka of some switches (1) is not checked" in problem.scorer.notes()[2]


def test_a_supply_point_pinned_to_its_set_point_limits_nothing():
    net = case33()
    net.ext_grid["vm_pu"] = 1.03
    assert on_buses(net, [17]).describe({17: 100})["feasible"]
    feeder = case("wang2013").feeder
    assert (feeder.voltage_limits, feeder.max_loading_percent) == ((0.9, 1.1), 100)
    rules = [limit.rule() for limit in case("wang2013").scorer.limits[:3]]
    assert rules == ["0.9 ≤ min_voltage_pu", "max_voltage_pu ≤ 1.1", "max_loading_percent ≤ 100"]
