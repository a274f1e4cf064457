"""The checks on notebooks can fail."""

import os
import subprocess
import sys

import nbformat
from networks import CHECKOUT

from scdtools.study.catalogue import PRODUCTS

CONFTEST = """
from scdtools.study.catalogue import PRODUCTS, Product
PRODUCTS.update(slower=Product("a", ""), wrong=Product("a", ""), stale=Product("b", ""))
pytest_plugins = ["notebook_checks"]
"""
SAVE = """
from pathlib import Path
Path(figures).mkdir()
for name in names:
    Path(figures, name).write_text("cost,seconds\\n100,1\\n")
"""


def test_every_committed_figure_has_a_notebook_to_be_checked_by():
    assert {path.stem for path in (CHECKOUT / "figures").glob("[!.]*")} == PRODUCTS.keys()
    notebooks = {path.stem for path in (CHECKOUT / "notebooks").glob("*.ipynb")}
    assert {product.notebook for product in PRODUCTS.values()} <= notebooks


def test_wrong_uncommitted_and_stale_figures_fail(tmp_path):
    (tmp_path / "conftest.py").write_text(CONFTEST, "utf-8")
    (notebooks := tmp_path / "notebooks").mkdir()
    for stem, names in {"a": ["slower.csv", "wrong.csv"], "b": ["new.png"]}.items():
        sources = 'figures = ""', f"names = {names}", SAVE
        cells = list(map(nbformat.v4.new_code_cell, sources))
        cells[0].metadata.tags = ["parameters"]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), notebooks / f"{stem}.ipynb")
    (figures := tmp_path / "figures").mkdir()
    for name, row in {"slower": "100,9", "wrong": "100.001,1", "stale": "100,1"}.items():
        (figures / f"{name}.csv").write_text(f"cost,seconds\n{row}\n", "utf-8")

    command = [sys.executable, "-m", "pytest", "-c", CHECKOUT / "pyproject.toml", "--rootdir=."]
    command += ["--confcutdir=.", "notebooks"]
    environment = os.environ | {"PYTHONPATH": str(CHECKOUT / "tests"), "PYTHONUTF8": "1"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    report = run.stdout.decode()
    assert "2 failed, 6 passed" in report, report
    assert "wrong.csv, row 2, column cost: recomputed 100, committed 100.001" in report
    assert "new.png was saved, but is not committed" in report
    assert "stale.csv is committed, but was not saved" in report
    assert "slower.csv" not in report
