"""Output never costs a result: not in any encoding, nor to a closed pipe or a full disk."""

import errno
import io
import json
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from networks import hospital
from sweeping import WRITE, make

import scdlib as scd
from scdtools.cli import main

SOLVE = ["solve", "net", "--report", "r.html", "--save", "s.json"]


@pytest.fixture(autouse=True)
def in_a_folder_with_a_czech_plant(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hospital().write("net")
    for path in Path("net").iterdir():
        path.write_text(path.read_text("utf-8").replace("Cheap", "Plzeň"), "utf-8")


def assert_nothing_is_lost():
    assert scd.load("s.json").open == ("Plzeň",)
    assert "Open 1 of 2: Plzeň" in Path("r.html").read_text("utf-8")


def test_a_real_process_with_a_western_code_page_and_no_utf8_default():
    """Also, no file is opened in the machine's own encoding, which on Windows is not UTF-8."""
    commands = [SOLVE, ["show", "s.json", "--report", "r.xlsx"], ["export", "net", "m.mps"]]
    commands += [["generate", "new"], ["generate", "new.xlsx"], ["export", "new.xlsx", "m.mps"]]
    commands[-2] += ["--facilities", "2"]
    script = f"""
import warnings
warnings.filterwarnings("error", category=EncodingWarning, module="scdlib")
from scdtools.cli import main
raise SystemExit(max(map(main, {commands})))
"""
    western = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0"}
    western |= {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-X", "warn_default_encoding", "-c", script]
    done = subprocess.run(command, env=os.environ | western, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(rb"Open 1 of 2: Plze\u0148") == 2
    assert_nothing_is_lost()


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", r"Plze\u0148"),
        ("cp437", r"Plze\u0148"),
        ("cp932", r"Plze\u0148"),
        ("cp1250", "Plzeň"),
        ("utf-16", "Plzeň"),
    ],
)
def test_only_what_an_encoding_lacks_is_escaped(monkeypatch, encoding, shown):
    def printed(*command, status=0):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        assert main(command) == status and sys.stdout is stream
        return stream.buffer.getvalue().decode(encoding)

    assert f"Open 1 of 2: {shown}" in printed("solve", "net")
    assert json.loads(printed("solve", "net", "--json"))["open"] == ["Plzeň"]
    assert f"did you mean '{shown}'" in printed("solve", "net", "--open", "Plzen", status=1)
    assert f"to {shown}" in printed("generate", "Plzeň", "--facilities", "2")
    assert f"Wrote {shown}.mps" in printed("export", "Plzeň", "Plzeň.mps")


def test_a_real_process_whose_reader_has_gone():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "scdlib", *SOLVE, "-p", "progress=true"]
    status = subprocess.run(command, stdout=writing, stderr=writing).returncode
    os.close(writing)
    assert status == 0
    assert_nothing_is_lost()


class Broken(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.error = OSError(number, os.strerror(number))

    def write(self, text):
        raise self.error


@pytest.mark.parametrize(
    ("stream", "status"),
    [(None, 0), (Broken(errno.EINVAL), 0), (Broken(errno.ENOSPC), 1)],
    ids=["closed", "a closed pipe on Windows", "a full disk"],
)
def test_the_files_are_written_whatever_becomes_of_standard_output(
    capsys, monkeypatch, stream, status
):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert main(SOLVE) == status
    message = "scd: error: cannot write to standard output: No space left on device\n"
    assert capsys.readouterr().err == message * status
    assert_nothing_is_lost()


def test_the_line_of_progress_never_ends_a_solve_in_a_program(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Broken(errno.EIO))
    instance = scd.generate(7, 5)
    assert scd.solve(instance, progress=True).cost == scd.solve(instance).cost


def test_a_sweep_outlives_its_terminal(monkeypatch, tmp_path):
    spec = make(tmp_path, "fixed: {size: 12}", WRITE)
    monkeypatch.setattr(sys, "stdout", Broken(errno.EPIPE))
    monkeypatch.setattr(sys, "stderr", Broken(errno.EPIPE))
    assert main(["sweep", str(spec), "--out", "out"]) == 0
    assert Path("out/results.csv").read_text("utf-8").endswith(",144\n")


def test_with_standard_error_closed_notes_stay_out_of_the_json(capsys, monkeypatch):
    Path("net/consumers.csv").write_text("Who,Orders\nHospital,85\n", "utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert main(["solve", "net", "--column", "demand=Orders", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["open"] == ["Plzeň"]


@pytest.mark.parametrize("lost", ["s.json", "r.xlsx"])
def test_a_file_that_cannot_be_written_costs_no_other(capsys, monkeypatch, lost):
    def verify_while_the_name_is_taken(solution):
        Path(lost).mkdir()

    monkeypatch.setattr(scd, "verify", verify_while_the_name_is_taken)
    options = ["--save", "s.json", "--report", "r.xlsx", "--report", "r.html"]
    assert main(["solve", "net", *options]) == 1
    out, err = capsys.readouterr()
    assert "Open 1 of 2" in out and f"cannot write {lost}" in err
    written = {path.name for path in Path().iterdir() if path.is_file()}
    assert written == {"s.json", "r.xlsx", "r.html"} - {lost}


@pytest.mark.parametrize("option", [["--save", "s.json"], ["--report", "r.html"]])
def test_a_read_only_folder_is_refused_before_solving(capsys, monkeypatch, option):
    def read_only(*_, **__):  # no permission stops root, who runs the tests in many containers
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "mkdir", read_only)
    monkeypatch.delattr(scd, "solve")
    assert main(["solve", "net", *option]) == 1
    assert f"cannot write {option[1]}: Read-only file system" in capsys.readouterr().err


def test_version_names_what_a_bug_report_needs(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    first, *rest = capsys.readouterr().out.splitlines()
    facts = dict(re.split("  +", line, maxsplit=1) for line in rest)
    assert first == f"scdlib {metadata.version('scdlib')}"
    assert sys.executable in facts["Python"] and {"System", "Encodings"} <= facts.keys()
    for name in ("numpy", "numba", "llvmlite", "pandas", "highspy", "papermill", "ipykernel"):
        assert facts[name] == metadata.version(name)
