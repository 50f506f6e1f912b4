"""How cross-entropy converges, with a panel for each stage or scenario."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evcs_pymoo.algorithms import CrossEntropy
from evcs_pymoo.arrays import Floats
from evcs_pymoo.experiments.series import Step
from evcs_pymoo.pareto import violation
from evcs_pymoo.report.style import BLUE, dressed, new_figure

_ELITE = {"tran2020": 0.05, "tran2021": 0.01}


class EliteTrace:
    """A paper's cross-entropy, and the system cost of its elites in every iteration.

    Attributes:
        runs: For each run of `algorithm`, the feasible elites of each iteration.
    """

    def __init__(self, paper: str, **changes: Any) -> None:
        self.runs: list[list[Floats]] = []

        # A search copies its algorithm, and would copy a method's object along with it.
        def record(algorithm: Any) -> None:
            F, G = algorithm.pop.get("F", "G")
            n_elites = math.ceil(round(_ELITE[paper] * len(F), 9))
            elites = np.sort(F[violation(G) == 0, 0])[:n_elites]
            if algorithm.n_gen == 1:
                self.runs.append([])
            self.runs[-1].append(elites)

        self.algorithm = CrossEntropy.as_in(paper, callback=record, **changes)

    def plot(self, steps: list[Step]) -> Figure:
        """From all the steps that `algorithm` served, a panel for each that builds a station."""
        run_of = dict(zip(filter(_was_sampled, steps), self.runs, strict=True))
        figure, panels = _panels(steps, "System cost, less earlier stations")
        for step, axes in panels.items():
            costs = run_of[step]
            found = {number: elites for number, elites in enumerate(costs, 1) if len(elites)}
            best, mean, worst = (
                [figure_of(elites) for elites in found.values()]
                for figure_of in (np.min, np.mean, np.max)
            )
            iterations = list(found)
            axes.plot(iterations, mean, marker=".", color=BLUE, label="the elites' mean")
            axes.fill_between(iterations, best, worst, color=BLUE, alpha=0.2, label="best to worst")
            if not step.problem.existing:
                axes.set_ylabel("System cost")
            axes.legend(frameon=False)
        return figure


def plot_chances(steps: list[Step]) -> Figure:
    """Each site's chance of a station, with a line for each site and the winners named."""
    figure, panels = _panels(steps, "Chance of a station")
    for step, axes in panels.items():
        chances = pd.DataFrame(step.solution.site_probabilities)
        axes.plot(chances.drop(columns=list(step.built)), color="0.7", linewidth=0.8)
        for site in step.built:
            axes.plot(chances[site], marker=".", label=f"site {site}")
        axes.set_ylim(-0.03, 1.03)
        axes.legend(frameon=False)
    return figure


def _was_sampled(step: Step) -> bool:
    """A step with next to nothing left to choose is enumerated instead."""
    return step.solution.site_probabilities is not None


def _panels(steps: list[Step], y_label: str) -> tuple[Figure, dict[Step, Axes]]:
    steps = [step for step in steps if step.built and _was_sampled(step)]
    figure, panels = new_figure(4.2 * max(len(steps), 1), 3.6), {}
    for number, step in enumerate(steps, 1):
        axes = figure.add_subplot(1, len(steps), number)
        panels[step] = dressed(axes, f"{step.value:.0%} EVs", "Iteration", y_label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, panels
