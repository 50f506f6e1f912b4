"""Problems that behave as a test needs."""

import inspect

from evcs_pymoo.problems import SitingProblem


def patch_scorer(monkeypatch, **hooks):
    """Every problem's scorer answers with these functions, and otherwise as before."""
    usual = inspect.getattr_static(SitingProblem, "scorer", None)

    class Patched:
        def __init__(self, scorer):
            self.scorer = scorer

        def __getattr__(self, name):
            return hooks[name] if name in hooks else getattr(self.scorer, name)

    def get(problem):
        own = vars(problem).get("scorer")
        return Patched(usual.__get__(problem) if own is None else own)

    def put(problem, scorer):
        vars(problem)["scorer"] = scorer

    monkeypatch.setattr(SitingProblem, "scorer", property(get, put), raising=False)
