"""Small feeders, and a plain power flow to hold ours against."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd

from evcs_pymoo import Feeder, RoadNetwork
from evcs_pymoo.measures import GridImpact
from evcs_pymoo.problems import ComposedProblem

CABLE = "NA2XS2Y 1x240 RM/25 12/20 kV"


@cache
def _made(name, *arguments):
    return getattr(pn, name)(*arguments)


def case33():
    return copy.deepcopy(_made("case33bw"))


def cigre():
    return copy.deepcopy(_made("create_cigre_network_mv", "all"))


@cache
def _empty():
    return pp.create_empty_network()


def chain(n_buses=3, ohm=4.0, rated_ka=0.1, load_mw=0.5):
    """20 kV buses in a row from the supply, 1 km apart, joined by resistors; a load at the end."""
    net = copy.deepcopy(_empty())
    buses = pp.create_buses(net, n_buses, 20, geodata=[(x, 0) for x in range(n_buses)])
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, buses[:-1], buses[1:], 1, ohm, 1e-9, 0, rated_ka)
    pp.create_load(net, buses[-1], load_mw)
    return net


def roads_for(labels):
    labels = list(labels)
    links = pd.DataFrame({"source": labels, "target": "hub", "length_km": 1.0, "two_way": True})
    return RoadNetwork(links)


def on_buses(net, buses, feeder=(), problem=(), **keywords):
    """A site on each bus, called by its number. A size is in kW."""
    grid = GridImpact(Feeder(net, bus_of={bus: bus for bus in buses}, **dict(feeder)), **keywords)
    arguments = {"chargers": [10, 100, 300, 1000, 3000], "charger_kw": 1, "minimise": "loss_mw"}
    arguments |= {"n_stations": (0, len(buses))} | dict(problem)
    return ComposedProblem(roads_for(buses), [grid], **arguments)


def runpp(net, stations_mw=(), mvar_per_mw=0.0):
    net = copy.deepcopy(net)
    for bus, mw in dict(stations_mw).items():
        pp.create_load(net, bus, mw, mvar_per_mw * mw)
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    return net


def figures_of(net):
    voltage = net.res_bus["vm_pu"].dropna()
    branches = net.res_line, net.res_trafo, net.res_trafo3w
    loadings = [table["loading_percent"].to_numpy(float) for table in (*branches, net.res_switch)]
    return {
        "loss_mw": sum(table["pl_mw"].sum() for table in branches),
        "voltage_deviation_pu": (voltage - 1).abs().sum(),
        "mean_voltage_deviation_percent": 100 * (voltage - 1).abs().mean(),
        "min_voltage_pu": voltage.min(),
        "max_voltage_pu": voltage.max(),
        "max_loading_percent": np.nanmax(np.concatenate(loadings)),
    }


def searched(problem, plan):
    """The figures that a search sees, with no recheck."""
    figures = problem.scorer.evaluated(problem.encode(plan)[None]).figures
    return {name: values[0] for name, values in figures.items()}


def part(figures, names):
    return {name: figures[name] for name in names}
