"""How often each search finds the exact answer on the built-in cases."""

from pymoo.algorithms.moo.nsga2 import NSGA2

from benchmarks.common import show
from evcs_pymoo import cases, compare, solve, weighted
from evcs_pymoo.algorithms import NSGA2CDP, CrossEntropy, DiscretePSO

SEEDS = 20


def successes(found):
    return found.runs.groupby("algorithm", sort=False)["success"].sum()


def guos_front():
    problem = cases.guo2023()
    entrants = {
        "`NSGA2(**problem.operators())`": NSGA2(**problem.operators()),
        "`NSGA2CDP()`, as in the paper": NSGA2CDP(),
        "`NSGA2CDP(eliminate_duplicates=True)`": NSGA2CDP(eliminate_duplicates=True),
        "`CrossEntropy()`": CrossEntropy(),
    }
    found = compare(problem, entrants, seeds=SEEDS, max_evaluations=15_000, workers=2)
    table = found.table.loc[list(entrants)]
    show(
        "The exact Guo front, within 15,000 evaluations",
        {
            "algorithm": table.index,
            f"of {SEEDS} seeds": successes(found).to_numpy(),
            "median hypervolume": table["median"].to_numpy(),
        },
    )


def default_search():
    posed = {"`wang2013`": (cases.wang2013(), 35_000)}
    posed |= {
        f"`guo2023`, {n} stations": (cases.guo2023(n_stations=n), 15_000) for n in range(4, 11)
    }
    rows = []
    for name, (problem, budget) in posed.items():
        found = compare(problem, ["local-search"], seeds=SEEDS, max_evaluations=budget, workers=2)
        assert found.exact
        count = successes(found).item()
        rows.append({"case": name, "evaluations": f"{budget:,}", f"of {SEEDS} seeds": count})
    show("The default search finds the whole exact front", rows)


def lis_scenarios():
    problem, rows = cases.li2023(), []
    entrants = {"paper": CrossEntropy.as_in("li2023"), "ours": CrossEntropy()}
    for name, weights in problem.scorer.scenarios.items():
        found = compare(
            problem, entrants, seeds=SEEDS, max_evaluations=10**6, weights=weights, workers=2
        )
        optimum = solve(weighted(problem, weights)).F[0, 0]
        near = (found.runs["value"] <= 1.001 * optimum).groupby(found.runs["algorithm"]).sum()
        rows.append(
            {
                "scenario": name,
                "exact": f"{optimum:.5f}",
                "paper's CE, median": f"{found.table['median']['paper']:.5f}",
                "within 0.1 %": near["paper"],
                "default CE, median": f"{found.table['median']['ours']:.5f}",
                "within 0.1 % ": near["ours"],
            }
        )
    show(f"Cross-entropy on Li's scenarios, over {SEEDS} seeds", rows)


def wangs_table_iii():
    entrants = {
        "CE, as in the paper": CrossEntropy.as_in("wang2013"),
        "PSO, as in the paper": DiscretePSO(),
        "`ce`": "ce",
    }
    found = compare(
        cases.wang2013(), entrants, seeds=50, max_evaluations=35_000, weights=[1, 1, 1], workers=2
    )
    show(
        "Wang's Table III: equal weights, 50 runs",
        found.table[["best", "mean", "worst", "success"]].reset_index(),
    )


BENCHMARKS = [guos_front, default_search, lis_scenarios, wangs_table_iii]
