"""What plain papermill passes to a notebook is understood, or refused with the form that works."""

import os
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from networks import CHECKOUT
from papermill.cli import _resolve_type
from papermill.translators import PythonTranslator

import scdlib as scd
from scdtools.study.parameters import check_parameters

CELL = """from typing import Optional
facilities = 5
ratio = 1.3
heuristics = True
results = ""
reliability = (0.5, 0.95)
sets = [2]
values = {}
cooling: Optional[float] = None"""


def after_papermill(**passed):
    """The notebook's variables, once its parameters, papermill's cell and the check have run."""
    cells = ["", CELL, PythonTranslator.codify(passed)]
    namespace = {"In": cells}
    exec("\n".join(cells), namespace)
    check_parameters(namespace)
    return namespace


@pytest.mark.parametrize(
    ("name", "value", "meant"),
    [
        ("heuristics", _resolve_type("false"), False),
        ("heuristics", "No", False),
        ("results", _resolve_type("2024"), "2024"),
        ("results", "false", "false"),
        ("reliability", "[0.5,0.7]", [0.5, 0.7]),
        ("reliability", (0.5, 0.7), [0.5, 0.7]),
        ("reliability", ["1e-1", "7e-1"], [0.1, 0.7]),
        ("facilities", "1e1", 10),
        ("facilities", np.int64(8), 8),
        ("ratio", "1e6", 1e6),
        ("sets", 5, [5]),
        ("values", "{reliability: 0.9}", {"reliability": 0.9}),
        ("cooling", "null", None),
        ("figures", "unused", "unused"),
    ],
)
def test_a_value_is_understood(name, value, meant):
    found = after_papermill(**{name: value})[name]
    assert found == meant and type(found) is type(meant)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("facilites", 8, "no parameter 'facilites' .did you mean 'facilities'"),
        ("zzz", 8, "it has facilities, ratio"),
        ("facilities", 1.5, "must be a whole number like 5, not 1.5$"),
        ("heuristics", "maybe", "must be true or false"),
        ("results", 1.10, "pass it with -r results TEXT"),
        ("reliability", 0.9, r"must be a list like \(0.5, 0.95\)"),
        ("reliability", np.array([0.5, 0.7]), "must be a list of numbers"),
        ("cooling", "fast", "must be a number or null"),
    ],
)
def test_a_wrong_name_or_value_is_explained(name, value, message):
    with pytest.raises(scd.InputError, match=message):
        after_papermill(**{name: value})


def papermill(notebook, *options, cwd, **environment):
    command = [sys.executable, "-m", "papermill", CHECKOUT / "notebooks" / notebook, "out.ipynb"]
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"} | environment
    return subprocess.run([*command, *options], cwd=cwd, env=environment, capture_output=True)


def test_a_real_run_takes_false_and_a_number_for_a_folder_and_records_its_machine(tmp_path):
    options = "-p", "heuristics", "false", "-p", "results", "2024", "-p", "set_number", "1"
    assert papermill("run_set.ipynb", *options, cwd=tmp_path).returncode == 0
    assert (tmp_path / "2024" / "set01.csv").read_text().count("\n") == 11
    assert (tmp_path / "2024" / "set_environment.json").is_file()


def test_a_lesson_has_its_figures_on_a_server_that_asks_for_no_display(tmp_path):
    assert papermill("01_problem.ipynb", cwd=tmp_path, MPLBACKEND="Agg").returncode == 0
    cells = nbformat.read(tmp_path / "out.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
