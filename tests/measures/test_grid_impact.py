import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from evcs_pymoo import EvcsWarning, Feeder, InfeasibleWarning, InputError, solve
from evcs_pymoo.grid.batch_power_flow import BatchPowerFlow
from evcs_pymoo.measures import GridImpact, Measure, Quantity, Queues, check_measure
from evcs_pymoo.problems import FlowGridProblem
from tests.grid.nets import case33, chain, cigre, figures_of, on_buses, part, runpp, searched
from tests.support import line

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

HOURS = np.arange(24)
LOAD = 0.65 + 0.3 * np.cos((HOURS - 18) / 3.8)
STATION = 0.5 + 0.45 * np.cos((HOURS - 13) / 3.8)
SUN = np.sin((HOURS - 6) / 3.8).clip(0)


def day_by_runpp(net, set_hour, plan, station=STATION):
    """The figures of a day, and its voltages as [hour, bus]."""
    net, rows, voltages = copy.deepcopy(net), [], []
    added = pp.create_loads(net, list(plan), 0.0)
    for hour, share in enumerate(station):
        set_hour(net, hour)
        net.load.loc[added, ["p_mw", "q_mvar", "scaling"]] = [
            [kw / 1e3, 0, share] for kw in plan.values()
        ]
        pp.runpp(net, numba=False, tolerance_mva=1e-9)
        rows.append(figures_of(net))
        voltages.append(net.res_bus["vm_pu"].copy())
    table = pd.DataFrame(rows)
    worst = {name: table[name].agg(name[:3]) for name in table if name[:3] in ("min", "max")}
    day = table.mean().to_dict() | worst | {"energy_loss_mwh": table["loss_mw"].sum()}
    return day, pd.DataFrame(voltages, range(len(station)))


@pytest.mark.parametrize(
    ("make", "plan"), [(case33, {17: 100, 24: 300}), (cigre, {6: 300, 14: 1000})]
)
@pytest.mark.long
def test_a_day_agrees_with_24_calls_of_runpp(make, plan):
    def set_hour(net, hour):
        net.load["scaling"], net.sgen["scaling"] = 0.9 * LOAD[hour], 0.8 * SUN[hour]

    net = make()
    net.load["scaling"], net.sgen["scaling"] = 0.9, 0.8
    expected, voltages = day_by_runpp(net, set_hour, plan)
    profiles = {
        "load_profile": LOAD,
        "station_profile": STATION.tolist(),
        "generation_profile": SUN,
    }
    problem = on_buses(net, list(plan), **profiles)
    for found in (searched(problem, plan), problem.describe(plan)):
        assert part(found, expected) == pytest.approx(expected, abs=1e-6)
    assert not searched(problem, plan)["rechecked"] and problem.describe(plan)["rechecked"]
    table = problem.station_table(plan)
    assert table["bus"].tolist() == list(plan)
    assert table["voltage_pu"].tolist() == pytest.approx(voltages.min()[list(plan)].tolist())
    assert table["hour"].tolist() == voltages.idxmin()[list(plan)].tolist()


@pytest.mark.long
def test_a_simbench_day_agrees_with_runpp_as_megawatts_and_as_factors():
    simbench = pytest.importorskip("simbench")
    net, rows = simbench.get_simbench_net("1-LV-rural1--2-sw"), slice(9600, 9696, 4)
    net["profiles"] = {name: table.iloc[rows] for name, table in net.profiles.items()}
    values = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)

    def set_hour(net, hour):
        for (table, column), by_hour in values.items():
            net[table].loc[by_hour.columns, column] = by_hour.iloc[hour]

    plan, feeder = {5: 10, 12: 10}, {"voltage_limits": (0.8, 1.2), "max_loading_percent": 300}
    expected, _ = day_by_runpp(net, set_hour, plan)
    profiles = {"load_profile": values, "generation_profile": values, "station_profile": STATION}
    found = searched(on_buses(net, list(plan), feeder, **profiles), plan)
    assert part(found, expected) == pytest.approx(expected, abs=1e-6) and not found["rechecked"]

    net.storage["in_service"] = False
    in_mw = searched(on_buses(net, list(plan), feeder, **profiles), plan)
    profiles |= {
        "load_profile": net.profiles["load"],
        "generation_profile": net.profiles["renewables"],
    }
    assert searched(on_buses(net, list(plan), feeder, **profiles), plan) == pytest.approx(in_mw)


def two_loads():
    net = chain(ohm=2)
    pp.create_load(net, 1, 0.8, 0.3, name="Mill")
    pp.create_sgen(net, 2, 0.2)
    return net


def test_each_load_may_have_its_own_profile_and_generators_follow_only_theirs(write):
    def set_hour(net, hour):
        net.load.loc[[0, 1], "scaling"] = [[0.5, 1.2][hour], [1.0, 0.25][hour]]

    expected, _ = day_by_runpp(two_loads(), set_hour, {2: 300}, [1, 1])
    for profile in (
        pd.DataFrame({1: [1.0, 0.25], 0: [0.5, 1.2]}),
        {"Mill": [1.0, 0.25], 0: [0.5, 1.2]},
        np.array([[0.5, 1.0], [1.2, 0.25]]),
        write("loads.csv", "Hour;0;Mill\n0;0,5;1\n1;1,2;0,25\n"),
        {("load", "p_mw"): {0: [0.25, 0.6], 1: [0.8, 0.2]}, ("load", "q_mvar"): {1: [0.3, 0.075]}},
    ):
        problem = on_buses(two_loads(), [2], load_profile=profile)
        assert part(searched(problem, {2: 300}), expected) == pytest.approx(expected, abs=1e-7)
    assert "keep their power in every hour: sgen." in problem.scorer.notes()[2]


def test_a_failing_plan_names_the_element_and_the_files_own_hour(write):
    day = write("day.csv", "hour,Load,Station,generation\n17,0.4,1,1\n18,2,0.9,0\n19,1,0.2,0\n")
    net = chain()
    net.line.loc[0, "name"] = "Trunk"
    feeder = {"voltage_limits": (0.95, 1.1)}
    profiles = dict.fromkeys(["load_profile", "station_profile", "generation_profile"], day)
    problem = on_buses(net, [1], feeder, {"at_least": {"min_voltage_pu": 0.96}}, **profiles)
    net.load["scaling"] = 2
    worst = runpp(net, {1: 2.7})
    voltage, loading = worst.res_bus["vm_pu"][2], worst.res_line["loading_percent"][0]
    assert problem.violations({1: 3000}) == [
        f"loading: max_loading_percent is {loading:.6g} but must be at most 100, "
        "at line 0 (Trunk) in hour 18",
        f"least min_voltage_pu: min_voltage_pu is {voltage:.6g} but must be at least 0.96, "
        "at bus 2 in hour 18",
    ]
    tables = problem.tables({1: 3000})
    assert tables["buses"].loc[2, ["voltage_pu", "hour"]].tolist() == [pytest.approx(voltage), 18]
    room = Feeder(chain(), **feeder).hosting_capacity(
        load_profile=[0.4, 2, 1], station_profile=[1, 0.9, 0.2]
    )
    assert tables["buses"]["headroom_mw"].tolist() == room["headroom_mw"].tolist()
    assert tables["branches"].iloc[0].to_dict() == {
        "kind": "line",
        "index": 0,
        "name": "Trunk",
        "from_bus": 0,
        "to_bus": 1,
        "limit_percent": 100,
        "loading_percent": pytest.approx(loading),
        "hour": 18,
    }
    by_hour = problem.scorer.charts({1: 3000})[2]
    assert by_hour.x == [17, 18, 19] and by_hour.series["with the plan"][1] == pytest.approx(
        loading
    )


def test_a_collapse_in_one_hour_is_infeasible_and_finite():
    problem = on_buses(chain(2, ohm=40), [1], station_profile=[0.01, 1, 0.02])
    assert np.isfinite(list(problem.describe({1: 3000}).values())).all()
    assert problem.violations({1: 3000})[-1].endswith("the voltage collapses in hour 1")


def test_a_feeder_that_fails_by_itself_in_one_hour_is_reported():
    with pytest.warns(InfeasibleWarning, match="no stations at all.*at bus 1 in hour 2"):
        on_buses(chain(2, ohm=40), [1], load_profile=[1, 1, 2])
    with pytest.raises(InputError, match="diverges in hour 1 with no stations"):
        on_buses(chain(2, ohm=40), [1], load_profile=[1, 80])


@pytest.mark.parametrize(
    ("profiles", "message"),
    [
        ({"load_profile": [1, 1], "station_profile": [1] * 3}, "has 2 and station_profile has 3"),
        ({"load_profile": [1, np.nan]}, "load_profile: hour 1 must be a number"),
        ({"station_profile": [1, -1]}, "hour 1 must be at least 0"),
        ({"station_profile": [10, 80]}, "share of its rating"),
        ({"station_profile": {"a": [1], "b": [1]}}, "a column called 'station'"),
        ({"load_profile": []}, "is empty"),
        ({"load_profile": {0: [1], 7: [1]}}, "no load has the index, name or profile 7"),
        ({"load_profile": {0: [1, "x"]}}, "column '0': hour 1 must be a number, not 'x'"),
        ({"load_profile": {("load", "p_mw"): {7: [1]}}}, "there is no load 7"),
        ({"load_profile": {("line", "p_mw"): {0: [1]}}}, "unknown key"),
        ({"load_profile": "0.5\n0.7\n"}, "no header row"),
        ({"load_profile": "hour,load\n0,1\n1,\n"}, "row 3, column 'load': the value is missing"),
    ],
)
def test_a_bad_profile_is_named(profiles, message, write):
    profiles = {k: write("day.csv", v) if isinstance(v, str) else v for k, v in profiles.items()}
    with pytest.raises(InputError, match=message):
        GridImpact(Feeder(two_loads()), **profiles)


def test_a_profile_that_is_likely_misread_is_warned_of():
    feeder = Feeder(case33())
    with pytest.warns(EvcsWarning, match="steps of 15 minutes"):
        GridImpact(
            feeder, load_profile={"time": ["1.1.2030 00:00", "1.1.2030 00:15"], "load": [1, 1]}
        )
    with pytest.warns(EvcsWarning, match="looks like MW"):
        GridImpact(feeder, load_profile=np.outer([0.5, 1], feeder.net.load["p_mw"]))


def test_it_keeps_the_contract_through_a_day_and_in_slices(monkeypatch):
    monkeypatch.setattr("evcs_pymoo.measures.grid_impact.measure._MOST_CASES_AT_ONCE", 7 * 24)
    feeder = Feeder(case33(), bus_of={node: node for node in range(1, 26)})
    check_measure(GridImpact(feeder, load_profile=LOAD, station_profile=STATION))


@pytest.fixture
def runpp_calls(monkeypatch):
    calls, plain = [], pp.runpp
    monkeypatch.setattr(pp, "runpp", lambda *a, **k: calls.append(plain(*a, **k)))
    return calls


def test_runpp_rechecks_only_the_hours_near_a_limit_but_all_of_a_plan_alone(runpp_calls):
    sizes = {"chargers": [100, 200, 399, 600]}  # 400 kW bring the end to 0.9 pu
    problem = on_buses(chain(2, ohm=40), [1], {}, sizes, station_profile=[0.5, 1, 0.2])
    runpp_calls.clear()
    table = problem.scorer.reported(np.arange(5)[:, None])
    assert table["rechecked"].tolist() == [0, 0, 0, 1, 0] and len(runpp_calls) == 1
    assert table["feasible"].tolist() == [True] * 4 + [False]
    assert problem.describe({1: 100})["rechecked"] and len(runpp_calls) == 4
    limited = problem.replace(at_most={"energy_loss_mwh": table["energy_loss_mwh"][2]})
    assert limited.scorer.reported(np.arange(3)[:, None])["rechecked"].tolist() == [0, 0, 1]


def test_of_a_long_time_runpp_rechecks_the_extreme_hours(runpp_calls):
    problem = on_buses(chain(2, ohm=40), [1], station_profile=np.linspace(1, 0.1, 1000))
    runpp_calls.clear()
    assert problem.station_table({1: 300})["hour"].tolist() == [0] and len(runpp_calls) == 2


def test_a_chosen_plan_that_runpp_rejects_is_warned_of(monkeypatch):
    problem, plain = on_buses(chain(2, ohm=40), [1]), BatchPowerFlow.states

    def hopeful(self, draws, cases):
        return plain(self, draws._replace(rating_mw=draws.rating_mw / 10), cases)

    monkeypatch.setattr(BatchPowerFlow, "states", hopeful)
    X = problem.encode({1: 1000})[None]
    assert problem.scorer.warnings(X, 0)[0].startswith("By runpp the plan fails (lowest voltage")


class FewArrivals(Measure):
    figures, columns = (
        (Quantity("none", "None", "", "same"),),
        (Quantity("arrivals_per_hour", "Arrivals"),),
    )

    def evaluate(self, plans):
        plans.columns["arrivals_per_hour"] = np.full(len(plans.site), 0.1)
        return {"none": np.zeros(len(plans))}


def with_queues(net, buses=(1, 2), feeder=(), **goals):
    goals = {
        "chargers": [1, 8],
        "charger_kw": 150,
        "n_stations": (1, 2),
        "minimise": "n_stations",
    } | goals
    return on_buses(net, buses, feeder, goals).extend([FewArrivals(), Queues(charge_time_min=20)])


@pytest.mark.long
def test_the_search_skips_sizes_only_where_more_load_cannot_help():
    assert with_queues(chain()).scorer.sites_suffice
    assert with_queues(chain(), maximise="min_voltage_pu").scorer.sites_suffice
    assert not with_queues(chain(), minimise="max_voltage_pu").scorer.sites_suffice
    assert not with_queues(chain(), maximise="total_mw").scorer.sites_suffice
    assert not with_queues(chain()).replace(min_total_mw=1).scorer.sites_suffice
    ring = chain()
    pp.create_line_from_parameters(ring, 2, 0, 1, 4, 0, 0, 0.1)
    assert not with_queues(ring).scorer.sites_suffice

    sunny = chain()
    pp.create_sgen(sunny, 2, 2.5)
    assert not with_queues(sunny).scorer.sites_suffice
    with pytest.warns(InfeasibleWarning, match="highest voltage"):
        solution = solve(with_queues(sunny, feeder={"voltage_limits": (0.9, 1.02)}), "exhaustive")
    assert solution.exact and solution.plans == [{2: 8}]


def test_every_keyword_of_the_preset_counts():
    roads, net = line("abc", [30, 30], {("a", "c"): 3, ("a", "b"): 1}), case33()
    feeder = Feeder(net, bus_of={"a": 5, "b": 9, "c": 30})
    problem = FlowGridProblem(roads, feeder, n_stations=1, ratings_mw=[0.2, 0.05], range_km=70)
    assert problem.describe({"b": 0.2})["captured_share"] == 1
    assert problem.replace(range_km=55).describe({"b": 0.2})["captured_share"] == 0
    assert (
        problem.replace(range_km=55, initial_soc=0.6).describe({"b": 0.2})["captured_share"] == 0.25
    )
    keywords = {
        "power_factor": 0.6,
        "min_total_mw": 0.2,
        "candidates": ["b"],
        "existing": {"c": 0.1},
    }
    solved = runpp(net, {9: 0.05, 30: 0.1}, mvar_per_mw=4 / 3)
    expected = figures_of(solved) | {"total_mw": 0.15}
    for power_flow in ("batch", "runpp"):
        changed = problem.replace(**keywords, power_flow=power_flow)
        assert changed.power_flow == power_flow and changed.sites == ["b"]
        assert part(searched(changed, {"b": 0.05}), expected) == pytest.approx(expected, abs=1e-7)
    assert changed.violations({"b": 0.05}) == [
        "total rating: total_mw is 0.15 but must be at least 0.2"
    ]
    assert changed.voltages({"b": 0.05}).tolist() == pytest.approx(solved.res_bus["vm_pu"].tolist())


def test_an_existing_station_with_no_bus_draws_nothing_and_the_preset_takes_a_day():
    roads, feeder = line("ab", [30], {("a", "b"): 1}), Feeder(chain(2, ohm=40), bus_of={"a": 1})
    problem = FlowGridProblem(
        roads, feeder, n_stations=1, ratings_mw=[0.2], range_km=70, existing=["b"]
    ).replace(station_profile=[0.5, 1.5])
    table = problem.station_table(["a"])
    assert table.loc["a", ["voltage_pu", "hour"]].tolist() == [pytest.approx(0.5 + 0.17**0.5), 1]
    assert table.loc["b", ["bus", "voltage_pu", "hour"]].isna().all()


def test_the_tables_leave_out_the_headroom_where_it_would_take_long():
    problem = on_buses(chain(9, ohm=1), range(1, 9), power_flow="runpp")
    buses = problem.tables({8: 100})["buses"]
    assert buses["headroom_mw"].isna().all() and buses["voltage_pu"].is_monotonic_decreasing
