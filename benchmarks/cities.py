"""The feeder through the day, hosting capacity, and the city example from files to report."""

import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import in_new_process, show
from evcs_pymoo import Feeder, cases
from evcs_pymoo.measures import GridImpact
from evcs_pymoo.problems import ComposedProblem

CITY = Path(__file__).parents[1] / "examples" / "city"
EVERY_NTH_BUS = 15  # bisection on runpp takes minutes for all, so its time is scaled up


def day():
    wang, profiles, rows = cases.wang2013(), pd.read_csv(CITY / "profiles.csv"), []
    one_hour = ComposedProblem(
        wang.roads,
        [GridImpact(wang.feeder)],
        n_stations=4,
        chargers=[1, 2, 3, 4],
        charger_kw=100,
        minimise="loss_mw",
    )
    whole_day = one_hour.replace(load_profile=profiles, station_profile=profiles)
    for batch in (1, 100, 2000):
        sampling, rng = one_hour.operators()["sampling"], np.random.default_rng(1)
        X = sampling(one_hour, batch, random_state=rng).get("X")
        hour_s, day_s = (
            least_cpu_s(partial(problem.scorer.scores, X)) / batch
            for problem in (one_hour, whole_day)
        )
        times = {"one hour (µs)": 1e6 * hour_s, "24 hours (µs)": 1e6 * day_s}
        rows.append({"batch": batch, **times, "ratio": day_s / hour_s})
    show("Scoring one plan on case33bw, in CPU time", rows)


def least_cpu_s(call):
    """On a busy machine, wall time would count against the longer call."""
    return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=30))


def hosting_capacity():
    from pandapower.networks import mv_oberrhein

    net = mv_oberrhein()
    Feeder(net).hosting_capacity([net.bus.index[0]])  # load the compiled code
    started = time.process_time()
    ours = Feeder(net).hosting_capacity()["headroom_mw"]
    ours_s = time.process_time() - started
    bounded = ours.index[np.isfinite(ours)]
    sample = bounded[::EVERY_NTH_BUS]
    bisected_mw(net, sample[0])  # pandapower compiles its own
    started = time.process_time()
    theirs = np.array([bisected_mw(net, bus) for bus in sample])
    theirs_s = (time.process_time() - started) * len(bounded) / len(sample)
    row = {
        "ours, with setup (s)": ours_s,
        f"bisection on runpp, from {len(sample)} buses (s)": theirs_s,
        "times ours": theirs_s / ours_s,
        "largest difference (%)": 100 * np.abs(theirs / ours[sample] - 1).max(),
    }
    show(f"Hosting capacity of all {len(ours)} buses of mv_oberrhein, in CPU time", [row])


def bisected_mw(net, bus, most_mw=20.0, precision=1e-3):
    """With numba, and with pandapower reusing its matrices from one flow to the next."""
    import pandapower as pp

    load, low, high, recycle = pp.create_load(net, bus, 0.0), 0.0, most_mw, None
    while high - low > precision * high:
        net.load.at[load, "p_mw"] = middle = (low + high) / 2
        try:
            pp.runpp(net, recycle=recycle)
            loading = max(net[t]["loading_percent"].max() for t in ("res_line", "res_trafo"))
            fits = loading <= 100 and net.res_bus["vm_pu"].between(0.9, 1.1).all()
            recycle = {"bus_pq": True, "trafo": False, "gen": False}
        except pp.LoadflowNotConverged:
            fits, recycle = False, None
        low, high = (middle, high) if fits else (low, middle)
    net.load = net.load.drop(load)
    return (low + high) / 2


def example():
    rows = []
    for name, options in (
        ("mean and fairness", []),
        ("the mean alone", ["--set", 'problem.minimise=["mean_access_km"]']),
    ):
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "out")
            command = ["solve", CITY / "study.toml", "--out", out, *options]
            seconds, peak_mb, _ = in_new_process("-m", "evcs_pymoo", *command)
            least = pd.read_csv(out / "front.csv")[
                ["mean_access_km", "worst_group_access_km"]
            ].min()
        rows.append({"objectives": name, "seconds": seconds, "peak MB": peak_mb, **least})
    show("The city example, from files to report, with the best of each figure", rows)


BENCHMARKS = [day, hosting_capacity, example]
