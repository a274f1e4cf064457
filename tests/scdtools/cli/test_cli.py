import json
import subprocess
import sys
from pathlib import Path

import pytest
from networks import hospital

import scdlib as scd
from scdtools.cli import main


@pytest.fixture(autouse=True)
def in_a_folder_with_a_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hospital().write("net")


@pytest.mark.parametrize("method", ["exact", "milp-printed", "sa"])
def test_json_is_all_that_a_real_process_prints(method):
    command = [sys.executable, "-m", "scdlib", "solve", "net", "--json", "--method", method]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (answer["open"], answer["cost"]) == (["Cheap"], pytest.approx(2106))
    names = {"objective", "lower_bound", "gap", "status", "seconds", "breakdown", "interval"}
    assert names <= answer.keys()


def test_solve_prints_a_summary(capsys):
    assert (
        main(["solve", "net", "--method", "sa", "-p", "cooling=0.9", "-p", "stopping=printed"]) == 0
    )
    assert "2,106.00" in capsys.readouterr().out


def test_generate_writes_what_the_function_returns():
    arguments = "--facilities 3 --consumers 4 --seed 7 -p reliability=0.8,0.9".split()  # noqa: SIM905
    assert main(["generate", "new", *arguments]) == 0
    assert main(["generate", "--out", "net", "--force", *arguments]) == 0
    assert scd.read("new") == scd.read("net") == scd.generate(3, 4, 7, reliability=(0.8, 0.9))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve nowhere", "no such folder"),
        ("solve net --method anneal", "unknown method"),
        ("solve net -p cooling", "expected NAME=VALUE"),
        ("solve net -p seed=1", "option of its own"),
        ("solve net --set reliabilty=0.9", "did you mean 'reliability'"),
        ("solve net --set reliability=90", "90 is above 1"),
        ("solve net --set reliability=0.9", "fills blanks only"),
        ("solve net --table lanes=freight", "no table 'freight'"),
        ("solve net --column demand=orders", "no column 'orders'"),
        ("solve net --encoding klingon", "unknown encoding"),
        ("solve net --report net/lanes.csv", "must end in .html"),
        ("solve net --report nowhere/a.html", "no folder nowhere"),
        ("solve net --save net/lanes.csv", "must end in .json"),
        ("solve net --open Chaep", "did you mean 'Cheap'"),
        ("solve net --open Safe --method sa", "unknown method 'sa'"),
        ("show net/lanes.csv", "not a saved solution"),
        ("export net a.mps --method sa", "unknown method"),
        ("generate net", "not empty"),
        ("generate new -p capacity=2", "did you mean 'capacity_ratio'"),
        ("generate net/lanes.csv/x", "cannot write"),
        ("reproduce --workers 0", "workers must be"),
    ],
)
def test_an_error_is_one_message_and_loses_nothing(capsys, command, message):
    assert main(command.split()) == 1
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
    assert scd.read("net") == hospital()


def test_solving_a_folder_loads_no_heavy_library():
    script = "import sys, scdtools.cli; scdtools.cli.main(['solve', 'net']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "2,106.00" in words
    assert not {"pandas", "openpyxl", "matplotlib", "jinja2"} & set(words)


def test_from_template_to_report_and_back(capsys):
    assert main(["generate", "book.xlsx", "--facilities", "3", "--consumers", "4"]) == 0
    assert main(["generate", "book.xlsx"]) == 1
    capsys.readouterr()
    assert main(["solve", "book.xlsx", "--save", "s.json", "--report", "r.xlsx"]) == 0
    out, err = capsys.readouterr()
    assert out == scd.solve(scd.generate(3, 4)).summary() + "\n" and not err
    assert main(["show", "s.json", "--report", "r.xlsx", "--report", "r.html"]) == 0
    assert capsys.readouterr().out == out and Path("r.html").exists()
    assert main(["export", "book.xlsx", "model.mps"]) == 0 and Path("model.mps").exists()


def test_a_report_never_replaces_the_input(capsys):
    hospital().write("book.xlsx")
    assert main(["solve", "book.xlsx", "--report", "net/../book.xlsx"]) == 1
    assert "is the input" in capsys.readouterr().err
    assert main(["solve", "net", "--report", "book.xlsx"]) == 1
    assert scd.read("book.xlsx") == hospital()


def test_notes_go_to_standard_error_and_into_the_page(capsys):
    Path("net/consumers.csv").write_text("Who,Orders\nHospital,85\n")
    options = ["--column", "demand=Orders", "--open", "Safe", "--json", "--report", "r.html"]
    assert main(["solve", "net", *options]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["cost"] == pytest.approx(2220)
    assert "'Orders' as demand" in err and "as demand" in Path("r.html").read_text("utf-8")
