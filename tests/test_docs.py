"""The code in the README, the manual and the examples runs."""

import importlib
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.test_shape import PUBLIC

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs(page, evcs):
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)
    for command in re.findall(
        r"^evcs (?!reproduce)(.*)", "".join(blocks(page, "sh")), re.MULTILINE
    ):
        assert evcs(*shlex.split(command, comments=True))[0] == 0
    for study in blocks(page, "toml"):
        Path("page.toml").write_text(study)
        assert evcs("solve", "page.toml", "--max-evaluations", 3000)[0] == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    for package in PUBLIC:
        for name in importlib.import_module(f"evcs_pymoo{package}").__all__:
            assert f"`{name}`" in text


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("wang_experiments", "44.32% captured"),
        ("compare_algorithms", "0.235742"),
        ("tran_tables", "80% EVs  MRLM"),
        ("chargers", "no new station"),
    ],
)
@pytest.mark.long
def test_an_example_runs(name, printed, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [name, "1"])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert printed in capsys.readouterr().out
