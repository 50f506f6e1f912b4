"""The fast kernels against their peers, and other timings."""

import time
from functools import partial

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from benchmarks import networks
from benchmarks.common import best_time_s, in_new_process, show
from evcs_pymoo import assign, cases, roll_out
from evcs_pymoo.grid.power_flow import Draws, GridState
from evcs_pymoo.problems import EquilibriumProblem

BATCH = 100


def power_flow():
    import pandapower as pp
    import power_grid_model as pgm
    from pandapower.networks import case33bw

    problem, net = cases.wang2013(), case33bw()
    X = problem.operators()["sampling"](problem, BATCH, random_state=np.random.default_rng(1)).get(
        "X"
    )
    simulation, plans = problem.scorer.chain.measures[-1].simulation, problem.scorer.evaluated(X)
    draws = Draws(plans.start, np.array(plans.labels), plans.power_mw)  # node i is on bus i
    solve_ours = partial(simulation.solver.states, draws, simulation.cases(BATCH))
    ours_s, lowest_pu = (
        best_time_s(solve_ours, 200) / BATCH,
        GridState(*solve_ours()).min_voltage_pu,
    )
    load_mw = np.array([0, *problem.sizes])[X]

    stations = pp.create_loads(net, problem.sites, p_mw=load_mw[0])
    runpp_s = best_time_s(lambda: pp.runpp(net), 30)
    rows = [
        {"solver": "runpp, with numba", "µs a case": 1e6 * runpp_s, "times ours": runpp_s / ours_s}
    ]

    model, update = _power_grid_model(pgm, net, stations, load_mw)
    for method in ("newton_raphson", "iterative_current"):

        def solve(method=method):
            return model.calculate_power_flow(
                update_data=update,
                calculation_method=method,
                output_component_types=["node", "line"],
                threading=-1,
            )

        np.testing.assert_allclose(solve()["node"]["u_pu"].min(axis=1), lowest_pu, atol=1e-6)
        peer_s = best_time_s(solve, 50) / BATCH
        rows.append(
            {
                "solver": f"power-grid-model, {method}",
                "µs a case": 1e6 * peer_s,
                "times ours": peer_s / ours_s,
            }
        )
    ours = {"solver": "ours", "µs a case": 1e6 * ours_s, "times ours": 1.0}
    show(f"Power flow on case33bw, batch {BATCH}", [ours, *rows])


def _power_grid_model(pgm, net, stations, load_mw):
    def table(kind, shape, dataset="input", **columns):
        array = pgm.initialize_array(dataset, kind, shape)
        for name, values in columns.items():
            array[name] = values
        return array

    lines, loads = net.line[net.line["in_service"]], net.load
    data = {
        "node": table("node", len(net.bus), id=net.bus.index, u_rated=1e3 * net.bus["vn_kv"]),
        "line": table(
            "line",
            len(lines),
            id=100 + lines.index,
            from_node=lines["from_bus"],
            to_node=lines["to_bus"],
            from_status=1,
            to_status=1,
            r1=lines["r_ohm_per_km"],
            x1=lines["x_ohm_per_km"],
            c1=0,
            tan1=0,
        ),
        "sym_load": table(
            "sym_load",
            len(loads),
            id=200 + loads.index,
            node=loads["bus"],
            status=1,
            type=pgm.LoadGenType.const_power,
            p_specified=1e6 * loads["p_mw"],
            q_specified=1e6 * loads["q_mvar"],
        ),
        "source": table("source", 1, id=999, node=0, status=1, u_ref=1.0, sk=1e30),
    }
    update = table(
        "sym_load", load_mw.shape, "update", id=200 + np.array(stations), p_specified=1e6 * load_mw
    )
    return pgm.PowerGridModel(data), {"sym_load": update}


def assignment():
    import pytraf

    rows = []
    for name in ("Sioux Falls", "Anaheim", "Chicago Sketch"):
        roads, (net_file, trips_file, _) = networks.roads(name), networks.tntp_files(name)
        net = pytraf.Network.from_tntp(str(net_file))
        cars = pytraf.TrafficClass(
            pytraf.Demand.from_tntp(net, str(trips_file)),
            extra_link_cost=roads.links["fixed_cost_min"].to_numpy(),
        )
        ours_s = best_time_s(lambda roads=roads: assign(roads, gap=1e-6), 3)
        peer_s = best_time_s(lambda net=net, cars=cars: net.assign(cars, gap=1e-6, threads=1), 3)
        rows.append(
            {
                "network": name,
                "ours (s)": ours_s,
                "pytraf (s)": peer_s,
                "objective": f"{assign(roads).objective:,.2f}",
            }
        )
    show("Assignment with no EVs, to a gap of 1e-6", rows)


def warm_start():
    rows = []
    for name, range_km, count in (
        ("Sioux Falls", 15, 6),
        ("Anaheim", 18, 10),
        ("Chicago Sketch", 60, 40),
    ):
        roads, evs = networks.roads(name), {"ev_share": 0.3, "range_km": range_km}
        problem = EquilibriumProblem(roads, n_stations=count, **evs)
        sites = np.random.default_rng(0).choice(problem.n_var, count, replace=False)
        before = assign(roads, stations=[problem.sites[site] for site in sites], **evs)
        seconds = np.zeros(2)
        for moving in range(5):
            target = next(
                site for site in problem.scorer.nearby_sites[sites[moving]] if site not in sites
            )
            stations = [problem.sites[target if site == sites[moving] else site] for site in sites]
            for column, start in enumerate((None, before)):
                call = partial(assign, roads, stations=stations, warm_start=start, **evs)
                seconds[column] += best_time_s(call, 2) / 5
        ratio = seconds[0] / seconds[1]
        rows.append(
            {
                "network": name,
                "cold (s)": seconds[0],
                "warm (s)": seconds[1],
                "ratio": ratio,
            }
        )
    show("Solving again after one station moves (30 % EVs, the mean of five moves)", rows)


def other_timings():
    def seconds(call):
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    cases.tran2020().describe([14]), cases.tran2021().describe([6])  # load the compiled code
    nine_stages_s = seconds(lambda: roll_out(cases.tran2020(), "ev_share", np.arange(1, 10) / 10))
    stages = roll_out(cases.tran2021(), "ev_share", [0.05, 0.1, 0.15]).steps
    rows = [
        ("Nine-stage roll-out, 24 nodes (s)", nine_stages_s),
        ("Slowest stage of `tran2021` (s)", max(step.solution.seconds for step in stages)),
        (
            "`evcs --help` (s)",
            min(in_new_process("-m", "evcs_pymoo", "--help")[0] for _ in range(5)),
        ),
        *(
            (f"Evaluation's share of an NSGA-II run, `{name}`", _evaluation_share(name))
            for name in ("guo2023", "wang2013")
        ),
    ]
    show("Other timings", [{"what": what, "measured": value} for what, value in rows])


def _evaluation_share(name):
    problem, spent_s = getattr(cases, name)(), []
    problem.evaluate(np.zeros(problem.n_var))
    evaluate = problem.evaluate

    def timed(*arguments, **options):
        started = time.perf_counter()
        scores = evaluate(*arguments, **options)
        spent_s.append(time.perf_counter() - started)
        return scores

    problem.evaluate = timed
    result = minimize(problem, NSGA2(pop_size=100, **problem.operators()), ("n_gen", 100), seed=1)
    return sum(spent_s) / result.exec_time


BENCHMARKS = [power_flow, assignment, warm_start, other_timings]
