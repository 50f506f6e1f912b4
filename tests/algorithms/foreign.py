"""Problems that are not ours, as a pymoo user would write them."""

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem


class Both(Problem):
    """The first objective of each of two siting problems. It knows of no station count."""

    def __init__(self, first, second, **options):
        self.parts, self.seen = (first, second), []
        super().__init__(**{"n_var": first.n_var, "n_obj": 2, "xl": 0, "xu": first.xu} | options)

    def _evaluate(self, X, out, *args, **kwargs):
        self.seen.extend(X)
        out["F"] = np.column_stack([part.evaluate(X)[0][:, 0] for part in self.parts])


class Nearest(ElementwiseProblem):
    """The whole numbers nearest to a target, with a given sum if there is one."""

    def __init__(self, xl, xu, target, total=None, vtype=int):
        self.target, self.total, self.seen = np.array(target), total, []
        super().__init__(
            n_var=len(target), n_eq_constr=int(total is not None), xl=xl, xu=xu, vtype=vtype
        )

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append(x)
        out["F"] = ((x - self.target) ** 2.0).sum()
        if self.total is not None:
            out["H"] = x.sum() - self.total
