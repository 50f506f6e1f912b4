import copy
import warnings

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest

from evcs_pymoo import FallbackWarning, Feeder, InfeasibleWarning, InputError
from evcs_pymoo.grid.batch_power_flow import BatchPowerFlow
from evcs_pymoo.grid.power_flow import ReferencePowerFlow
from evcs_pymoo.problems import FlowGridProblem
from tests.support import case, line, random_plans

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def meshed_33():
    net = pn.case33bw()
    net.line["in_service"] = True
    return net


def odd_parts():
    """A three-winding transformer, fused buses, a shunt, a tap, and a dead bus."""
    net = pp.create_empty_network()
    high, middle, low, fused, far, _ = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20, 20, 20))
    pp.create_ext_grid(net, high, vm_pu=1.02)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    pp.create_switch(net, middle, fused, "b")
    pp.create_line(net, fused, far, 4, "NA2XS2Y 1x240 RM/25 12/20 kV", parallel=2)
    pp.create_shunt(net, far, q_mvar=-0.3)
    pp.create_load(net, low, 20, 2)
    return net


def by_runpp(net, buses, load_mw):
    net = copy.deepcopy(net)
    pp.create_loads(net, buses, load_mw, 0.3 * load_mw)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    voltage = net.res_bus["vm_pu"].dropna()
    branches = net.res_line, net.res_trafo, net.res_trafo3w
    loss = sum(table["pl_mw"].sum() for table in branches)
    loading = np.nanmax(np.concatenate([table["loading_percent"] for table in branches]))
    return [loss, (voltage - 1).abs().sum(), voltage.min(), voltage.max(), loading]


@pytest.mark.parametrize(
    "make",
    [
        pn.case33bw,
        meshed_33,
        lambda: pn.create_cigre_network_mv(with_der="pv_wind"),
        pn.mv_oberrhein,
        odd_parts,
    ],
)
def test_the_batch_solver_agrees_with_runpp(make):
    net, rng = make(), np.random.default_rng(1)
    buses = rng.choice(net.bus.index[:-1], 12)
    load_mw = rng.uniform(0.1, 0.5, (6, 12)) * (rng.random((6, 12)) < 0.4)
    solver = BatchPowerFlow(ReferencePowerFlow(net, buses, 0.3), np.full(12, 0.01))
    expected = [by_runpp(net, buses, row) for row in load_mw]
    np.testing.assert_allclose(np.transpose(solver.solve(load_mw)), expected, atol=1e-6, rtol=0)


def test_a_diverging_plan_is_infeasible_and_does_not_disturb_its_batch():
    problem = case("wang2013").replace(ratings_mw=[0.2, 50, 100])
    X = np.minimum(random_plans(problem, 200), 1)
    alone = problem.evaluate(X)
    X[7], X[8] = (problem.encode({17: mw, 1: 0.2, 2: 0.2, 3: 0.2}) for mw in (50, 100))
    F, G = problem.evaluate(X)
    others = np.r_[0:7, 9:200]
    assert (F[others] == alone[0][others]).all() and (G[others] == alone[1][others]).all()
    assert np.isfinite(F).all() and 0 < G[7].clip(0).sum() < G[8].clip(0).sum()
    assert not problem.describe(problem.decode(X[7]))["feasible"]


def small_problem(net, **feeder):
    feeder = Feeder(net, **{"bus_of": {"a": 5, "b": 17}, **feeder})
    roads = line("ab", [10], {("a", "b"): 1})
    return FlowGridProblem(roads, feeder, n_stations=1, ratings_mw=[0.1], range_km=50)


@pytest.mark.parametrize("cause", ["voltage-controlled generators", "voltage-dependent loads"])
def test_what_the_batch_solver_cannot_do_falls_back_to_runpp(cause):
    net = pn.case33bw()
    if "generators" in cause:
        pp.create_gen(net, 12, 0.5, vm_pu=0.98)
    else:
        net.load["const_z_p_percent"] = 50.0
    with pytest.warns(FallbackWarning, match=cause):
        problem = small_problem(net)
    pp.create_load(net, 17, 0.1)
    pp.runpp(net, numba=False)
    assert problem.power_flow == "runpp"
    assert problem.evaluate(problem.encode(["b"]))[0][1] == pytest.approx(
        net.res_line["pl_mw"].sum()
    )


def test_the_users_network_is_never_changed():
    net = pn.case33bw()
    before = pp.to_json(net)
    small_problem(net).describe(["a"])
    assert pp.to_json(net) == before


def test_a_feeder_beyond_its_limits_is_reported_before_any_search():
    with pytest.warns(
        InfeasibleWarning, match="no stations at all.*0.91309 but must be at least 0.95"
    ):
        small_problem(pn.case33bw(), voltage_limits=(0.95, 1.05))


@pytest.mark.parametrize(("suffix", "save"), [(".json", pp.to_json), (".xlsx", pp.to_excel)])
def test_a_feeder_loads_from_pandapowers_files(tmp_path, suffix, save):
    path = tmp_path / f"feeder{suffix}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        save(pn.case33bw(), str(path))
    assert small_problem(path).describe([])["loss_mw"] == pytest.approx(0.202677, abs=1e-6)


def test_nodes_take_the_nearest_bus_at_the_distribution_level():
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv, geodata=(x, 0)) for kv, x in ((110, 0), (20, 1), (20, 7))]
    pp.create_ext_grid(net, buses[0])
    pp.create_transformer(net, *buses[:2], "25 MVA 110/20 kV")
    pp.create_line(net, *buses[1:], 6, "NA2XS2Y 1x240 RM/25 12/20 kV")
    roads = line("ab", [10], None, crs="km")
    roads = roads.replace(nodes=roads.nodes.assign(x=[0, 10], y=[0, 4]))
    assert Feeder(net).connections(roads).values.tolist() == [[1, 1], [2, 5]]
    with pytest.raises(InputError, match="far from the roads"):
        Feeder(net).connections(roads.replace(nodes=roads.nodes.assign(y=[500, 504])))


def test_existing_stations_add_their_load_only_if_it_is_given():
    problem, plan = case("wang2013"), {1: 0.4, 18: 0.2, 21: 0.1}
    whole = problem.describe(plan | {22: 0.1})
    sized = problem.replace(n_stations=3, existing={22: 0.1}).describe(plan)
    listed = problem.replace(n_stations=3, existing=[22]).describe(plan)
    assert sized == pytest.approx(whole | {"n_stations": 3})
    assert listed["captured_share"] == whole["captured_share"]
    assert listed["loss_mw"] == pytest.approx(problem.describe(plan)["loss_mw"])


def test_bad_feeders_are_named(write):
    net = pn.case33bw()
    with pytest.raises(InputError, match="node 'a' is on bus 99"):
        small_problem(net, bus_of={"a": 99})
    with pytest.raises(InputError, match="bus_of: unknown node 'z'"):
        small_problem(net, bus_of={"z": 1})
    with pytest.raises(InputError, match="never a pickle"):
        Feeder(write("net.p", "x"))
    with pytest.raises(InputError, match="net.json"):
        Feeder(write("net.json", "{"))
    net.line.loc[16, "in_service"] = False
    with pytest.raises(InputError, match="bus 17, which is dead"):
        small_problem(net)
