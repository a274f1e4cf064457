import json

import nbformat
import pytest

import scdlib as scd
from scdlib.errors import ScdError
from scdtools.study.reproduce import Step, copy_outputs, run_notebooks


@pytest.fixture
def job(tmp_path):
    def make(*sources, name="a", **parameters):
        cells = [nbformat.v4.new_code_cell("size = 1", metadata={"tags": ["parameters"]})]
        cells += map(nbformat.v4.new_code_cell, sources)
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")
        return Step(tmp_path / f"{name}.ipynb", tmp_path / "out" / f"{name}.ipynb", parameters)

    return make


def test_outputs_are_copied_without_the_injected_parameters(job, tmp_path, monkeypatch):
    impostor = tmp_path / "jupyter" / "kernels" / "python3"
    impostor.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another Python", "language": "python"}
    (impostor / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))

    run_notebooks([done := job("size * 2", size=21)], 1, "test")
    copy_outputs(done.output, done.notebook)
    first, second = nbformat.read(done.notebook, as_version=4).cells
    assert (first.source, second.execution_count) == ("size = 1", 2)
    assert second.outputs[0].data == {"text/plain": "42"}


def test_a_misspelt_parameter_is_refused(job):
    with pytest.raises(scd.InputError, match="did you mean 'size'"):
        run_notebooks([job(sise=2)], 1, "test")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import sys; sys.exit(0)", "stopped in cell 2: SystemExit"),
        ("import os; os._exit(1)", "Kernel died"),
    ],
)
def test_a_notebook_that_stops_early_is_a_failure(job, source, message):
    with pytest.raises(ScdError, match=message):
        run_notebooks([job(source, "size")], 1, "test")


def test_a_failure_ends_the_other_kernels(job):
    endless = job("import threading; threading.Event().wait()", name="endless")
    with pytest.raises(ScdError, match="ZeroDivisionError"):
        run_notebooks([endless, job("1 / 0")], 2, "test")
