"""A light record of a run."""

from typing import Any

from pymoo.core.callback import Callback

from evcs_pymoo.arrays import Floats


class Recorder(Callback):
    """A pymoo callback that notes, each generation, the evaluations so far and the feasible `F`
    of the optimum. `save_history` copies the whole algorithm instead."""

    def __init__(self) -> None:
        super().__init__()
        self.n_evaluations: list[int] = []
        self.F: list[Floats] = []

    def notify(self, algorithm: Any) -> None:
        self.n_evaluations.append(algorithm.evaluator.n_eval)
        self.F.append(algorithm.opt.get("F")[algorithm.opt.get("feas")])
