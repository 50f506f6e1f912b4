"""The counterparts of Tables 2, 3 and 4 of Tran et al. (2020), on stand-in grids."""

from evcs_pymoo import cases, roll_out, sweep

small, large = cases.tran2020(), cases.tran2020(nodes=60)

print("Table 2: a roll-out over rising EV shares")
shares = [n / 10 for n in range(1, 10)]
stages = roll_out(small, "ev_share", shares, algorithm="ce", max_evaluations=600).table
stages["investment"] = stages["investment"].cumsum()  # the paper counts all stages together
stages["system_cost"] = stages["investment"] + stages["travel_cost"]
print(stages[["ev_share", "stations", "investment", "travel_cost", "system_cost"]].round(1))

print("\nTable 3: by driving range")
print(sweep(small, "range_km", [30, 40, 50, 60, 70], max_evaluations=600).summary())

print("\nTable 4: against set cover, which ignores congestion")
baselines = {"FSCM": large.set_cover_plan(), "MRLM": large.set_cover_plan(routes=100)}
for step in roll_out(large, "ev_share", [0.2, 0.5, 0.8], max_evaluations=600).steps:
    problem = large.replace(ev_share=step.value)
    for name, plan in {"equilibrium": step.stations, **baselines}.items():
        cost = problem.describe(plan)["system_cost"]
        print(f"{step.value:.0%} EVs  {name:<12} ${cost:>12,.0f}  {list(plan)}")
