"""Problems that behave as a test needs."""

from evcs_pymoo.problems.scorer import Scorer


def patch_scorer(monkeypatch, **hooks):
    """Every problem's scorer answers with these functions, and otherwise as before."""
    for name, function in hooks.items():
        monkeypatch.setattr(Scorer, name, staticmethod(function))
