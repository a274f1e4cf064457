"""Small notebooks and specs for the tests of sweeps."""

import contextlib
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import nbformat
import psutil
import pytest

from scdtools.sweep.execute import Outcome
from scdtools.sweep.workspace import Workspace

SCD = [sys.executable, "-m", "scdlib", "sweep"]
WRITE = 'from pathlib import Path\n\nPath("rows.csv").write_text(f"square\\n{size * size}\\n")'


def make(folder, spec, *sources, parameters="size = 1", tags=("parameters",)):
    """Write a notebook with no kernel metadata, and a spec for it."""
    cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": list(tags)})]
    cells += map(nbformat.v4.new_code_cell, sources)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "mine.ipynb")
    (folder / "spec.yaml").write_text(f"notebook: mine.ipynb\n{spec}\n", encoding="utf-8")
    return folder / "spec.yaml"


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def without_kernels(monkeypatch):
    """Run cells in this process, for tests of the bookkeeping. Every input counts as read."""

    def run_here(jobs, workers, watch):
        for name, job in jobs.items():
            with tempfile.TemporaryDirectory() as scratch:
                space, cause = Workspace(Path(scratch), job.home, job.inputs, job.withheld), ""
                first, *rest = nbformat.reads(job.notebook, 4).cells
                with contextlib.chdir(space.work), warnings.catch_warnings(action="ignore"):
                    try:
                        exec(first.source, names := {})
                        exec("\n".join(cell.source for cell in rest), names | job.parameters)
                    except Exception as error:
                        cause = repr(error)
                outcome = Outcome(cause, job.notebook, space.written(), 1, frozenset(space.copies))
            yield name, outcome

    monkeypatch.setattr("scdtools.sweep.run.run_locally", run_here)


def small_cluster():
    """A Dask scheduler and one worker on loopback, as threads of this process."""
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
        dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
    )  # fmt: skip


def start(spec, out, *options):
    """Start `scd sweep`. It hears Ctrl-C even if the tests were started with that ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        command = [*SCD, spec, "--out", out, *options]
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, before)


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def sign(folder):
    """Code that leaves a file named after the run's size and its kernel's process."""
    folder.mkdir(exist_ok=True)
    return f"import os, time\nopen(f'{folder.as_posix()}/{{size}}-{{os.getpid()}}', 'w').close()"


def signatures(folder):
    return [tuple(map(int, path.name.split("-"))) for path in folder.iterdir()]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
