import gc
import os
from pathlib import Path

import pytest

# Test processes run side by side, so a thread pool in each only gets in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.long)
    gc.freeze()  # so that no collection walks through all that was imported


@pytest.fixture(scope="session")
def data():
    """The folder of public networks."""
    if "EVCS_DATA" not in os.environ:
        pytest.skip("EVCS_DATA is not set; docs/data.md says where to get the public networks")
    return Path(os.environ["EVCS_DATA"]).absolute()


@pytest.fixture
def evcs(monkeypatch, capsys, tmp_path):
    """Runs the command in an empty folder, and returns its exit code, output and errors."""
    from evcs_pymoo.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["evcs", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
