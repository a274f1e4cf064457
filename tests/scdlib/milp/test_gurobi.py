import contextlib
import os
import subprocess
import sys

import gurobipy
import nbformat
import pytest
from hypothesis import given, settings
from networks import CHECKOUT, hospital, instances

import scdlib as scd
from scdlib.milp.solvers import gurobi_expired

NOTEBOOK = CHECKOUT / "notebooks" / "run_gurobi.ipynb"


@pytest.fixture(scope="module")
def licence():
    if gurobi_expired():
        pytest.skip("Gurobi's licence has expired")


@pytest.mark.parametrize("method", ["milp", "milp-printed"])
@given(instance=instances(4, 3))
@settings(max_examples=30)
def test_gurobi_agrees(licence, method, instance):
    solution = scd.solve(instance, method, solver="gurobi")
    scd.verify(solution)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(scd.solve(instance).cost, rel=1e-6, abs=1e-9)


def test_the_size_limit_is_explained_and_nothing_is_printed(licence, capfd):
    try:
        scd.solve(scd.generate(5, 10), "milp-printed", solver="gurobi", time_limit=1)
    except scd.SolverError as error:
        assert "4,965 variables" in str(error) and "solver='highs'" in str(error)
        assert capfd.readouterr() == ("", "")
    else:
        pytest.skip("this licence has no size limit")


def refuse(monkeypatch, where, number, message):
    def refusing(**_):
        raise gurobipy.GurobiError(number, message)

    monkeypatch.setattr(gurobipy, "Env", lambda **_: contextlib.nullcontext())
    monkeypatch.setattr(gurobipy, where, refusing)


@pytest.mark.parametrize("where", ["Env", "Model"])
@pytest.mark.parametrize("message", ["License expired 2024-10-28", "License 1234567 has expired"])
def test_an_expired_licence_is_recognised_and_explained(monkeypatch, where, message):
    refuse(monkeypatch, where, 10009, message)
    assert gurobi_expired()
    with pytest.raises(scd.SolverError, match=r"expired\. Upgrade gurobipy.*solver='highs'"):
        scd.solve(hospital(), "milp", solver="gurobi")


@pytest.mark.parametrize(
    ("number", "message"),
    [
        (10009, "No Gurobi license found (user a, host b, hostid c, cores 2)"),
        (10009, "Unable to open Gurobi license file '/home/a/License expired/gurobi.lic'"),
        (10009, "No HostID specified in license file"),
        (10022, "certificate has expired"),
        (10011, "License expired"),
    ],
)
def test_no_other_failure_is_an_expiry(monkeypatch, number, message):
    refuse(monkeypatch, "Env", number, message)
    assert not gurobi_expired()
    with pytest.raises(scd.SolverError, match="solver='highs'") as caught:
        scd.solve(hospital(), "milp", solver="gurobi")
    assert "expired" not in str(caught.value).split("Gurobi said")[0]


def test_a_missing_package_is_no_expiry(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert not gurobi_expired()


def test_asking_prints_nothing(capfd):
    gurobi_expired()
    assert capfd.readouterr() == ("", "")


def nbval(*arguments, **variables):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    environment = os.environ | variables
    return subprocess.run(command, cwd=CHECKOUT, env=environment, capture_output=True, text=True)


EXPIRED = """
import gurobipy

def expired(**_):
    raise gurobipy.GurobiError(10009, "License expired 2024-10-28")

gurobipy.Env = expired
"""


def test_an_expired_licence_skips_that_notebook_alone_and_says_so(tmp_path):
    (tmp_path / "expired.py").write_text(EXPIRED)
    other = "notebooks/run_set.ipynb::Cell 0"
    run = nbval("-p", "expired", NOTEBOOK, other, PYTHONPATH=str(tmp_path))
    cells = sum(cell.cell_type == "code" for cell in nbformat.read(NOTEBOOK, as_version=4).cells)
    assert run.returncode == 0 and f"1 passed, {cells} skipped" in run.stdout
    assert "Skipped run_gurobi.ipynb, as Gurobi's licence has expired" in run.stdout


def test_a_missing_licence_fails_the_notebook(tmp_path):
    run = nbval("-x", NOTEBOOK, GRB_LICENSE_FILE=str(tmp_path / "expired.lic"))
    assert run.returncode == 1 and "Unable to open Gurobi license file" in run.stdout
    assert "skipped" not in run.stdout.lower()


def test_the_notebook_stores_no_time_and_no_banner():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert not any({"papermill", "execution"} & set(cell.metadata) for cell in cells)
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert outputs and not any(output.output_type == "stream" for output in outputs)
    assert not any(word in str(outputs).lower() for word in ("second", "time", "license"))
