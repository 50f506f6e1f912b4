import threading
import warnings

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest

from evcs_pymoo import EvcsWarning, FallbackWarning, Feeder, InfeasibleWarning, InputError
from evcs_pymoo.grid.power_flow import Draws
from evcs_pymoo.problems import FlowGridProblem
from tests.grid.nets import CABLE, case33, chain, cigre, figures_of, on_buses, part, runpp, searched
from tests.support import case, line, random_plans

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def meshed_33():
    net = case33()
    net.line["in_service"] = True
    return net


def odd_parts():
    """A three-winding transformer, fused buses, a shunt, a tap, a dead bus, rated switches."""
    net = pp.create_empty_network()
    high, middle, low, fused, far, _ = (pp.create_bus(net, kv) for kv in (110, 20, 10, 20, 20, 20))
    pp.create_ext_grid(net, high, vm_pu=1.02)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    pp.create_switch(net, middle, fused, "b")
    pp.create_line(net, fused, far, 4, "NA2XS2Y 1x240 RM/25 12/20 kV", parallel=2)
    pp.create_line(net, middle, fused, 1, CABLE)
    pp.create_switch(net, far, 0, "l", in_ka=0.02)
    pp.create_shunt(net, far, q_mvar=-0.3)
    pp.create_load(net, low, 20, 2)
    return net


def rated_switches():
    net = cigre()
    net.switch["in_ka"] = np.where(net.switch["et"] == "t", 0.1, 0.05)
    beyond = pp.create_bus(net, 20)
    pp.create_switch(net, 3, beyond, "b", z_ohm=0.05, in_ka=0.004)
    pp.create_load(net, beyond, 0.2)
    return net


@pytest.mark.parametrize(
    "make",
    [
        case33,
        meshed_33,
        cigre,
        odd_parts,
        rated_switches,
        pytest.param(pn.mv_oberrhein, marks=pytest.mark.long),
    ],
)
@pytest.mark.filterwarnings("ignore::evcs_pymoo.InfeasibleWarning")
def test_the_batch_solver_agrees_with_runpp(make):
    net, rng = make(), np.random.default_rng(1)
    buses = rng.permutation(net.bus.index[:-1])[:12].tolist()
    problem = on_buses(net, buses, power_factor=0.8)
    for _ in range(2):
        plan = {bus: int(rng.choice([100, 300])) for bus in buses if rng.random() < 0.4}
        solved = runpp(net, {bus: kw / 1000 for bus, kw in plan.items()}, mvar_per_mw=0.75)
        expected, found = figures_of(solved), searched(problem, plan)
        assert part(found, expected) == pytest.approx(expected, abs=1e-6) and not found["rechecked"]
    simulation = problem.scorer.chain.measures[0].simulation
    rows, rating_mw = net.bus.index.get_indexer(list(plan)), np.array(list(plan.values())) / 1000
    draws = Draws(np.array([0, len(plan)]), rows, rating_mw)
    ours = simulation.solver.flows(draws, simulation.cases(1))
    np.testing.assert_allclose(ours.voltage_pu[0], solved.res_bus["vm_pu"], atol=1e-7)
    branches = simulation.limits.branches[["kind", "index"]].to_numpy()
    theirs = [solved[f"res_{kind}"]["loading_percent"][index] for kind, index in branches]
    np.testing.assert_allclose(ours.loading_percent[0], np.nan_to_num(theirs), atol=1e-5)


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


def test_a_voltage_controlled_generator_falls_back_to_runpp():
    net = case33()
    pp.create_gen(net, 12, 0.5, vm_pu=0.98)
    with pytest.warns(FallbackWarning, match="voltage-controlled generators"):
        problem = small_problem(net)
    assert problem.power_flow == "runpp"
    expected = runpp(net, {17: 0.1}).res_line["pl_mw"].sum()
    assert problem.evaluate(problem.encode(["b"]))[0][1] == pytest.approx(expected)


@pytest.mark.parametrize("kw", [10, 3000])
def test_a_station_draws_constant_power_and_leaves_a_voltage_dependent_load_alone(kw):
    net = chain(2, ohm=8, rated_ka=1, load_mw=2)
    net.load["const_z_p_percent"] = 100.0
    with pytest.warns(FallbackWarning, match="voltage-dependent loads"):
        found = on_buses(net, [1]).describe({1: kw})
    r = 8 / 400  # (1 − V)·V / r = 2·V² + P
    voltage = np.roots([1 + 2 * r, -1, r * kw / 1000]).max()
    assert found["min_voltage_pu"] == pytest.approx(voltage, abs=1e-8)
    assert found["loss_mw"] == pytest.approx((1 - voltage) ** 2 / r, abs=1e-7)
    assert found["voltage_deviation_pu"] == pytest.approx(1 - voltage, abs=1e-8)


@pytest.mark.parametrize(
    "options", [{"algorithm": "bfsw"}, {"algorithm": "fdbx", "init": "results"}]
)
def test_a_solver_saved_in_the_network_changes_nothing(options):
    net = case33()
    pp.set_user_pf_options(net, **options)
    assert small_problem(net).describe([])["loss_mw"] == pytest.approx(0.202677, abs=1e-6)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "length_km", 0.0, "line 0: its length_km is 0.0; join its buses"),
        ("line", "r_ohm_per_km", np.nan, "line 0: its r_ohm_per_km is blank"),
        ("line", "r_ohm_per_km", 0.0, "line 0: it has no impedance"),
        ("line", "max_i_ka", 0.0, "the rating of line 0 is 0"),
        ("line", "to_bus", 77, "line 0: its to_bus 77 does not exist"),
        ("load", "p_mw", np.nan, "load 0: its p_mw is blank"),
        ("load", "p_mw", 500.0, "diverges with no stations"),
        ("ext_grid", "in_service", False, "no supply"),
    ],
)
@pytest.mark.filterwarnings("ignore:Matrix is exactly singular")
def test_a_faulty_element_is_named(table, column, value, message):
    net = chain()
    net.line["x_ohm_per_km"] = 0.0
    net[table].loc[0, column] = value
    with pytest.raises(InputError, match=f"feeder: .*{message}"):
        on_buses(net, [1])


def test_a_line_may_have_no_reactance():
    net = chain(2, ohm=40)
    net.line["x_ohm_per_km"] = 0
    assert on_buses(net, [1]).describe({1: 300})["min_voltage_pu"] == pytest.approx(0.5 + 0.17**0.5)


def test_an_unbalanced_feeder_is_warned_of_and_a_balanced_one_is_not():
    net = chain()
    pp.create_asymmetric_load(net, 1, p_a_mw=0.04, p_b_mw=0.04, p_c_mw=0.04)
    on_buses(net, [1])
    pp.create_asymmetric_load(net, 1, p_a_mw=0.04)
    with pytest.warns(EvcsWarning, match=r"unbalanced \(asymmetric_load 1\).*runpp_3ph"):
        problem = on_buses(net, [1])
    assert "unbalanced" in problem.scorer.warnings(problem.encode({1: 10})[None], 0)[0]


def test_threads_can_share_the_reference_power_flow():
    problem, found = on_buses(chain(), [1, 2], power_flow="runpp"), {}
    plans = [{1: 100}, {2: 1000}, {1: 300, 2: 10}, {2: 300}]

    def score(number):
        found[number] = searched(problem, plans[number])["loss_mw"]

    threads = [threading.Thread(target=score, args=(number,)) for number in range(4)]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    alone = on_buses(chain(), [1, 2])
    assert found == pytest.approx({n: searched(alone, p)["loss_mw"] for n, p in enumerate(plans)})


def test_the_users_network_is_never_changed():
    net = case33()
    before = pp.to_json(net)
    small_problem(net).describe(["a"])
    assert pp.to_json(net) == before


def test_a_feeder_beyond_its_limits_is_reported_before_any_search():
    with pytest.warns(
        InfeasibleWarning, match="no stations at all.*0.91309 but must be at least 0.95"
    ):
        small_problem(case33(), voltage_limits=(0.95, 1.05))


@pytest.mark.parametrize(("suffix", "save"), [(".json", pp.to_json), (".xlsx", pp.to_excel)])
def test_a_feeder_loads_from_pandapowers_files(tmp_path, suffix, save):
    path = tmp_path / f"feeder{suffix}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        save(case33(), str(path))
    assert small_problem(path).describe([])["loss_mw"] == pytest.approx(0.202677, abs=1e-6)


def test_existing_stations_add_their_load_only_if_it_is_given():
    problem, plan = case("wang2013"), {1: 0.4, 18: 0.2, 21: 0.1}
    whole = problem.describe(plan | {22: 0.1})
    sized = problem.replace(n_stations=3, existing={22: 0.1}).describe(plan)
    listed = problem.replace(n_stations=3, existing=[22]).describe(plan)
    assert sized == pytest.approx(whole | {"n_stations": 3})
    assert listed["captured_share"] == whole["captured_share"]
    assert listed["loss_mw"] == pytest.approx(problem.describe(plan)["loss_mw"])


def test_bad_feeders_are_named(write):
    net = case33()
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
