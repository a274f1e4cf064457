"""The line between the two packages: names that load on first use, and the old module paths."""

import ast
import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
from networks import hospital

import scdlib as scd
from scdlib import moved, tools

LOADED_LINES = """
import sys, scdlib as scd
instance = scd.generate(3, 3)
for method in ("sgh+fsih", "local_x", "vns_p", "sa", "tabu", "ga", "milp-printed"):
    scd.verify(scd.solve(instance, method))
ours = [module for name, module in sys.modules.items() if name.startswith(("scdlib", "scdtools"))]
print(sum(len(open(module.__file__, "rb").readlines()) for module in ours))
"""


def printed_by(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def test_the_table_and_the_imports_for_type_checkers_agree():
    nodes = ast.walk(ast.parse(Path(tools.__file__).read_text("utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    stated = {node.module: [alias.name for alias in node.names] for node in imports}
    del stated["typing"]
    assert stated == tools.PROVIDED
    assert all(getattr(tools, name) for names in stated.values() for name in names)


def test_completion_sees_every_public_name_and_a_wrong_one_is_an_attribute_error():
    assert set(scd.__all__) <= set(dir(scd))
    assert not hasattr(scd, "reed") and not hasattr(tools, "reed")


def test_importing_scdlib_loads_nothing_of_scdtools():
    assert printed_by("import sys, scdlib; print('scdtools' in sys.modules)") == "False"


def test_the_papers_methods_load_little_code():
    assert int(printed_by(LOADED_LINES)) <= 6000


@pytest.mark.parametrize("old", [*moved.MOVED, "scdlib.study.plots"])
def test_an_old_path_leads_to_the_same_objects(old):
    then, now = (importlib.import_module(path) for path in (old, moved.new_path(old)))
    assert all(getattr(then, name) is getattr(now, name) for name in dir(now) if name[0] != "_")


def test_an_old_path_can_be_the_first_import_or_an_attribute():
    code = "import scdlib.methods.network as old, scdlib.core.network as new, scdlib as scd\n"
    code += "from scdlib.analysis import *\n"
    code += "print(old is new, callable(scd.sweep.sweep), cvar is scd.analysis.cvar)"
    assert printed_by(code) == "True True True"


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"scdlib\.study\.nothing"):
        importlib.import_module("scdlib.study.nothing")


def test_a_pickle_that_names_an_old_path_loads():
    rules = scd.solve(hospital(), max_open=1).rules
    old = pickle.dumps(rules, 0).replace(b"scdlib.model.rules", b"scdlib.model.siting")
    assert b"siting" in old and pickle.loads(old) == rules
