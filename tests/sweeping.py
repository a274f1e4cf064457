"""Small notebooks and specs for the tests of sweeps."""

import signal
import subprocess
import sys
import time

import nbformat
import psutil

SCD = [sys.executable, "-m", "scdlib", "sweep"]
WRITE = 'from pathlib import Path\n\nPath("rows.csv").write_text(f"square\\n{size * size}\\n")'


def make(folder, spec, *sources, parameters="size = 1", tags=("parameters",)):
    """Write a notebook with no kernel metadata, and a spec for it."""
    cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": list(tags)})]
    cells += map(nbformat.v4.new_code_cell, sources)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "mine.ipynb")
    (folder / "spec.yaml").write_text(f"notebook: mine.ipynb\n{spec}\n", encoding="utf-8")
    return folder / "spec.yaml"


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
    return f"import os, time\nopen(f'{folder}/{{size}}-{{os.getpid()}}', 'w').close()"


def signatures(folder):
    return [tuple(map(int, path.name.split("-"))) for path in folder.iterdir()]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
