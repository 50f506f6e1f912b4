import copy

import numpy as np
import pandapower as pp
import pytest

from evcs_pymoo import FallbackWarning, Feeder, InputError
from tests.grid.nets import case33, chain, cigre, figures_of, runpp

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def fits(net, bus, mw, mvar_per_mw=0.0):
    found = figures_of(runpp(net, {bus: mw}, mvar_per_mw))
    return found["min_voltage_pu"] >= 0.9 and found["max_loading_percent"] <= 100


@pytest.mark.parametrize(("make", "buses"), [(case33, [1, 17, 21, 32]), (cigre, [1, 6, 11, 14])])
def test_runpp_takes_a_little_less_than_the_headroom_and_not_a_little_more(make, buses):
    net = make()
    headroom_mw = Feeder(net).hosting_capacity(power_factor=0.8)["headroom_mw"]
    assert headroom_mw.index.tolist() == net.bus.index.tolist()
    for bus in buses:
        assert fits(net, bus, 0.9999 * headroom_mw[bus], 0.75)
        assert not fits(net, bus, 1.0001 * headroom_mw[bus], 0.75)


def test_the_limit_that_binds_is_named():
    net = chain(3, ohm=[0.4, 39.6], load_mw=0)
    pp.create_bus(net, 20)
    room = Feeder(net).hosting_capacity()
    line_pu = np.sqrt(3) * 20 * 0.1
    expected = [np.inf, line_pu * (1 - 0.001 * line_pu), 0.9 * 0.1 / 0.1, 0]  # V·I
    assert room["headroom_mw"].tolist() == pytest.approx(expected, rel=2e-5)
    assert room["limit"].tolist() == ["none", "loading", "lowest voltage", "no supply"]
    assert room["element"].tolist() == [None, "line 0", "bus 2", None]
    nose = Feeder(net, voltage_limits=(0, 1.1), max_loading_percent=1e4).hosting_capacity([2])
    assert nose.values.tolist() == [[pytest.approx(2.5, rel=2e-3), "voltage collapse", None]]
    with pytest.raises(InputError, match="no bus 9"):
        Feeder(net).hosting_capacity([9])


def test_the_tightest_hour_decides():
    net = chain(2, ohm=40, load_mw=0.5)  # 0.9 MW in all bring the end to 0.9 pu
    pp.create_sgen(net, 1, 0.2)
    load, station, sun = np.array([[0.2, 1.6, 1.5, 1.7], [1, 0.5, 0.8, 0], [0, 0, 1, 0]])
    room = Feeder(net).hosting_capacity(
        [1], load_profile=load, station_profile=station, generation_profile=sun
    )
    assert room.values.tolist() == [[pytest.approx(0.2, rel=2e-5), "lowest voltage", "bus 1", 1]]


def test_a_feeder_beyond_its_limits_has_no_room():
    room = Feeder(case33(), voltage_limits=(0.95, 1.05)).hosting_capacity()
    assert room.drop_duplicates().values.tolist() == [[0, "lowest voltage", "bus 17"]]


@pytest.mark.long
def test_it_falls_back_to_runpp():
    net = chain(2, ohm=40, load_mw=0.5)
    plain = copy.deepcopy(net)
    net.load["const_z_p_percent"] = 100.0
    with pytest.warns(FallbackWarning):
        room = Feeder(net).hosting_capacity([1])
    assert room["headroom_mw"][1] == pytest.approx(0.9 - 0.5 * 0.81, rel=2e-5)
    assert Feeder(plain).hosting_capacity([1])["headroom_mw"][1] == pytest.approx(0.4, rel=2e-5)


def test_a_supply_point_alone_has_no_limit():
    assert Feeder(chain()).hosting_capacity([0]).values.tolist() == [[np.inf, "none", None]]
