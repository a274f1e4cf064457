import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from networks import CHECKOUT
from uv import find_uv_bin

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
REQUIREMENTS = PROJECT["project"]["dependencies"] + PROJECT["dependency-groups"]["dev"]


def test_environment_yml_agrees_with_pyproject():
    *conda, pip = yaml.safe_load((CHECKOUT / "environment.yml").read_text())["dependencies"]
    python = "python" + PROJECT["project"]["requires-python"]
    assert sorted(conda + pip["pip"]) == sorted([python, "pip", "--editable .", *REQUIREMENTS])


def test_the_lock_file_agrees_with_pyproject():
    packages = tomllib.loads((CHECKOUT / "uv.lock").read_text())["package"]
    (ours,) = (package["metadata"] for package in packages if package["name"] == "scdlib")
    locked = ours["requires-dist"] + ours["requires-dev"]["dev"]
    assert {entry["name"] + entry["specifier"] for entry in locked} == set(REQUIREMENTS)


@pytest.mark.slow
def test_the_wheel_reproduces_the_whole_study_in_an_empty_folder(tmp_path):
    """This also checks every committed result, table and figure against a fresh computation."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command, cwd=CHECKOUT, succeeds=True):
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    uv, venv, locked = find_uv_bin(), tmp_path / "venv", tmp_path / "locked.txt"
    run(uv, "build", "--out-dir", tmp_path)
    run(uv, "export", "--frozen", "--no-dev", "--no-emit-project", "--no-hashes", "-o", locked)
    run(uv, "venv", "--python", sys.executable, venv)
    run(uv, "pip", "install", "--python", venv, "--constraint", locked, *tmp_path.glob("*.whl"))

    scd, empty = venv / ("Scripts" if os.name == "nt" else "bin") / "scd", tmp_path / "empty"
    empty.mkdir()
    report = run(scd, "reproduce", cwd=empty)
    agreeing = re.search(r"([\d,]+) values agree .* and 0 differ", report)
    assert int(agreeing[1].replace(",", "")) > 100_000
    made = {path.name for path in (empty / "out" / "figures").iterdir()}
    assert made == {path.name for path in (CHECKOUT / "figures").iterdir()}
    assert "only in a checkout" in run(scd, "reproduce", "--update", cwd=empty, succeeds=False)
