"""Students have copies of released notebooks, which must keep running unedited.

Each release's folder holds their code cells. They run here with no kernel, which draws no figures.
"""

import re
import subprocess
import sys
import warnings

import matplotlib
import pandas as pd
import pytest
from networks import RELEASED

import scdlib as scd
from scdlib import generate
from scdlib.milp.solvers import gurobi_expired
from scdlib.moved import MOVED
from scdlib.study import experiment

COPIES = sorted(RELEASED.glob("*/notebooks/*.txt"))
# Smaller runs of the same code, as papermill could ask for. A notebook ignores names that it lacks.
PARAMETERS = {
    "06_annealing": {"replications": 3},
    "08_replication": {"resamples": 200},
    "09_decomposition": {"facilities": 10},
    "10_risk": {"facilities": 7, "consumers": 8, "instances": 3},
    "11_extensions": {"facilities": 6, "consumers": 8, "instances": 10},
    "12_metaheuristics": {"evaluations": 10},
    "16_readings": {"draws": 20},
    "run_capacity_rules": {"set_number": 1, "replications": 1},
    "run_gurobi": {"instances": 1},
    "run_set": {"set_number": 1, "replications": 2},
    "run_reading": {"sets": [1]},
}
# These have no parameter for their size, so they are handed fewer and smaller instances.
SHRUNK = {
    "49ba572/08_replication": lambda n, *more, **kw: generate(n, *more, **kw).replace(
        reliability=[0.9] * 4 + [1.0] * (n - 4)
    ),
    "49ba572/12_metaheuristics": lambda n, *more, **kw: generate(min(n, 7), *more, **kw),
    "a2c2f87/12_metaheuristics": lambda n, *more, **kw: generate(min(n, 7), *more, **kw),
}


def name_of(path):
    return f"{path.parents[1].name}/{path.stem}"


def shrink(monkeypatch, smaller):
    instances = experiment.instances

    def three_of_a_set(*sets):
        return {key: instance for key, instance in instances(*sets).items() if key[1] <= 3}

    monkeypatch.setattr(experiment, "instances", three_of_a_set)
    monkeypatch.setattr(scd, "generate", smaller)


def run(path, **parameters):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    scope = {"__name__": "__main__"}
    with (
        matplotlib.rc_context(),
        pd.option_context("display.max_rows", 60),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        for number, cell in enumerate(path.read_text("utf-8").split("# %%")[1:]):
            tag, _, code = cell.partition("\n")
            exec(compile(code, f"{path.stem}, code cell {number}", "exec"), scope)
            scope.update(parameters if "parameters" in tag else {})
    plt.close("all")
    return scope


@pytest.mark.parametrize("path", COPIES, ids=name_of)
def test_a_released_notebook_runs_and_its_own_assertions_hold(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if path.stem == "run_gurobi" and gurobi_expired():
        pytest.skip("Gurobi's licence has expired")
    if name_of(path) in SHRUNK:
        shrink(monkeypatch, SHRUNK[name_of(path)])
    scope = run(path, **PARAMETERS.get(path.stem, {}))
    if path.stem.startswith("run_"):
        assert len(scope["gaps" if path.stem == "run_reading" else "runs"])
    elif path.stem == "15_explorer":
        assert scope["picture"].value
    else:
        assert "Markdown" in capsys.readouterr().out


def test_a_released_experiment_finds_the_defaults_of_newer_parameters():
    path = RELEASED / "49ba572" / "notebooks" / "run_experiment.txt"
    plain, other = (
        run(path, method="bgh+gih", **more)["runs"].cost for more in ({}, {"gih_rates": "facility"})
    )
    assert plain.tolist() != other.tolist()


def test_the_table_of_old_paths_is_just_what_those_notebooks_import():
    code = "".join(path.read_text("utf-8") for path in COPIES)
    paths = re.findall(r"scdlib\.(methods|kernels)(?:\.| import )(\w+)", code)
    assert {".".join(path) for path in paths} == set(MOVED)


def test_an_old_path_can_be_the_first_import():
    code = "import scdlib.methods.network as old, scdlib.core.network as new; "
    code += "print(old.Network is new.Network)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"
