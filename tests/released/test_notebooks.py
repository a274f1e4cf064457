"""Students have copies of released notebooks, which must keep running unedited.

Each release's folder holds their code cells. They run here with no kernel, which draws no figures.
"""

import warnings
from dataclasses import dataclass, replace

import matplotlib
import pandas as pd
import pytest
from networks import RELEASED

import scdlib as scd
from scdlib import generate
from scdlib.milp.solvers import gurobi_expired
from scdlib.solving import METHODS
from scdtools.study import experiment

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
    "a2c2f87/12_metaheuristics": lambda n, *more, **kw: (
        generate(n, *more, **kw).replace(reliability=[0.9] * 4 + [1.0] * (n - 4))
        if n > 10
        else generate(n, *more, **kw)
    ),
}


def name_of(path):
    return f"{path.parents[1].name}/{path.stem}"


def shrink(monkeypatch, release, smaller):
    instances, load = experiment.instances, experiment.load

    def two_of_a_set(*sets):
        return {key: instance for key, instance in instances(*sets).items() if key[1] <= 2}

    monkeypatch.setattr(experiment, "instances", two_of_a_set)
    if release == "a2c2f87":
        monkeypatch.setattr(experiment, "load", lambda *more: load(*more).query("instance <= 2"))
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
        shrink(monkeypatch, path.parents[1].name, SHRUNK[name_of(path)])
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


@pytest.mark.parametrize("release", ["49ba572", "a2c2f87"])
def test_a_released_experiment_survives_a_new_parameter(release, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Newer(METHODS["sa"].options):
        reheating: float = 0.0

    monkeypatch.setitem(METHODS, "sa", replace(METHODS["sa"], options_class=Newer))
    assert len(run(RELEASED / release / "notebooks" / "run_experiment.txt")["runs"]) == 3
