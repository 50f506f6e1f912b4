"""The package's layers, and its public surface."""

import ast
import importlib
import inspect
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import DATA, ROOT

PACKAGE = ROOT / "evcs_pymoo"
LAYERS = """
    __main__ __init__ cli reproduce study report cases experiments proofs search algorithms decision
    problems operators guides measures traffic io grid network archive pareto memo threads arrays
    formatting interrupts checks errors version
"""
TOP_DOWN = LAYERS.split()
PUBLIC = [
    "",
    ".io",
    ".measures",
    ".problems",
    ".operators",
    ".algorithms",
    ".decision",
    ".cases",
    ".report",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name.split(".") for name in node.names)


def test_imports_point_downward_and_the_numerics_need_no_pymoo():
    upward = set()
    for path in PACKAGE.rglob("*.py"):
        level = TOP_DOWN.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for top, *inner in imports(path):
            if top == "evcs_pymoo" and TOP_DOWN.index(inner[0]) < level:
                upward.add((path.relative_to(PACKAGE).as_posix(), ".".join(inner[:2])))
            assert top != "pymoo" or level < TOP_DOWN.index("measures"), path
    assert upward == {("search/display.py", "report.notebook")}  # on use; its docstring says why


def surface():
    """One line for each public name, and for each of its parameters and methods."""
    for package in PUBLIC:
        module = importlib.import_module(f"evcs_pymoo{package}")
        for name in module.__all__:
            thing, path = getattr(module, name), f"evcs_pymoo{package}.{name}"
            yield path
            members = {path: thing} if inspect.isfunction(thing) else {}
            for owner in reversed(getattr(thing, "__mro__", ())):
                if owner.__module__.startswith("evcs_pymoo"):
                    names = [n for n in vars(owner) if n == "__init__" or not n.startswith("_")]
                    members |= {f"{path}.{n}": getattr(thing, n) for n in names}
            for member_path, member in members.items():
                yield member_path
                if inspect.isfunction(member) or inspect.ismethod(member):
                    yield from (f"{member_path}({text})" for text in arguments(member))


def arguments(function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and not parameter.name.startswith("_"):
            is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield parameter.name + f" at {position}" * is_positional


def test_every_released_name_and_argument_is_still_there():
    assert set((DATA / "public_surface.txt").read_text().splitlines()) - set(surface()) == set()


@pytest.mark.parametrize("can_cache", [True, False])
@pytest.mark.long
def test_compiled_code_is_cached_where_it_can_be_and_runs_where_it_cannot(tmp_path, can_cache):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "evcs_pymoo", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    if not can_cache:  # a file in the folder's way stops even root, which permissions do not
        (copy / "measures/queues/__pycache__").touch()
        environment |= dict.fromkeys(
            ["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(copy / "py.typed")
        )
    code = "from evcs_pymoo.measures.queues.erlang import erlang_c as c;"
    code += "print(c(0.5, 1), len(c.stats.cache_hits))"
    runs = [
        subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        ).stdout
        for _ in range(2)
    ]
    assert runs == ["0.5 0\n", f"0.5 {int(can_cache)}\n"]


@pytest.mark.long
def test_compiled_code_is_made_anew_when_a_kernel_that_it_calls_changes(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "evcs_pymoo", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "outer.py").write_text(
        "from evcs_pymoo.arrays import kernel\nfrom evcs_pymoo.inner import answer\n"
        "@kernel\ndef twice():\n    return 2 * answer()\n"
    )
    command = [sys.executable, "-B", "-c", "from evcs_pymoo.outer import twice; print(twice())"]
    for value in (1, 21):
        (copy / "inner.py").write_text(
            f"from evcs_pymoo.arrays import kernel\n@kernel\ndef answer():\n    return {value}\n"
        )
        assert int(subprocess.check_output(command, cwd=tmp_path)) == 2 * value


def test_no_module_uses_anothers_underscore_names():
    # Named tuples, pandapower's model of a solved net, pymoo's operators, and a process's end.
    of_libraries = {"_replace", "_asdict", "_fields", "_do", "_exit"}
    of_libraries |= {"_ppc", "_pd2ppc_lookups", "_impedance_bb_switches"}
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(text := path.read_text("utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("evcs_pymoo"):
                assert not [n.name for n in node.names if re.match("_[^_]", n.name)], path
            elif isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr):
                is_own = ast.unparse(node.value) in ("self", "cls", "super()")
                is_defined_here = re.search(rf"(def |self\.|    ){node.attr}\b", text)
                assert is_own or is_defined_here or node.attr in of_libraries, (path, node.attr)
