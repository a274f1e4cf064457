import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from IPython.core.inputtransformer2 import TransformerManager
from networks import CHECKOUT
from uv import find_uv_bin

from scdlib.core.jit import CACHE_FOLDER

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
REQUIREMENTS = PROJECT["project"]["dependencies"] + PROJECT["dependency-groups"]["dev"]
NO_LOCK = shutil.ignore_patterns("*.lock")


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((CHECKOUT / "environment.yml").read_text("utf-8"))["dependencies"]
    python = "python" + PROJECT["project"]["requires-python"]
    # Those with a marker only avoid versions that lack wheels, which conda does not use.
    everywhere = [requirement for requirement in REQUIREMENTS if ";" not in requirement]
    listed = [name.replace("_", "-") for name in conda + pip["pip"]]
    assert sorted(listed) == sorted([python, "pip", "--editable .", *everywhere])


def test_the_lock_file_agrees_with_pyproject():
    packages = tomllib.loads((CHECKOUT / "uv.lock").read_text("utf-8"))["package"]
    (ours,) = (package["metadata"] for package in packages if package["name"] == "scdlib")
    locked = ours["requires-dist"] + ours["requires-dev"]["dev"]
    wanted = {requirement.partition(";")[0] for requirement in REQUIREMENTS}
    assert {entry["name"] + entry["specifier"] for entry in locked} == wanted


@pytest.mark.parametrize(
    "machine",
    [
        "x86_64-apple-darwin",
        "aarch64-apple-darwin",
        "x86_64-pc-windows-msvc",
        "aarch64-unknown-linux-gnu",
    ],
)
def test_the_lock_file_needs_no_compiler_on(machine, tmp_path):
    if machine == "x86_64-apple-darwin" and sys.version_info >= (3, 14):
        pytest.skip("numba has no wheel for Python 3.14 on Intel Macs")
    sync = [find_uv_bin(), "sync", "--frozen", "--dry-run", "--no-build", "--offline"]
    sync.append("--no-install-project")  # which is pure Python, but older uv refuses to build it
    done = subprocess.run(
        [*sync, "--python", sys.executable, "--python-platform", machine],
        cwd=CHECKOUT,
        env=os.environ | {"UV_PROJECT_ENVIRONMENT": str(tmp_path / "venv")},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert "numba==" in done.stderr


def imported(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_library_and_the_notebooks_import_only_what_is_declared():
    """Not what a test tool, or another package, happens to bring along."""
    sources = {path: path.read_text("utf-8") for path in CHECKOUT.glob("scd*/**/*.py")}
    for path in (CHECKOUT / "notebooks").glob("*.ipynb"):
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        sources[path] = "\n".join(TransformerManager().transform_cell(c.source) for c in cells)
    project = PROJECT["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.split("[<>=;]", line)[0].replace("-", "_") for line in requirements}
    known = declared | sys.stdlib_module_names | {"scdlib", "scdtools", "IPython", "yaml", "zmq"}
    assert {"ipython", "pyyaml", "pyzmq"} <= declared
    unknown = {(path.name, name) for path, code in sources.items() for name in imported(code)}
    assert {(file, name) for file, name in unknown if name not in known} == set()


def files_in(folder):
    """Apart from what Python, Jupyter and file managers leave there."""
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {path for path in paths if not any(p.startswith((".", "__pyc")) for p in path.parts)}


@pytest.mark.slow
def test_the_wheel_is_whole_and_recomputes_the_experiment_in_an_empty_folder(tmp_path):
    """The other tables and figures are recomputed from these results by `notebook_checks`."""
    unset = "PYTHONPATH", "PYTHONDONTWRITEBYTECODE"  # so each module in use is compiled just once
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= {"PYTHONUTF8": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    if CACHE_FOLDER:  # named after the kernels' source, so it serves only if the wheel has the same
        shutil.copytree(CACHE_FOLDER, tmp_path / "scdlib" / CACHE_FOLDER.name, ignore=NO_LOCK)

    def run(*command, cwd=CHECKOUT, succeeds=True):
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True)
        printed = (done.stdout + done.stderr).decode(errors="replace")
        assert (done.returncode == 0) == succeeds, printed
        return printed

    uv, venv, locked = find_uv_bin(), tmp_path / "venv", tmp_path / "locked.txt"
    run(uv, "build", "--out-dir", tmp_path)
    run(uv, "export", "--frozen", "--no-dev", "--no-emit-project", "--no-hashes", "-o", locked)
    run(uv, "venv", "--python", sys.executable, venv)
    install = [uv, "pip", "install", "--no-compile-bytecode", "--python", venv]
    run(*install, "--constraint", locked, *tmp_path.glob("*.whl"))

    (package,) = venv.glob("[Ll]ib/**/site-packages/scdtools")
    for name in ("scdlib", "scdtools"):
        assert files_in(CHECKOUT / name) <= files_in(package.with_name(name))
    for folder in ("data", "docs", "figures", "notebooks"):
        assert files_in(package / "_study" / folder) == files_in(CHECKOUT / folder)

    scd, empty = venv / ("Scripts" if os.name == "nt" else "bin") / "scd", tmp_path / "empty"
    empty.mkdir()
    only = {"table2", "table3", "table4"}
    report = run(scd, "reproduce", "--only", *only, cwd=empty)
    agreeing = re.search(r"([\d,]+) values agree .* and 0 differ", report)
    assert int(agreeing[1].replace(",", "")) > 100_000
    assert {path.stem for path in (empty / "out" / "figures").iterdir()} == only
    # Other tests recompute samples of the fresh instances and of the capacity rules.
    sets = {path.name for path in (CHECKOUT / "data" / "results").glob("set*.csv")}
    assert {path.name for path in (empty / "out" / "results").glob("*.csv")} == sets
    assert "only in a checkout" in run(scd, "reproduce", "--update", cwd=empty, succeeds=False)
