"""Tran et al. (2021): chargers added stage by stage, and the effect of the range distribution."""

from evcs_pymoo import cases, roll_out, sweep

problem = cases.tran2021(n_stations=(0, 3))

stages = roll_out(problem, "ev_share", [0.05, 0.10, 0.15]).table
print(stages[["ev_share", "stations", "investment", "travel_time_min", "waiting_time_min"]])

ranges = [{"name": "gamma", "a": 50, "scale": mean_km / 50} for mean_km in (50, 75, 100, 150)]
print(sweep(problem, "driving_range", ranges).summary())
