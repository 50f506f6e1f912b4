"""The experiments of Wang et al. on the stand-in feeder: four cases, voltages, batteries, front."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from evcs_pymoo import cases, prove, solve

problem, unlimited = cases.wang2013(), cases.wang2013(range_km=np.inf)
front, unlimited_front = solve(problem), solve(unlimited)

figure = Figure(figsize=(15, 4.5), layout="constrained")
voltages = figure.add_subplot(131, title="Voltage profiles", xlabel="Bus", ylabel="pu")
for name, solution, choice in [
    ("1: the grid alone", front, front.choose("weights", weights=[0, 1, 1])),
    ("2: traffic alone", front, front.choose("weights", weights=[1, 0, 0])),
    ("3: both, by DEA", front, front.choose("dea")),
    ("4: no battery limit", unlimited_front, unlimited_front.choose("dea")),
]:
    row = solution.table.iloc[choice.index]
    print(f"Case {name}: {row.plan}, {row.captured_share:.2%} captured, {row.loss_mw:.4f} MW lost")
    voltages.plot(problem.voltages(row.plan), label=name)
voltages.legend()

batteries_kwh = [10, 20, 30, 40, 60]
shares = [prove(problem.replace(range_km=kwh / 0.25)).value for kwh in batteries_kwh]
print("Best share by battery:", dict(zip(batteries_kwh, np.round(shares, 5).tolist(), strict=True)))
figure.add_subplot(132, title="Best captured share", xlabel="kWh").plot(batteries_kwh, shares, "o-")

surface = figure.add_subplot(133, projection="3d", title="The Pareto surface")
points = [front.table[name] for name in ("loss_mw", "voltage_deviation_pu", "captured_share")]
surface.plot_trisurf(*points, alpha=0.4)
surface.scatter(*points)
surface.set(xlabel="Loss (MW)", ylabel="Deviation (pu)", zlabel="Captured share")

Path("results").mkdir(exist_ok=True)
figure.savefig("results/wang_experiments.png")
