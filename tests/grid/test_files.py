import json
import sys

import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from pandapower import control, timeseries
from scipy.io import savemat

from evcs_pymoo import Feeder, InputError
from evcs_pymoo.grid.files import read_network

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

STRANGER = {"_module": "harmless_stranger", "_class": "Thing", "_object": "{}"}


@pytest.fixture(scope="module")
def net():
    net = pp.create_empty_network()
    high, low = pp.create_bus(net, 110, name="Süd_module"), pp.create_bus(net, 20, geodata=(1, 2))
    pp.create_ext_grid(net, high)
    pp.create_transformer(net, high, low, "25 MVA 110/20 kV")
    pp.create_load(net, low, 3.0)
    control.DiscreteTapControl(net, 0, 0.99, 1.01)
    day = timeseries.DFData(pd.DataFrame({"p": [1.0, 2.0]}))
    control.ConstControl(net, "load", "p_mw", [0], "p", day)
    control.SplineCharacteristic(net, [0, 1, 2], [1, 2, 4])
    return net


@pytest.fixture
def stranger(write, tmp_path, monkeypatch):
    """An empty module that can be imported. Says whether it has been."""
    write("harmless_stranger.py", "")
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda: "harmless_stranger" in sys.modules
    sys.modules.pop("harmless_stranger", None)


def table(text, **options):
    signature = {"_module": "pandas.core.frame", "_class": "DataFrame"}
    return signature | {"_object": text, "orient": "split"} | options


def cell(value):
    return json.dumps({"columns": ["object"], "index": [0], "data": [[value]]})


def series_of(fields):
    content = json.dumps({"index": list(fields), "data": list(fields.values())})
    return table(content, typ="series") | {"_module": "pandas.core.series", "_class": "Series"}


def controller(text):
    module = "pandapower.control.basic_controller"
    return {"_module": module, "_class": "Controller", "_object": text}


HIDING_PLACES = {
    "at the top": STRANGER,
    "as a function": STRANGER | {"_class": "function", "_object": "__name__"},
    "in a table": table(cell(STRANGER)),
    "in a controller in a table": table(cell(controller(json.dumps({"source": STRANGER})))),
    "before a syntax error": controller(json.dumps({"source": STRANGER})[:-1]),
    "with escaped letters": table(cell(STRANGER).replace("_module", r"\u005fmodule")),
    "with half a character": table(cell(STRANGER).replace("_module", r"_mod\ud800ule")),
    "as a series": {"_module": "numpy", "_class": "array", "_object": [series_of(STRANGER)]},
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_json_that_names_a_module_is_refused_before_it_is_imported(net, write, stranger, place):
    content = json.loads(pp.to_json(net))
    content["_object"]["extra"] = HIDING_PLACES[place]
    with pytest.raises(InputError, match="net.json: it (names 'harmless_stranger|holds the text)"):
        Feeder(write("net.json", json.dumps(content)))
    assert not stranger()


def test_pandapower_alone_would_import_it(stranger):
    with pytest.raises(AttributeError):
        pp.from_json_string(json.dumps(table(cell(STRANGER))))
    assert stranger()


def test_a_table_may_not_lead_to_another_file_or_steer_the_reader(write, stranger):
    other = write("other.json", cell(STRANGER))
    with pytest.raises(InputError, match="not in the file"):
        Feeder(write("net.json", json.dumps(table(str(other)))))
    with pytest.raises(InputError, match="unknown option 'engine'"):
        Feeder(write("net.json", json.dumps(table(cell(1), engine="pyarrow"))))
    assert not stranger()


def test_a_workbook_keeps_pandapowers_controllers_and_refuses_strangers(net, tmp_path, stranger):
    path = tmp_path / "net.xlsx"
    pp.to_excel(net, str(path))
    assert isinstance(read_network(path).controller["object"][0], control.DiscreteTapControl)
    for sheet, column in (("controller", "object"), ("bus", "geo")):
        book = openpyxl.load_workbook(path)
        header = [cell.value for cell in book[sheet][1]]
        book[sheet].cell(2, header.index(column) + 1, json.dumps(STRANGER))
        book.save(tmp_path / "bad.xlsx")
        with pytest.raises(InputError, match=f"sheet '{sheet}', row 2: it names 'harmless_str"):
            Feeder(tmp_path / "bad.xlsx")
    assert not stranger()


def test_json_with_pandapowers_own_controllers_opens(net, write):
    opened = read_network(write("net.json", pp.to_json(net)))
    assert opened.controller["object"][1].data_source.df["p"].tolist() == [1, 2]
    assert opened.bus["name"][0] == "Süd_module"


def test_a_matpower_case_keeps_its_bus_numbers(tmp_path, write):
    case = {
        "version": "2",
        "baseMVA": 10.0,
        "bus": [
            [1, 3, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.0, 1.0],
            [2, 1, 0, 0, 0, 0, 1, 1, 0, 20, 1, 1.1, 0.9],
            [7, 1, 2, 0, 0, 0, 1, 1, 0, 20, 1, 1.1, 0.9],
        ],
        "gen": [[1, 0, 0, 10, -10, 1.0, 100, 1, 10, 0] + [0] * 11],
        "branch": [[a, b, 0.1, 1e-6, 0, 0, 0, 0, 0, 0, 1, -360, 360] for a, b in ((1, 2), (2, 7))],
    }
    savemat(tmp_path / "case.mat", {"mpc": case})
    net = read_network(tmp_path / "case.mat")
    pp.runpp(net, numba=False)
    assert net.res_bus["vm_pu"][7] == pytest.approx(0.5 + (0.25 - 0.2 * 0.2) ** 0.5)  # V² − V + rP
    with pytest.raises(InputError, match=r"savecase\('case33.mat', loadcase\('case33.m'\)\)"):
        Feeder(write("case33.m", "function mpc = case33"))
    savemat(tmp_path / "other.mat", {"x": 1})
    with pytest.raises(InputError, match="no MATPOWER case"):
        Feeder(tmp_path / "other.mat")
