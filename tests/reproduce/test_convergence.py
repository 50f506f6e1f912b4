import pytest

from evcs_pymoo import cases, roll_out
from evcs_pymoo.reproduce.convergence import EliteTrace, plot_chances


def test_each_stage_gets_a_panel_that_ends_at_its_plan():
    trace = EliteTrace("tran2020", n_samples=200)
    steps = roll_out(cases.tran2020(), "ev_share", [0.1, 0.9], algorithm=trace.algorithm).steps
    panels = zip(trace.plot(steps).axes, plot_chances(steps).axes, strict=True)
    for step, elites, (costs, chances) in zip(steps, trace.runs, panels, strict=True):
        assert len(elites) == len(step.solution.site_probabilities) - 1
        assert len(elites[-1]) == 10  # 5 % of the samples
        assert min(map(min, elites)) == step.solution.F[0, 0]
        assert costs.lines[0].get_ydata()[-1] == pytest.approx(elites[-1].mean())
        named = [text.get_text() for text in chances.get_legend().get_texts()]
        assert named == [f"site {site}" for site in step.built]
