import pytest

from evcs_pymoo.io import read_tables
from tests.io import samples


@pytest.fixture
def line():
    return samples.line()


@pytest.fixture
def tables(write):
    """Reads the six nodes in a line from CSV, with any of its files given anew or added."""

    def read(links=samples.LINKS, nodes=samples.NODES, demand=None, sites=None, **options):
        texts = {"links": links, "nodes": nodes, "demand": demand, "sites": sites}
        files = {
            name: write(f"{name}.csv", text) if isinstance(text, str) and "\n" in text else text
            for name, text in texts.items()
        }
        return read_tables(**files, **{"two_way": True} | options)

    return read
